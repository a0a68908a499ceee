"""Searching a library for poses."""

from .catalogue import Catalogue
from .store import Derivation

DERIVATIONS: tuple[Derivation, ...] = ()


class PoseSearch(Catalogue):
    pass
