"""Searching a library for motions."""

from .catalogue import Catalogue
from .store import Derivation

DERIVATIONS: tuple[Derivation, ...] = ()


class MotionSearch(Catalogue):
    pass
