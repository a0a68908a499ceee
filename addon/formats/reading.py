"""Any motion file to a Clip."""

from os import PathLike

from ..motion.clip import Clip
from ..motion.conversion import to_clip
from . import asf, bvh
from .text import as_path, fault

SUFFIXES = (".bvh", ".amc")


def read_clip(
    path: str | PathLike[str],
    *,
    fps: float | None = None,
    unit: float | None = None,
    up: str | None = None,
) -> Clip:
    """Read a motion file."""
    path = as_path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise fault(path, f"this kind of file cannot be read. Choose one of {', '.join(SUFFIXES)}")
    reader = bvh if path.suffix.lower() == ".bvh" else asf
    return to_clip(reader.read_take(path, fps), name=path.stem, unit=unit, up=up)
