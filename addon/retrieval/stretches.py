"""Stretches of long takes that match a short query, by subsequence time warping, coarse to fine."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..motion.arrays import TINY, Array, length
from .channels import COUNT, DIRECTIONS, EMPHASIS, Channels, trusted_channels
from .matches import Stretch
from .tracks import RATE, Track, rate_of_change, smoothed

LONGEST_QUERY = 60  # seconds

_STEP = 1 / 50  # what one unit of a stored row is worth
_MOVING = np.r_[0:3, 9:DIRECTIONS]
WIDTH = COUNT + len(_MOVING)
_EMPHASIS = np.concatenate([EMPHASIS, EMPHASIS[_MOVING]])
_CANDIDATES = 48
_HALF_SCORE = 3.0  # the mean distance between rows at which a score is a half

_POOL = 3  # rows in a coarse row
# A path moves on by at most three rows, so this many walls keep it within one take.
_WALL = 3
_CELLS = 1 << 20  # costs computed at a time
_COLUMNS = 1 << 15

# A path is one integer, its cost above the row at which it started, so that a minimum carries both.
_START_BITS = 24
_UNIT = 1000  # of cost
_BEND, _HARD_BEND = 150, 500  # the cost of a step at double or half speed, and beyond
_BARRED = 1 << 24


def rows_of(channels: Channels) -> Array:
    """What is matched, (rows, WIDTH) int8: the channels, and which way the limbs are going.

    That way counts for more than their speed, which the search is free to change.
    """
    values = channels.local()
    velocity = rate_of_change(smoothed(values[:, _MOVING], 0.15)) * RATE
    speed = length(velocity * (channels.weights[:, _MOVING] > 0))
    rows = np.concatenate([values, velocity * (1.5 / (speed + 1))[:, None]], axis=1)
    return np.clip(np.rint(rows / _STEP), -127, 127).astype(np.int8)


class Takes:
    """Takes laid end to end with walls between, at full rate and at a third of it."""

    def __init__(self, takes: Sequence[Array]) -> None:
        self._takes = takes
        coarse = [np.rint(_pooled(take)).astype(np.int8) for take in takes]
        self._coarse, self._walls, self._starts = _laid_out(coarse)

    def stretches(self, track: Track, limit: int) -> list[Stretch]:
        """The best stretches that do not overlap, best first."""
        query = trusted_channels(track)
        rows = rows_of(query).astype(np.float32)
        weights = _weights(query, rows)
        places = self._candidates(_pooled(rows), _pooled(weights), max(_CANDIDATES, 4 * limit))
        pieces, walls, starts = _laid_out([self._takes[take][a:b] for take, a, b in places])
        found = []
        for first, last, cost in _best(_warp(rows, weights, pieces, walls), limit):
            piece = int(np.searchsorted(starts, first, "right")) - 1
            take, offset, _ = places[piece]
            shift = offset - int(starts[piece])
            distance = cost * WIDTH / float(weights.sum())
            found.append(
                Stretch(take, first + shift, last + shift, 1 / (1 + (distance / _HALF_SCORE) ** 2))
            )
        return found

    def _candidates(self, rows: Array, weights: Array, count: int) -> list[tuple[int, int, int]]:
        """(take, first, stop) in full-rate rows around the coarse matches, joined where they meet."""
        paths = _warp(rows, weights, self._coarse, self._walls)
        margin = 2 + len(rows) // 3
        places: list[tuple[int, int, int]] = []
        for first, last, _ in sorted(_best(paths, count)):
            take = int(np.searchsorted(self._starts, first, "right")) - 1
            first = max(first - margin - int(self._starts[take]), 0) * _POOL
            stop = (last + 1 + margin - int(self._starts[take])) * _POOL
            if places and places[-1][0] == take and places[-1][2] >= first:
                first = places.pop()[1]
            places.append((take, first, stop))
        return places


def _weights(query: Channels, rows: Array) -> Array:
    """How much each value of a query's rows (n, WIDTH) counts: what moves in it counts most."""
    weights = np.concatenate([query.weights, query.weights[:, _MOVING]], axis=1)
    shares = weights / np.maximum(weights.sum(axis=0), TINY)
    spread = np.sqrt((shares * (rows - (shares * rows).sum(axis=0)) ** 2).sum(axis=0))
    weights = weights * (_EMPHASIS * (spread + 0.2 * spread.mean() + 0.05))
    return weights * (WIDTH / weights.sum(axis=1).max())


def _pooled(rows: Array) -> Array:
    """The means of every few rows (n, WIDTH), the last row filling in at the end."""
    picks = np.arange(-(-len(rows) // _POOL) * _POOL).reshape(-1, _POOL).T
    return rows.take(picks, axis=0, mode="clip").mean(axis=0, dtype=np.float32)


def _laid_out(takes: Sequence[Array]) -> tuple[Array, Array, Array]:
    """All the rows (n, WIDTH) with a wall before each take, which are walls, and the takes' starts."""
    wall = np.zeros((_WALL, WIDTH), np.int8)
    rows = np.concatenate([wall, *(part for take in takes for part in (take, wall))])
    starts = _WALL + np.cumsum([0, *(len(take) + _WALL for take in takes)])
    walls = np.zeros(len(rows), bool)
    walls[starts[:, None] - 1 - np.arange(_WALL)] = True
    return rows, walls, starts[:-1]


def _warp(query: Array, weights: Array, rows: Array, walls: Array) -> tuple[Array, Array]:
    """For each of the rows, the cost and the first row of the best path that ends on it."""
    costs, firsts = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    reach = _WALL * len(query)
    for first in range(0, len(rows), _COLUMNS):
        lead, stop = max(first - reach, 0), first + _COLUMNS
        paths = _paths(query, weights, rows[lead:stop], walls[lead:stop])[first - lead :]
        costs[first:stop] = paths >> _START_BITS
        firsts[first:stop] = (paths & (1 << _START_BITS) - 1) + lead
    return costs, firsts


def _paths(query: Array, weights: Array, rows: Array, walls: Array) -> Array:
    """Time warping, a query row at a time. A path moves on by 1, 2 or 3 rows, or waits twice.

    That is a third to three times the speed, so half and double speed still have room to bend.
    """
    bend, hard = _BEND << _START_BITS, _HARD_BEND << _START_BITS
    barred = _BARRED << _START_BITS
    moved = waited = best = np.full(len(rows), barred)
    for index, cost in enumerate(_costs(query, weights, rows, walls)):
        if not index:
            moved = best = cost + np.arange(len(rows))
            continue
        step = np.full(len(rows), barred)
        np.minimum(best[1:-2] + bend, best[:-3] + hard, out=step[3:])
        np.minimum(step[1:], best[:-1], out=step[1:])
        step += cost
        twice = waited + hard
        twice += cost
        waited = moved + bend
        waited += cost
        moved = step
        best = np.minimum(np.minimum(moved, waited), twice, out=twice)
    return best


def _costs(query: Array, weights: Array, rows: Array, walls: Array) -> Iterator[Array]:
    """The weighted distance from each query row in turn to all the rows, shifted into place."""
    values = rows.astype(np.float32)
    even = bool(np.ptp(weights, axis=0).max() < 1e-3)
    squares = values * values
    batch = max(_CELLS // len(rows), 1)
    for first in range(0, len(query), batch):
        part, shares = query[first : first + batch], weights[first : first + batch]
        costs = (-2 * part * shares) @ values.T
        costs += (shares[:1] if even else shares) @ squares.T
        costs += (part * part * shares).sum(axis=1, keepdims=True)
        # The root keeps a few bad rows from outweighing many good ones.
        np.sqrt(np.abs(costs, out=costs), out=costs)
        costs *= np.sqrt(shares.mean(axis=1, keepdims=True)) * (_STEP * _UNIT)
        costs[:, walls] = _BARRED
        for cost in costs:
            yield cost.astype(np.int64) << _START_BITS


def _best(paths: tuple[Array, Array], count: int) -> list[tuple[int, int, float]]:
    """(first, last, cost) of the cheapest paths that do not overlap, cheapest first.

    One that only brushes a better one is trimmed, so that repeats in a row are all found.
    """
    costs, firsts = paths
    inner = costs[1:-1]
    ends = 1 + np.flatnonzero((inner < _BARRED) & (inner < costs[:-2]) & (inner <= costs[2:]))
    if len(ends) > 16 * count:
        ends = np.sort(ends[np.argpartition(costs[ends], 16 * count)[: 16 * count]])
    ends = ends[np.argsort(costs[ends], kind="stable")]
    taken = bytearray(len(costs))
    found = []
    for first, last in zip(firsts[ends].tolist(), ends.tolist(), strict=True):
        free = taken[first : last + 1].strip(b"\1")
        if 1 not in free and len(free) >= 0.75 * (last + 1 - first):
            start = taken.find(0, first)
            taken[start : start + len(free)] = b"\1" * len(free)
            found.append((start, start + len(free) - 1, int(costs[last]) / _UNIT))
            if len(found) == count:
                break
    return found
