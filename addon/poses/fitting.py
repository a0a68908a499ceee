"""How well poses explain a query, from the view and at the scale that suit each best.

A query is taken to be a pose whose lines have swayed a little, on a body of other proportions,
with every joint set down a little off. Those errors add up along a limb, so query and pose are
compared after whitening by their covariance. What is left is the angle between two vectors, and
the misfit is its squared sine. For any view, that is a ratio of two small polynomials in the
entries of the view's matrix, so all views of all poses cost two matrix products.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..motion.arrays import Array, dot, unit
from ..motion.joints import INDEX, JOINTS, PARENTS
from ..motion.views import view_axes
from . import figure
from .query import Query
from .samples import STEP

# Standard deviations. Sway is in radians, and the others are in body heights.
_SWAY = np.array([0.07, *[0.16, 0.22, 0.1, 0.13] * 2, 0.2, 0.15, 0.35, 0.35, *[0.5, 0.45] * 2])
_JITTER = 0.016
_STRETCH = 0.025
# Joints that each skeleton, and each person who sketches, puts elsewhere along the trunk.
_SLIDE = {"hips": 0.03, "spine": 0.04, "chest": 0.05, "neck": 0.04}

_HEADINGS = np.radians(np.arange(0, 360, 15))
_PITCHES = np.radians([-75, -50, -30, -15, 0, 15, 30, 50, 75])
_REACH = np.radians(13)  # how far from the nearest of those views the best one can be
_USUAL_PITCH = np.radians(25)
_STEEPNESS = 2.0
_NUDGE = 1e-4
_GAIN = 1.0
_OWN_SKELETON = 1.5
_EXACT = 1e-4  # a misfit that rounding alone can cause


class Fit(NamedTuple):
    """Each pose's best view (n,) and the misfit (n,) there.

    guesses: (lines, 3, n) what the query's directions would be, were it a variant of that pose.
    """

    misfit: Array
    heading: Array
    pitch: Array
    guesses: Array


class Fitter:
    """Compares poses with one query. If the view's pitch is known, no other is tried."""

    def __init__(self, query: Query, pitch: float | None = None) -> None:
        count, self._size = query.points.shape
        self._pitch = pitch if query.is_flat else 0.0
        # The numbers that a query holds beyond its place.
        self.freedom = (count - 1) * self._size
        places = figure.FROM_DIRECTIONS[query.joints]
        whiten = _whitening(query, places)
        self._target = unit(whiten.reshape(self.freedom, -1) @ query.points.ravel())
        self._target = self._target.astype(np.float32)
        by_axis = whiten.transpose(2, 0, 1).astype(np.float32)
        self._from_directions = by_axis @ places
        self._from_bones = by_axis @ figure.FROM_BONES[query.joints] * np.float32(STEP)
        self._views = _views(self._size, self._pitch)

    def scan(self, directions: Array) -> Array:
        """The misfits (n,) of directions (lines, 3, n), each from the best of a grid of views."""
        return self._grid(self._parts(self._from_directions, directions))[0].min(axis=0)

    def fit(self, bones: Array) -> Fit:
        """How poses (bones, 3, n) fit at best, on the standard figure or their own skeletons.

        Their own are for a query that was taken from the library, or from the same performer.
        """
        directions = figure.directions(bones)
        parts = np.concatenate(
            [self._parts(self._from_directions, directions), self._parts(self._from_bones, bones)],
            axis=-1,
        )
        misfit, heading, pitch = self._best_views(parts)
        count = bones.shape[-1]
        misfit = np.maximum(misfit, _EXACT)
        misfit[count:] *= _OWN_SKELETON
        best = np.arange(count) + count * (misfit[count:] < misfit[:count])
        misfit, heading, pitch = misfit[best], heading[best], pitch[best]
        white = np.einsum("amn,na->mn", parts[..., best], self._entries(heading, pitch))
        lacking = self._target[:, None] * np.abs(self._target @ white) - white
        sway = self._from_directions.transpose(0, 2, 1) @ lacking * _SWAY[:, None] ** 2 * _GAIN
        sway = np.einsum("ndk,dln->lkn", _axes(self._size, heading, pitch), sway)
        return Fit(
            misfit, heading, pitch, figure.normalised((directions + sway).astype(np.float32))
        )

    def _parts(self, matrix: Array, vectors: Array) -> Array:
        """What each entry of a view's matrix adds to a whitened pose: (entries, freedom, n)."""
        return np.stack([matrix[row] @ vectors[:, column] for row, column in self._views.entries])

    def _entries(self, heading: Array, pitch: Array) -> Array:
        rows, columns = zip(*self._views.entries, strict=True)
        return _axes(self._size, heading, pitch)[..., rows, columns]

    def _grid(self, parts: Array) -> tuple[Array, Array, Array]:
        """The misfits (views, n), and the coefficients of the two polynomials."""
        products, gram = self._target @ parts, np.einsum("amn,bmn->abn", parts, parts)
        along = self._views.linear @ products
        squares = self._views.quadratic @ gram.reshape(-1, gram.shape[-1])
        return _misfit(along, squares, self._views.penalty[:, None]), products, gram

    def _best_views(self, parts: Array) -> Array:
        """Misfit, heading and pitch (3, n): from the grid, then after a Gauss-Newton step."""
        misfits, products, gram = self._grid(parts)
        nearest = misfits.argmin(axis=0)
        heading, pitch = self._views.heading[nearest], self._views.pitch[nearest]
        rough = misfits.min(axis=0), heading, pitch
        products, gram = products.T, np.ascontiguousarray(np.moveaxis(gram, -1, 0), float)

        nudges = np.array([[0, 1, 0], [0, 0, self._pitch is None]]) * _NUDGE
        slopes = self._entries(heading[:, None] + nudges[0], pitch[:, None] + nudges[1])
        slopes[:, 1:] = (slopes[:, 1:] - slopes[:, :1]) / _NUDGE
        normal = slopes @ gram @ slopes.transpose(0, 2, 1)
        normal += np.eye(3) * (1e-5 * np.trace(normal, axis1=1, axis2=2)[:, None, None] + 1e-9)
        scale, *steps = np.linalg.solve(normal, slopes @ products[..., None])[..., 0].T
        heading, pitch = rough[1:] + np.clip(steps / np.maximum(scale, 1e-12), -_REACH, _REACH)

        view = self._entries(heading, pitch)
        squares = dot(view, (gram @ view[..., None])[..., 0])
        misfit = _misfit(
            dot(view, products), squares, _penalty(pitch) if self._pitch is None else 1
        )
        return np.where(misfit < rough[0], (misfit, heading, pitch), rough)


def _misfit(along: Array, squares: Array, penalty: Array | float) -> Array:
    """The squared sine, which goes on to 2 for a pose that is upside down. Overwrites along."""
    along *= np.abs(along)
    along /= squares + 1e-9
    np.subtract(1 + _EXACT, along, out=along)
    along *= penalty
    return along


def _penalty(pitch: Array) -> Array:
    """Steep views are rare, and from above any pose looks much like another."""
    return 1 + _STEEPNESS * np.maximum(np.abs(pitch) - _USUAL_PITCH, 0)


def _axes(size: int, heading: Array | float, pitch: Array | float) -> Array:
    """Matrices (..., size, 3) from a pose to a query. A 3D query is only turned."""
    axes = view_axes(heading, pitch)
    return axes[..., :2, :] if size == 2 else axes[..., [0, 2, 1], :] * [[1], [-1], [1]]


class _Views(NamedTuple):
    heading: Array
    pitch: Array
    penalty: Array
    entries: list[tuple[int, int]]  # of a view's matrix, without those that are always zero
    linear: Array  # (views, entries)
    quadratic: Array  # (views, entries²)


@lru_cache(maxsize=8)
def _views(size: int, known: float | None) -> _Views:
    heading, pitch = map(np.ravel, np.meshgrid(_HEADINGS, _PITCHES if known is None else known))
    penalty = _penalty(pitch) if known is None else np.ones(len(pitch))
    axes = _axes(size, heading, pitch).astype(np.float32)
    used = axes.any(axis=0)
    linear = axes[:, used]
    quadratic = (linear[:, :, None] * linear[:, None]).reshape(len(linear), -1)
    entries = [(row, column) for row, column in np.argwhere(used)]
    return _Views(heading, pitch, penalty.astype(np.float32), entries, linear, quadratic)


def _whitening(query: Query, places: Array) -> Array:
    """Weights (freedom, joints, size) that drop a query's place, and make its errors alike."""
    count, size = query.points.shape
    covariance = (places * _SWAY**2) @ places.T + np.eye(count) * _JITTER**2
    slips = _slips(query).reshape(-1, count * size)
    covariance = np.kron(covariance, np.eye(size)) + slips.T @ slips
    differences = np.kron(np.diff(np.eye(count), axis=0), np.eye(size))
    root = np.linalg.cholesky(differences @ covariance @ differences.T)
    return np.linalg.solve(root, differences).reshape(-1, count, size)


def _slips(query: Query) -> Array:
    """The ways (ways, joints, size) in which other proportions move the query's joints."""
    points = dict(zip(query.joints.tolist(), query.points, strict=True))
    trunk = points.get(INDEX["neck"], np.nan) - points.get(INDEX["hips"], np.nan)
    upward = unit(trunk) if np.isfinite(trunk).all() else np.eye(query.points.shape[1])[-1]
    slips = []
    for joint, point in points.items():
        if JOINTS[joint] in _SLIDE:
            slips.append(np.outer(query.joints == joint, upward * _SLIDE[JOINTS[joint]]))
        elif (anchor := _anchor(joint, points)) is not None:
            carried = figure.FROM_BONES[query.joints, joint - 1]
            slips.append(np.outer(carried, unit(point - anchor) * _STRETCH))
    return np.array(slips)


def _anchor(joint: int, points: dict[int, Array]) -> Array | None:
    """The nearest given point that a joint hangs from."""
    while (joint := PARENTS[joint]) >= 0:
        if joint == INDEX["chest"] and INDEX["neck"] in points:
            return points[INDEX["neck"]]
        if joint in points:
            return points[joint]
    return None
