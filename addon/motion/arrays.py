"""Array types, and the vector arithmetic that NumPy leaves out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Arrays = dict[str, Array]

TINY = 1e-12


def dot(a: Array, b: Array) -> Array:
    """Dot products along the last axis: (..., n) to (...)."""
    return np.einsum("...i,...i->...", a, b)


def length(vectors: Array) -> Array:
    """Lengths along the last axis: (..., n) to (...)."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Array) -> Array:
    """Vectors (..., n) at length 1. Zero stays zero."""
    return vectors / np.maximum(length(vectors), TINY)[..., None]


def reject(vectors: Array, axes: Array) -> Array:
    """The part of vectors (..., 3) at right angles to unit axes (..., 3)."""
    return vectors - dot(vectors, axes)[..., None] * axes


def angle(a: Array, b: Array) -> Array:
    """Radians (...) between vectors (..., 3)."""
    return np.arctan2(length(np.cross(a, b)), dot(a, b))


def interpolate(values: Array, frames: Array) -> Array:
    """Rows of values (n, ...) at fractional frames (m,), held at the ends: (m, ...)."""
    before, after, share = neighbours(len(values), frames)
    share = share.reshape(-1, *[1] * (values.ndim - 1)).astype(np.result_type(values, np.float32))
    return values[before] * (1 - share) + values[after] * share


def neighbours(count: int, frames: Array) -> tuple[Array, Array, Array]:
    """The rows before and after fractional frames (m,), and the share of the way between."""
    frames = np.clip(frames, 0, count - 1)
    before = frames.astype(np.intp)
    return before, np.minimum(before + 1, count - 1), frames - before
