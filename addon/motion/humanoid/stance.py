"""How a body with four limbs stands: whether like a person, and which side is its left."""

import numpy as np

from ..arrays import TINY, Array, dot, length, reject, unit
from .limbs import Limbs
from .names import LEFT
from .tree import Tree

_UPRIGHT = np.cos(np.radians(48))  # between the legs and the line of the trunk
_PLAIN = 7.0  # the cost of limbs that leave little doubt


class Stance:
    """A body's measures. Row 0 of the arrays over poses is the rest pose.

    points: (poses, bones, 3). hips, shoulders: (poses, 3) the middle between each two.
    up, across: (poses, 3) unit vectors along the trunk, and towards the limbs of row 0.
    arm, leg, trunk: lengths. best: the pose that is most like standing.
    """

    def __init__(self, tree: Tree, limbs: Limbs) -> None:
        self.tree, self.limbs = tree, limbs
        self.points = np.concatenate([tree.rest[None], tree.posed])
        self.arms, self.legs = self.points[:, limbs.arms], self.points[:, limbs.legs]
        self.shoulders, self.hips = (p[:, :, 0].mean(axis=1) for p in (self.arms, self.legs))
        self.up = unit(self.shoulders - self.hips)
        roots = self.arms[:, :, 0] + self.legs[:, :, 0]
        self.across = unit(reject(roots[:, 0] - roots[:, 1], self.up))
        self.arm, self.leg = (
            float(length(np.diff(p[0], axis=1)).sum() / 2) for p in (self.arms, self.legs)
        )
        self._arm_lines, self._leg_lines = (
            unit(p[:, :, 2] - p[:, :, 0]) for p in (self.arms, self.legs)
        )
        self._uprightness = -dot(self._leg_lines, self.up[:, None]).mean(axis=1)
        # Some files lay every bone along one axis, which leaves the arms above the head.
        overhead = dot(self._arm_lines[0], self.up[0]).min() > 0.5
        self._stands_at_rest = self._uprightness[0] > _UPRIGHT and not overhead
        posed = len(tree.posed) and not self._stands_at_rest
        self.best = 1 + int(self._uprightness[1:].argmax()) if posed else 0
        self.trunk = max(float(length(self.shoulders - self.hips)[self.best]), TINY)

    def heights(self) -> Array:
        """How far each bone (bones,) lies up the trunk: 0 at the hips, 1 at the shoulders."""
        return (self.points[self.best] - self.hips[self.best]) @ self.up[self.best] / self.trunk

    def offsets(self) -> Array:
        """How far each bone (bones,) lies to one side, in trunk lengths."""
        middle = (self.hips + self.shoulders)[self.best] / 2
        return abs((self.points[self.best] - middle) @ self.across[self.best]) / self.trunk

    def objection(self) -> str:
        """Why this is no humanoid, or ''."""
        trunk, arm = self.trunk / self.leg, self.arm / self.leg
        if not (0.25 < trunk < 3.5 and 0.3 < arm < 2.5):
            return "its limbs and trunk are out of all human proportion"
        # A person may sit or crawl for a whole take, so a person's build is enough.
        tailed = self._has_tail()
        foot = self.tree.reach[self.limbs.legs[:, 2]].min() / self.leg
        plain = self.limbs.cost < _PLAIN and foot < 0.5 and not tailed
        if plain and 0.4 < trunk < 0.95 and 0.5 < arm < 0.88:
            return ""
        if self._has_more_legs():
            return "it has more than four limbs"
        upright = self._uprightness[1:] > _UPRIGHT
        together = dot(unit(self._arm_lines.sum(axis=1)), unit(self._leg_lines.sum(axis=1))) > 0.6
        crawls = len(upright) > 2 and (together[1:] & ~upright).mean() > 0.9
        if self._stands_at_rest and not (crawls and tailed):
            return ""
        if len(upright) and upright.mean() > 0.5:
            return ""
        if together.mean() > 0.5:
            return "it stands on four legs"
        return "its trunk does not stand upright on its legs"

    def _has_more_legs(self) -> bool:
        """Whether the arms, and as many chains again, are all built like the legs."""
        tree = self.tree
        if abs(self.arm / self.leg - 1) > 0.25 or self.limbs.cost < 0:
            return False
        thigh, shin = length(np.diff(self.legs[0, 0], axis=0))
        alike = (abs(tree.steps / shin - 1) < 0.2) & (
            abs(tree.steps[tree.parents] / thigh - 1) < 0.2
        )
        knees = np.unique(tree.parents[alike])
        return np.count_nonzero(tree.carries(knees[:, None], knees).sum(axis=0) == 1) >= 8

    def _has_tail(self) -> bool:
        """Whether a long chain that is no limb begins between the hips."""
        tree = self.tree
        roots = np.concatenate([self.limbs.arms[:, 0], self.limbs.legs[:, 0]])[:, None]
        bones = np.arange(len(tree))
        free = ~(tree.carries(bones, roots) | tree.carries(roots, bones)).any(axis=0)
        near = length(tree.rest - self.hips[0]) < 0.5 * self.trunk
        central = abs((tree.rest - self.hips[0]) @ self.across[0]) < 0.05 * self.trunk
        chain = (tree.size >= 3) & (tree.size <= 30) & (tree.reach > 0.35 * self.trunk)
        return bool((free & near & central & chain & (tree.depth > 1)).any())

    def forward(self) -> Array:
        """The way (poses, 3) that the body faces if row 0 of its limbs is the left."""
        return np.cross(self.across, self.up)

    def faces_forward(self) -> bool:
        """Whether row 0 of the limbs is the left, judging by the shape alone."""
        tree, forward = self.tree, self.forward()

        def bends(limbs: Array, size: float) -> Array:
            root, hinge, end = np.moveaxis(limbs, 2, 0)
            return np.cross(hinge - root, end - hinge).sum(axis=1) / size**2

        # Knees fold about the axis that points left, however the leg is raised; elbows oppose it.
        votes = 8 * dot(bends(self.legs, self.leg), self.across)
        votes -= 2 * dot(bends(self.arms, self.arm), self.across)
        votes = votes.clip(-1, 1)
        for side, ankle in enumerate(self.limbs.legs[:, 2]):
            foot = self.points[:, tree.below(ankle)] - self.points[:, [ankle]]
            if foot.shape[1] > 1:
                toes = foot[:, length(foot[0]).argmax()]
                shin = unit(self.legs[:, side, 2] - self.legs[:, side, 1])
                votes += dot(np.cross(unit(toes), shin), self.across)
            else:
                votes[0] += 0.3 * unit(tree.tails[ankle] - tree.rest[ankle]) @ forward[0]
        vote = votes[0] * (self._stands_at_rest or len(votes) == 1)
        vote += 2 * votes[1:].mean() if len(votes) > 1 else 0
        # With nothing else to go by, most programs put a character's left at +X.
        return bool(vote + 0.05 * self.across[0, 0] > 0)

    def sided(self) -> Limbs:
        """The limbs with the left ones in row 0. Names that tell the sides are believed."""
        arms, legs, cost = self.limbs
        by_arms, by_legs = (
            int(np.diff(self.tree.names.sides[bones[::-1]], axis=0).sum()) * LEFT
            for bones in (arms, legs)
        )
        # One stray letter in a name is no evidence.
        by_arms, by_legs = (vote if abs(vote) >= 3 else 0 for vote in (by_arms, by_legs))
        both = by_arms + by_legs or (1 if self.faces_forward() else -1)
        return Limbs(arms[:: np.sign(by_arms or both)], legs[:: np.sign(by_legs or both)], cost)
