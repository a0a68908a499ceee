"""The default method: the forest's votes, joined with a regression among the query's neighbours.

The neighbours are compared by the trusted features alone, on both sides alike, so a change of
trust needs no training.
"""

from functools import cached_property

import numpy as np

from ..motion.arrays import TINY, Array
from .channels import trusted_channels
from .descriptors import COARSE, STEP, Descriptor, describe
from .matches import Labels, Match
from .model import Model
from .tracks import Track

P = dict(fw=0.7, beta=8, pen=1.0, lam=0.02, gam=0.15)
_SHORTLIST = 320
# The regression takes fewer neighbours where the scan for them takes longer.
_NEIGHBOURS_BY_CLIPS = (0, 320, 4000), (320, 320, 128)
_HALF_SCORE = 0.1  # the mean squared difference at which a score is a half
_FAMILIAR, _UNKNOWN = 0.3, 0.4


class Blend:
    """Clips as features (clips, WIDTH). The model is None where there are not two labels."""

    def __init__(self, features: Array, labels: Labels, model: Model | None) -> None:
        self.labels = labels
        self._features, self._model = features, model
        self._labelled = np.flatnonzero(labels.classes >= 0)
        self._coarse = features[:, :COARSE].astype(np.float32)
        self._coarse_sizes = np.einsum("nf,nf->n", self._coarse, self._coarse)

    def match(self, query: Track, limit: int) -> Match:
        """The query's categories, and the clips nearest to it, those of likely labels favoured."""
        descriptor = describe(trusted_channels(query))
        clips = self._shortlist(descriptor, max(_SHORTLIST, 4 * limit))
        differences = self._features[clips].astype(np.float32)
        differences -= descriptor.features
        shares = descriptor.weights / descriptor.weights.sum()
        distances = np.square(differences) @ shares * STEP**2

        classes = self.labels.classes[clips]
        known = np.flatnonzero(classes >= 0) if self.labels.names else np.arange(len(clips))
        count = int(np.interp(len(self._features), *_NEIGHBOURS_BY_CLIPS))
        known = known[np.argsort(distances[known], kind="stable")[:count]]
        support = self._support(descriptor, differences[known], classes[known])
        self.dbg = (
            descriptor,
            self._features[clips[known]],
            distances[known],
            support,
            classes[known],
        )
        novelty = 0.0
        probabilities = _probabilities(support, novelty)

        if self._model:
            doubts = np.append(1 - probabilities / probabilities.max(), 0.5)
            penalised = distances * (1 + P["pen"] * doubts[classes])
        else:
            penalised = distances
        fit = float(distances[known[0]] + 1e-6) ** -4
        return Match(
            probabilities, novelty >= _UNKNOWN, fit, clips, 1 / (1 + penalised / _HALF_SCORE)
        )

    def _shortlist(self, query: Descriptor, count: int) -> Array:
        """The clips that are nearest by the coarse features, and the nearest labelled ones."""
        if len(self._features) <= count:
            return np.arange(len(self._features))
        weights = query.weights[:COARSE]
        sizes = self._coarse_sizes if weights.min() == 1 else self._coarse_squares @ weights
        distances = sizes - self._coarse @ (2 * weights * query.features[:COARSE])
        nearest = _least(distances, count)
        if len(self._labelled) == len(distances):
            return nearest
        return np.union1d(nearest, self._labelled[_least(distances[self._labelled], _SHORTLIST)])

    @cached_property
    def _coarse_squares(self) -> Array:
        return np.square(self._coarse)

    def _support(self, query: Descriptor, differences: Array, classes: Array) -> Array:
        """The evidence (labels,) for each label, from 0 to about 1."""
        count = len(self.labels.names)
        if self._model is None:
            return np.ones(count)
        differences *= np.sqrt(query.weights * self._model.relevance)
        regressed = np.bincount(classes, _kriging_weights(differences), count)
        votes = self._model.forest.votes_by_spreading(*query, count)
        self.parts = regressed, votes
        return (regressed + P["fw"] * votes) / (1 + P["fw"])


def _least(values: Array, count: int) -> Array:
    """The positions of the least values, ascending."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.sort(np.argpartition(values, count)[:count])


def _kriging_weights(neighbours: Array) -> Array:
    """Weights (n,), with a sum of 1, by which neighbours (n, features) best make up the origin.

    This is kernel ridge regression. Unlike a vote of the nearest, it cancels what neighbours of
    one label differ in, such as their performers' manner.
    """
    products = neighbours @ neighbours.T
    sizes = products.diagonal()
    between = sizes[:, None] + sizes - 2 * products
    scale = -P["gam"] / max(between.mean(), sizes.min(), 1)
    kernel = np.exp(between * scale, dtype=float)
    kernel.flat[:: len(kernel) + 1] += P["lam"]
    sides = np.stack([np.exp(sizes * scale), np.ones(len(sizes))], axis=1)
    weights, level = np.linalg.solve(kernel, sides).T
    return weights + level * (1 - weights.sum()) / level.sum()


def _probabilities(support: Array, novelty: float) -> Array:
    odds = np.exp(P["beta"] * support)
    return odds / max(odds.sum(), TINY)
