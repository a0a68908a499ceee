"""A picture of a gait space."""

import numpy as np

from ..motion.arrays import Array
from ..pictures.canvas import FAINT, INK, Canvas
from ..pictures.figure import LEFT, RIGHT
from .model import Model


def draw_space(model: Model, marks: Array | None, size: int) -> Array:
    """The first two components: the sample's walks, the average, and two marks' scores (2, k).

    The first mark, a ring, is a walk as captured. The second, a dot, is its exaggeration.
    """
    walks = _plane(model.scores)
    own, new = _plane(np.zeros((2, 0)) if marks is None else marks)
    reach = np.abs([*walks, own, new]).max(initial=2)
    scale, middle = size * 0.42 / reach * np.array([1, -1]), np.full(2, size / 2)
    dot, letters = size / 80, max(size // 128, 1)

    canvas = Canvas(size, size)
    for axis in np.eye(2):
        canvas.line(middle - axis * size, middle + axis * size, FAINT)
    canvas.text(size - 4, size / 2 + 5, "1", FAINT, letters, align=1)
    canvas.text(size / 2 + 5, 4, "2", FAINT, letters)
    for walk in walks:
        canvas.disc(middle + walk * scale, dot, (*LEFT, 0.7))
    canvas.disc(middle, 1.4 * dot, INK)
    if marks is not None:
        canvas.path(middle + np.array([0 * own, own, new]) * scale, RIGHT, dot / 2)
        canvas.disc(middle + new * scale, 1.2 * dot, RIGHT)
        turns = np.linspace(0, 2 * np.pi, 25)
        ring = np.stack([np.cos(turns), np.sin(turns)], axis=1) * 2.6 * dot
        canvas.path(middle + own * scale + ring, RIGHT, dot * 0.7)
    legend = [("Others", LEFT), ("Average", INK), ("This walk", RIGHT)][: 2 + (marks is not None)]
    for line, (text, color) in enumerate(legend):
        canvas.text(4, size - (line + 1) * 9 * letters - 2, text, color, letters)
    return canvas.picture()


def _plane(scores: Array) -> Array:
    """The first two of scores (n, k), and zeros where a space has fewer components."""
    return np.pad(scores[:, :2], [(0, 0), (0, max(2 - scores.shape[1], 0))])
