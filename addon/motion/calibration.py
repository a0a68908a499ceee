"""How a skeleton's bones hold the standard body's segments.

A bone's axes mean nothing in themselves, and a rest pose may be a T, an A, a frame of a run or a
heap of sticks. Calibration finds, for each joint, the constant turn from its bone to its segment.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..errors import KinesphereError
from . import body, rotations
from .arrays import Array, dot, length, reject, unit
from .joints import INDEX, JOINTS, PARENTS, indices, title
from .rotations import X, Y, Z
from .skeleton import BoneMap, Poses, Skeleton

# The limbs in the order left arm, right arm, left leg, right leg: their three joints each.
UPPER = indices("l_shoulder", "r_shoulder", "l_hip", "r_hip")
LOWER = indices("l_elbow", "r_elbow", "l_knee", "r_knee")
ENDS = indices("l_wrist", "r_wrist", "l_ankle", "r_ankle")
# On the standard body at rest: where each limb points, and the axis it bends about.
ALONG = np.array([X, -X, -Z, -Z])
HINGES = np.array([-Z, Z, X, X])

_WRISTS, _ANKLES = ENDS[:2], ENDS[2:]
_TOES, _CLAVICLES = indices("l_toe", "r_toe"), indices("l_clavicle", "r_clavicle")
_TRUNK = indices("hips", "spine", "chest", "neck", "head")
_REQUIRED = [JOINTS[joint] for joint in (0, *UPPER, *LOWER, *ENDS)]

_CLEAR_BEND = np.sin(np.radians(15))
_TOE_DROP = np.arctan2(*-body.OFFSETS[_TOES[0], :0:-1])


class Calibration(NamedTuple):
    """A segment's rotation matrix is the axes of its bone times its turn.

    bones: (joints,) each joint's bone, or for an absent joint that of the nearest one above it.
    mapped: (joints,) whether the joint has a bone of its own.
    turns: (joints, 3, 3).
    split: (4,) limbs whose upper segment has several bones, the first of which twists too little.
    stance: (3, 3) left, back and up of the body at rest, as columns. None if it does not stand.
    """

    bones: Array
    mapped: Array
    turns: Array
    split: Array
    stance: Array | None


def calibrate(skeleton: Skeleton, bone_map: BoneMap, poses: Poses | None = None) -> Calibration:
    """Calibrate from the rest pose where that stands like a person, and else from poses.

    poses are of the joints' bones, as `carriers` lists them.
    """
    bones = carriers(bone_map)
    mapped = np.array([name in bone_map for name in JOINTS])
    rest = Poses(skeleton.heads[bones], skeleton.axes[bones])
    stance = _stance(rest.heads)
    if stance is None:
        seen = poses or Poses(rest.heads[None], rest.axes[None])
        turns = _from_motion(rest.axes, seen, mapped)
    else:
        turns = _transposed(rest.axes) @ stance @ _from_rest(rest.heads @ stance, mapped)
        if poses is not None:
            _follow_hinges(turns, poses)
    for wrist, along in zip(_WRISTS, ALONG, strict=False):
        if (palm := _palm(skeleton, bones[wrist])) is not None:
            standard = rotations.frame(along, body.FORWARD)
            turns[wrist] = rest.axes[wrist].T @ rotations.frame(*palm) @ standard.T
    for joint in np.flatnonzero(~mapped):
        turns[joint] = turns[PARENTS[joint]]
    above = skeleton.parents[bones[LOWER]]
    split = (above != bones[UPPER]) & (skeleton.parents[above] == bones[UPPER])
    return Calibration(bones, mapped, turns, split, stance)


def carriers(bone_map: BoneMap) -> Array:
    """Each joint's bone, (joints,). An absent joint rides on the nearest bone above it."""
    if missing := [title(name) for name in _REQUIRED if name not in bone_map]:
        raise KinesphereError(f"No bone is mapped to {', '.join(missing)}. Complete the bone map")
    bones: list[int] = []
    for name, parent in zip(JOINTS, PARENTS, strict=True):
        bones.append(bone_map[name] if name in bone_map else bones[parent])
    return np.array(bones)


def _transposed(matrices: Array) -> Array:
    return np.swapaxes(matrices, -1, -2)


def _turn(first: Array, second: Array, to_first: Array, to_second: Array) -> Array:
    return rotations.frame(to_first, to_second) @ _transposed(rotations.frame(first, second))


def _limbs(heads: Array) -> tuple[Array, Array]:
    """The directions (..., 4, 3) of the limbs' upper and lower segments."""
    middle = heads[..., LOWER, :]
    return unit(middle - heads[..., UPPER, :]), unit(heads[..., ENDS, :] - middle)


def _stance(heads: Array) -> Array | None:
    """The axes of a body (joints, 3) that stands upright with its sides alike, or else None."""
    shoulders, hips, ankles = heads[UPPER[:2]], heads[UPPER[2:]], heads[_ANKLES]
    up = _snap(unit((shoulders - ankles).sum(axis=0)), np.eye(3), 12)
    across = unit(shoulders[0] - shoulders[1] + hips[0] - hips[1])
    axes = rotations.frame(up, across)[:, [1, 2, 0]]
    upper, lower = _limbs(heads @ axes)
    limbs = np.stack([upper, lower])
    alike = dot(limbs[:, ::2] * [-1, 1, 1], limbs[:, 1::2]).min() > np.cos(np.radians(15))
    stands = min(-limbs[:, 2:, 2].max(), unit((shoulders - hips).sum(axis=0)) @ up) > 0.8
    return axes if alike and stands and abs(across @ up) < 0.2 else None


def _snap(direction: Array, axes: Array, degrees: float) -> Array:
    """The nearest of some axes (n, 3) or their opposites, if it is that near to a direction."""
    cosines = axes @ direction
    best = np.argmax(np.abs(cosines))
    near = abs(cosines[best]) > np.cos(np.radians(degrees))
    return axes[best] * np.sign(cosines[best]) if near else direction


def _from_rest(heads: Array, mapped: Array) -> Array:
    """The segments' rotations (joints, 3, 3) in a standing pose, given in the body's own axes."""
    turns = np.tile(np.eye(3), (len(JOINTS), 1, 1))
    upper, lower = _limbs(heads)
    hinges = rotations.rotate(rotations.between(ALONG, upper), HINGES)
    bends = np.cross(upper, lower)
    clear = (length(bends) > _CLEAR_BEND) & (dot(unit(bends), hinges) > 0)
    hinges = np.where(clear[:, None], bends, hinges)
    turns[UPPER], turns[LOWER] = _turn(ALONG, HINGES, np.stack([upper, lower]), hinges)
    turns[_WRISTS] = turns[LOWER[:2]]

    # Feet stand flat, except on legs spread so wide that they cannot be standing, as Acclaim's.
    spread = np.abs(lower[2:, :1]) > np.sin(np.radians(15))
    soles = np.where(spread, lower[2:] * [-1, 0, -1], Z)
    toes = reject(heads[_TOES] - heads[_ANKLES], unit(soles))
    ahead = mapped[_TOES] & (unit(toes) @ body.FORWARD > 0.5)
    turns[_ANKLES] = _turn(Z, body.FORWARD, soles, np.where(ahead[:, None], toes, body.FORWARD))
    turns[_TOES] = turns[_ANKLES]
    return turns


def _bends(heads: Array) -> Array:
    """The axes (frames, 4, 3) that the limbs are bent about, longer the clearer the bend."""
    bends = np.cross(*_limbs(heads))
    return bends * np.maximum(length(bends) - _CLEAR_BEND, 0)[..., None]


def _seen_from(axes: Array, vectors: Array) -> Array:
    """The mean of vectors (frames, ..., 3) in the axes (frames, ..., 3, 3) of their bones."""
    return np.einsum("f...ij,f...i->...j", axes, vectors) / len(axes)


def _follow_hinges(turns: Array, poses: Poses) -> None:
    """Twist the limbs' turns so that elbows and knees bend about the axes they are seen to."""
    bends = _bends(poses.heads)
    seen = _seen_from(poses.axes[:, UPPER] @ turns[UPPER], bends)
    steady = length(seen) > 0.8 * length(bends).mean(axis=0) + 1e-3
    twist = np.arctan2(dot(seen, np.cross(ALONG, HINGES)), dot(seen, HINGES))
    # A limb that bends backwards is a fault of the motion, not the make of the skeleton.
    twist = np.where(steady & (np.abs(twist) < np.radians(110)), twist, 0)
    change = rotations.to_matrix(rotations.about(ALONG, twist))
    turns[UPPER] = turns[UPPER] @ change
    turns[LOWER] = turns[LOWER] @ change


def _palm(skeleton: Skeleton, hand: int) -> tuple[Array, Array] | None:
    """Where a hand at rest points and where its thumb's side is, if it has fingers to tell by."""
    chains = {hand: [hand]}
    for bone, parent in enumerate(skeleton.parents[hand + 1 :].tolist(), hand + 1):
        if parent in chains and skeleton.deforms[bone]:
            chains[bone] = [*chains[parent], bone]
    inner = {chain[-2] for chain in chains.values() if len(chain) > 1}
    fingers = [chain for bone, chain in chains.items() if bone not in inner and len(chain) > 2]
    if not 4 <= len(fingers) <= 5:
        return None
    spots = [skeleton.heads[finger[1:]] - skeleton.heads[hand] for finger in fingers]
    # A knuckle is a finger's first joint that is well away from the wrist: palm bones are not.
    reach = 0.4 * max(length(spot).max() for spot in spots)
    knuckles = np.array([spot[np.argmax(length(spot) > reach)] for spot in spots])
    thumb = int(np.argmin([length(spot[:3]).mean() for spot in spots]))
    others = np.delete(knuckles, thumb, axis=0)
    along = unit(others.mean(axis=0))
    offsets = reject(others - others.mean(axis=0), along)
    side = offsets.T @ (offsets @ knuckles[thumb])
    return (along, side) if length(side) > 1e-4 * reach**3 else None


def _from_motion(rest_axes: Array, poses: Poses, mapped: Array) -> Array:
    """Turns (joints, 3, 3) from where the joints lie around each bone as it moves.

    Riggers align bones with the body, so a direction near one of a bone's axes is taken to be that
    axis. This keeps a stoop or a tilt that lasts the whole clip from being calibrated away.
    """
    heads, axes = poses
    turns = np.tile(np.eye(3), (len(JOINTS), 1, 1))

    def seen(joint: int, vectors: Array, degrees: float) -> Array:
        direction = unit(_seen_from(axes[:, joint], vectors))
        return _snap(direction, np.concatenate([np.eye(3), rest_axes[joint]]), degrees)

    def carried(joint: int, direction: Array) -> Array:
        return axes[:, joint] @ (turns[joint] @ direction)

    def follow(joint: int, first: Array, second: Array) -> None:
        """As its parent at rest if the motion bears that out, else as its parent on average."""
        parent = PARENTS[joint]
        while not mapped[parent]:
            parent = PARENTS[parent]
        usual = [seen(joint, carried(parent, axis), 30) for axis in (first, second)]
        resting = rest_axes[joint].T @ rest_axes[parent] @ turns[parent]
        agrees = resting @ first @ usual[0] > 0.6 and resting @ second @ usual[1] > -0.2
        if agrees:
            usual = [_snap(resting @ axis, np.eye(3), 20) for axis in (first, second)]
        turns[joint] = _turn(first, second, *usual)

    shoulders, hips = heads[:, UPPER[:2]], heads[:, UPPER[2:]]
    trunk = (shoulders - hips).mean(axis=1)
    for joint, above in pairwise(_TRUNK[:4]):
        step = heads[:, above] - heads[:, joint]
        up = step if length(step).mean() > 0.1 * length(trunk).mean() else trunk
        pair = shoulders if joint else hips
        across = seen(joint, pair[:, 0] - pair[:, 1], 30)
        turns[joint] = _turn(Z, X, seen(joint, up, 20), across)
    for joint in _TRUNK[3:]:
        follow(joint, Z, X)

    chest = INDEX["chest"]
    for joint, shoulder, along in zip(_CLAVICLES, UPPER, ALONG, strict=False):
        outwards = seen(joint, heads[:, shoulder] - heads[:, joint], 0)
        turns[joint] = _turn(along, Y, outwards, seen(joint, carried(chest, Y), 30))

    segments, bends = _limbs(heads), _bends(heads)
    for limb, ahead in enumerate([carried(chest, -Y)] * 2 + [carried(0, Y)] * 2):
        # A limb that is never seen bent is taken to bend as it would on a body at ease.
        hinge = bends[:, limb] + 1e-3 * np.cross(segments[0][:, limb], ahead)
        for joint, along in zip((UPPER[limb], LOWER[limb]), segments, strict=True):
            found = seen(joint, along[:, limb], 0), seen(joint, hinge, 15)
            turns[joint] = _turn(ALONG[limb], HINGES[limb], *found)
    for joint, along in zip(_WRISTS, ALONG, strict=False):
        follow(joint, along, Y)

    for ankle, toe in zip(_ANKLES, _TOES, strict=True):
        shin = PARENTS[ankle]
        if mapped[toe]:
            ahead = seen(ankle, heads[:, toe] - heads[:, ankle], 0)
            across = seen(ankle, carried(shin, X), 30)
            drop = _toe_drop(heads[:, ankle], heads[:, toe], trunk)
            sloping = np.array([0, -np.cos(drop), -np.sin(drop)])
            turns[ankle] = _turn(sloping, X, ahead, across)
            turns[toe] = _turn(
                X, Z, seen(toe, carried(ankle, X), 30), seen(toe, carried(ankle, Z), 10)
            )
        else:
            turns[ankle] = _turn(X, Z, *(seen(ankle, carried(shin, axis), 20) for axis in (X, Z)))
    return turns


def _toe_drop(ankle: Array, toe: Array, trunk: Array) -> float:
    """Radians by which the line from ankle to toe (frames, 3) slopes down on a flat foot."""
    up = _snap(unit(trunk.mean(axis=0)), np.eye(3), 45)
    # The foot is flat when both its ends are at their lowest.
    level = (ankle + toe) @ up
    flat = level <= np.quantile(level, 0.25)
    drop = np.median(np.arcsin(np.clip(unit(ankle - toe)[flat] @ up, -1, 1)))
    return float(drop if np.radians(5) < drop < np.radians(45) else _TOE_DROP)
