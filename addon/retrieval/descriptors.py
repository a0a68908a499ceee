"""A whole motion as one row of features, each with the weight that its measurements deserve.

There are three kinds. Statistics that ignore order let one stride match a long walk. Means along
the motion's path ignore pauses and pace. Means over sixths of the time stay valid when a span is
not trusted, which spoils the other two.
"""

from typing import NamedTuple

import numpy as np

from ..motion.arrays import TINY, Array, length
from .channels import COUNT, DIRECTIONS, MAIN, Channels
from .tracks import RATE, rate_of_change, smoothed

STEP = 1 / 40  # what one unit of a stored feature is worth

_SPANS = 6
_STATIONS = 6
_PAIRS = np.triu_indices(len(MAIN), 1)
# Velocities are the change in this many seconds, which makes them about as large as the values.
_MOMENT = 0.2
P = dict(cw=4, cs=2, cp=6, pl=2, u=0.6, ud=0.6, trend=1, bend=0.5, p=1, dir=1, pair=1)


class Descriptor(NamedTuple):
    """features (WIDTH,) as int8 in units of STEP, and their weights (WIDTH,) from 0 to 1."""

    features: Array
    weights: Array


def features_of(channels: Channels) -> Array:
    """The features alone, (WIDTH,) int8."""
    values = channels.values
    levels = _levels(channels.weights)
    steady = smoothed(values, 0.15)
    raw, velocity = _velocity(values), _velocity(steady)
    presence = (channels.weights + 1e-4) / (channels.weights + 1e-4).mean(axis=0)
    speed = length(velocity[:, :DIRECTIONS] * levels[:DIRECTIONS]) + 1e-3
    effort = speed**0.8 * presence[:, :DIRECTIONS].mean(axis=1)
    effort /= effort.sum()
    course = velocity / (speed[:, None] + 0.05)

    def mean(rows: Array) -> Array:
        return np.einsum("rc,rc->c", rows, presence) / len(rows)

    usual = effort @ steady
    centred = values - mean(values)
    times = (np.arange(len(values), dtype=np.float32) + 0.5) / len(values)
    pace = mean(np.abs(raw))
    highest, lowest = steady.max(axis=0), steady.min(axis=0)
    spans = _span_kernel(len(values))
    cover = spans @ presence
    stations = _path_kernel(effort)
    blocks = [
        usual,
        2 * np.sqrt(mean(centred**2)),
        P["u"] * (spans @ (values * presence)) / cover,
        P["ud"] * (spans @ (velocity * presence)) / cover,
        highest,
        lowest,
        velocity.max(axis=0),
        velocity.min(axis=0),
        0.3 * np.log(pace + 0.02),
        0.3 * np.log(mean(np.abs(_velocity(raw))) / 2 + 0.01),
        0.3 * np.log((pace * len(values) / 3 + 0.1) / (highest - lowest + 0.1)),
        P["trend"] * _root(mean(centred * (times[:, None] - 0.5)) * 12),
        P["p"] * stations @ steady,
        P["dir"] * stations @ course,
        P["pair"]
        * _pair_features((steady - usual)[:, MAIN], velocity[:, MAIN], course[:, MAIN], effort),
    ]
    features = np.concatenate([block.ravel() for block in blocks])
    return np.clip(np.rint(features / STEP), -127, 127).astype(np.int8)


def describe(channels: Channels) -> Descriptor:
    """The features, and how far each can be compared with that of a fully measured motion."""
    features = features_of(channels)
    if channels.weights.min() > 0.999:
        return Descriptor(features, np.ones(WIDTH, np.float32))
    levels = _levels(channels.weights)
    presence = channels.weights / np.maximum(channels.weights.max(axis=0), TINY)
    cover = presence.mean(axis=0)
    whole = levels * cover ** P["cw"]
    spans = levels * (_span_kernel(len(presence)) @ presence) ** P["cs"]
    limbs = levels[:DIRECTIONS]
    path = (
        levels
        * (cover[:DIRECTIONS] @ limbs / max(limbs.sum(), TINY)) ** P["cp"]
        * limbs.mean() ** P["pl"]
    )
    pairs = np.minimum(whole[MAIN][_PAIRS[0]], whole[MAIN][_PAIRS[1]])
    blocks = [*[whole] * 2, *[spans] * 2, *[whole] * 8, *[path] * 2 * _STATIONS, *[pairs] * 4]
    weights = np.concatenate([block.ravel() for block in blocks], dtype=np.float32)
    return Descriptor(features, weights / max(weights.max(), TINY))


def _levels(weights: Array) -> Array:
    """Each channel's weight at its best, as a share of the best channel's: (COUNT,)."""
    levels = weights.max(axis=0)
    return levels / max(levels.max(), TINY)


def _velocity(values: Array) -> Array:
    return rate_of_change(values) * (RATE * _MOMENT)


def _span_kernel(count: int) -> Array:
    """The share (spans, count) that each row has in the mean over each equal span of time."""
    edges = np.arange(_SPANS + 1, dtype=np.float32)[:, None] * (count / _SPANS)
    passed = np.clip(edges - np.arange(count, dtype=np.float32), 0, 1)
    return (passed[1:] - passed[:-1]) * (_SPANS / count)


def _path_kernel(effort: Array) -> Array:
    """The share (stations, rows) that each row has in the mean about each station of the path."""
    along = (np.cumsum(effort) - effort / 2) * _STATIONS - 0.5
    kernel = np.exp(-((along - np.arange(_STATIONS, dtype=np.float32)[:, None]) ** 2)) * effort
    return kernel / kernel.sum(axis=1, keepdims=True)


def _pair_features(centred: Array, velocity: Array, course: Array, effort: Array) -> Array:
    """How each two channels (rows, n) move together, and which of them leads: (4, pairs)."""
    effort = effort[:, None]
    area = centred.T @ velocity / len(effort)
    turn = (course * effort).T @ _velocity(course) / (RATE * _MOMENT)
    products = [(centred * effort).T @ centred, velocity.T @ velocity / len(effort)]
    return 2 * _root(np.stack([*products, area - area.T, turn - turn.T])[:, *_PAIRS])


def _root(values: Array) -> Array:
    return np.copysign(np.sqrt(np.abs(values)), values)


WIDTH = (10 + 2 * _SPANS + 2 * _STATIONS) * COUNT + 4 * len(_PAIRS[0])
# The leading features are enough to pick the candidates that are then compared in full.
COARSE = (2 + _SPANS) * COUNT


def stillness(): ...
