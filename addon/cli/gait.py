"""Verbs for gait."""

from .common import Verbs


def add_verbs(verbs: Verbs) -> None:
    pass
