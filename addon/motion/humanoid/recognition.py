"""Which bone lies at each joint of the standard body."""

import numpy as np

from ...errors import KinesphereError
from ..arrays import Array
from ..joints import MAPPED
from ..skeleton import BoneMap, Poses, Skeleton
from .limbs import find_limbs
from .mending import build_tree
from .names import read_names
from .stance import Stance
from .tree import Tree
from .trunk import find_trunk

_FEWEST_BONES = 13  # hips, and three for each limb
_NO_HEAD = 3.0  # a cost, as in `limbs`
_TOO_UNLIKELY = 13.0  # for a humanoid
_FAR_FETCHED = 20.0  # for any creature with four limbs
_NO_LIMBS = "it has no two arms and two legs of three bones each"


class _NotHumanoid(Exception):
    """The text finishes the sentence 'This is not a humanoid, as ...'."""


def recognise(skeleton: Skeleton, poses: Poses | None = None) -> BoneMap:
    """The bone at the hips, at the twelve limb joints, and at whichever other joints there are.

    Poses help where the rest pose is not a human pose, or the names do not tell left from right.
    """
    if not (np.isfinite(skeleton.heads).all() and np.isfinite(skeleton.tails).all()):
        raise KinesphereError("Some bones have no finite position. Repair the rest pose")
    count = len(skeleton.names)
    reason = f"it has only {count} of the {_FEWEST_BONES} bones that hips and four limbs need"
    for bones in _bone_sets(skeleton) if count >= _FEWEST_BONES else ():
        try:
            found = _map(build_tree(skeleton, poses, bones))
        except _NotHumanoid as refusal:
            reason = str(refusal)
            if reason != _NO_LIMBS:
                break
        else:
            return {joint: int(bones[found[joint]]) for joint in MAPPED if joint in found}
    raise KinesphereError(
        f"The skeleton is not a humanoid: {reason}. "
        "To use it all the same, map its bones by hand in the Rig panel"
    )


def _bone_sets(skeleton: Skeleton) -> list[Array]:
    """The bones to look among, in turn: the skin's are what is seen to move, so they go first."""
    deforms = skeleton.deforms.astype(bool)
    masks = (deforms & read_names(skeleton.names).skin, deforms, np.ones_like(deforms))
    sets = {int(mask.sum()): np.flatnonzero(mask) for mask in masks}
    return [bones for count, bones in sets.items() if count >= _FEWEST_BONES]


def _map(tree: Tree) -> BoneMap:
    best: tuple[float, Stance, BoneMap] | None = None
    for limbs in find_limbs(tree):
        if best and best[0] <= limbs.cost:
            break
        stance = Stance(tree, Stance(tree, limbs).sided())
        found = find_trunk(stance)
        cost = limbs.cost + _NO_HEAD * ("head" not in found)
        if found and (not best or cost < best[0]):
            best = cost, stance, found
    if not best or best[0] > _FAR_FETCHED:
        raise _NotHumanoid(_NO_LIMBS)
    cost, stance, found = best
    if objection := _missing_ends(stance) or stance.objection():
        raise _NotHumanoid(objection)
    if cost > _TOO_UNLIKELY:
        raise _NotHumanoid(_NO_LIMBS)
    for side, arm, leg in zip("lr", stance.limbs.arms, stance.limbs.legs, strict=True):
        joints = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")
        found |= {f"{side}_{j}": bone for j, bone in zip(joints, (*arm, *leg), strict=True)}
    return found


def _missing_ends(stance: Stance) -> str:
    """Without hands, a clavicle and two arm bones would pass for a whole arm."""
    names = stance.tree.names
    for limbs, hinge, reason in (
        (stance.limbs.arms, "elbow", "its arms have no hand bones"),
        (stance.limbs.legs, "knee", "its legs have no foot bones"),
    ):
        roles = names.roles[limbs]
        if (roles[:, 2] == hinge).all() and (roles[:, 1] != hinge).all():
            return reason
    return ""
