"""From someone else's skeleton to the standard body."""

from numbers import Real

import numpy as np

from ..errors import KinesphereError
from . import arrays, body, rotations
from .arrays import Array
from .calibration import ALONG, ENDS, LOWER, UPPER, Calibration, calibrate, carriers
from .clip import Clip
from .joints import INDEX, JOINTS, PARENTS, TIPS, indices
from .rotations import X, Y, Z
from .skeleton import BoneMap, Poses, Take

# For each up axis, the rotation that stands a motion up along Z.
UPRIGHT = {
    "Y": np.array([X, -Z, Y]),
    "Z": np.array([X, Y, Z]),
    "X": np.array([Y, Z, X]),
    "-Y": np.array([X, Z, -Y]),
    "-Z": np.array([X, -Y, -Z]),
    "-X": np.array([Y, -Z, -X]),
}
_UPS = np.array([matrix[2] for matrix in UPRIGHT.values()])

# Metres in a metre, centimetre, millimetre, inch, Acclaim's usual unit, a decimetre and a foot.
_UNITS = np.array([1, 0.01, 0.001, 0.0254, 0.0254 / 0.45, 0.1, 0.3048])
_HUMAN_HEIGHTS = (1.25, 2.2)

_CHUNK = 4096  # frames posed at once
_EVIDENCE = 48  # frames that calibration looks at
_LEAD_IN = 12  # frames in which an added pose is looked for
_FILLED_CONFIDENCE = 0.5

_TRUNK = indices("hips", "spine", "chest", "neck")
_TIPS = indices(*TIPS)
_SEGMENTS, _SEGMENT_ENDS = UPPER + LOWER, LOWER + ENDS
_SEGMENTS_ALONG = np.concatenate([ALONG, ALONG])


def to_clip(
    take: Take,
    bone_map: BoneMap | None = None,
    *,
    name: str = "",
    unit: float | None = None,
    up: str | None = None,
) -> Clip:
    """A take on the standard body. The skeleton is recognised unless a bone map is given.

    unit is the metres in one unit of the take, and up its up axis, such as 'Y' or '-Z'. Both are
    worked out from the motion unless given.
    """
    return convert(take, bone_map, name=name, unit=unit, up=up)[0]


def convert(
    take: Take,
    bone_map: BoneMap | None = None,
    *,
    name: str = "",
    unit: float | None = None,
    up: str | None = None,
) -> tuple[Clip, float]:
    """What `to_clip` gives, and the unit that it went by."""
    subject = f"'{name}'" if name else "The motion"
    check_options(unit, up)
    if take.frames < 1:
        raise KinesphereError(f"{subject} has no frames. Give at least one")
    if bone_map is None:
        from .humanoid.recognition import recognise

        bone_map = recognise(take.skeleton, take.sample())
    bones = carriers(bone_map)
    first = take.evaluate(np.arange(min(take.frames, _CHUNK)), bones)
    seen = _evidence(take, bones, first)
    if not (np.isfinite(seen.heads).all() and np.isfinite(seen.axes).all()):
        raise KinesphereError(
            f"{subject} has values that are not finite. Repair or cut those frames"
        )
    height = body.height(seen.heads)
    if not height > 1e-3 * body.height(take.skeleton.heads[bones]):
        raise KinesphereError(
            f"{subject} collapses the body to a point. Check the bones' positions and scales"
        )
    calibration = calibrate(take.skeleton, bone_map, seen)
    unit = unit or guess_unit(height)
    upright = UPRIGHT[up.upper().lstrip("+") if up else _guess_up(seen.heads / height, calibration)]

    joints = np.empty((take.frames, len(JOINTS), 3), np.float32)
    turns = np.empty((take.frames, len(JOINTS), 4), np.float32)
    for begin in range(0, take.frames, _CHUNK):
        rows = slice(begin, min(begin + _CHUNK, take.frames))
        poses = take.evaluate(np.arange(rows.start, rows.stop), bones) if begin else first
        with np.errstate(over="ignore", invalid="ignore"):
            poses = Poses(poses.heads @ (upright.T * unit), upright @ poses.axes)
            joints[rows], turns[rows] = to_body(poses, calibration, height * unit)
    start = _added_frames(joints[:_LEAD_IN], first.axes[0], take.skeleton.axes[bones])
    weights = confidence(calibration, take.frames)
    return Clip(joints, rotations.unflip(turns), weights, take.fps, name, start), unit


def to_body(poses: Poses, calibration: Calibration, height: float) -> tuple[Array, Array]:
    """Joints (frames, joints, 3) and rotations (frames, joints, 4) from the joints' bones."""
    matrices = poses.axes @ calibration.turns
    joints = poses.heads.copy()
    _fill(joints, matrices, calibration.mapped, height)
    for limb in np.flatnonzero(calibration.split):
        matrices[:, UPPER[limb]] = matrices[:, LOWER[limb]]
    turns = rotations.from_matrix(matrices)
    # Stretched, split or sliding limbs do not lie along their first bone.
    wanted = arrays.unit(joints[:, _SEGMENT_ENDS] - joints[:, _SEGMENTS])
    pointing = np.einsum("fjab,jb->fja", matrices[:, _SEGMENTS], _SEGMENTS_ALONG)
    if np.abs(wanted - pointing).max() > 1e-4:
        swings = rotations.between(pointing, wanted)
        turns[:, _SEGMENTS] = rotations.multiply(swings, turns[:, _SEGMENTS])
    return joints, turns


def confidence(calibration: Calibration, frames: int) -> Array:
    """(frames, joints): 1 where a bone tells, and less where the standard body stands in."""
    row = np.where(calibration.mapped, 1, _FILLED_CONFIDENCE).astype(np.float32)
    row[_TIPS] = row[[PARENTS[tip] for tip in _TIPS]]
    return np.tile(row, (frames, 1))


def guess_unit(height: float) -> float:
    """The usual unit that makes a person of this height, or else the scale to a usual height."""
    best = _UNITS[np.argmin(np.abs(np.log(_UNITS * height / body.USUAL_HEIGHT)))]
    least, most = _HUMAN_HEIGHTS
    return float(best if least <= best * height <= most else body.USUAL_HEIGHT / height)


def check_options(unit: object, up: object) -> None:
    """Refuse a unit or an up axis that `to_clip` would not take."""
    if unit is not None and not (isinstance(unit, Real) and 0 < float(unit) < np.inf):
        raise KinesphereError(
            f"The unit is {unit!r}. Give metres per unit, as 0.01 for centimetres"
        )
    if up is not None and not (isinstance(up, str) and up.upper().lstrip("+") in UPRIGHT):
        raise KinesphereError(f"The up axis is {up!r}. Give one of {', '.join(sorted(UPRIGHT))}")


def _evidence(take: Take, bones: Array, first: Poses) -> Poses:
    """Poses from all over the take, but for the first, which is often not part of it."""
    step = max(take.frames // _EVIDENCE, 1)
    rows = slice(min(take.frames - 1, 1), take.frames, step)
    if take.frames <= _CHUNK:
        return Poses(first.heads[rows], first.axes[rows])
    return take.evaluate(np.arange(rows.start, rows.stop, step), bones)


def _guess_up(joints: Array, calibration: Calibration) -> str:
    """The axis along which a body (frames, joints, 3), one unit tall, stands on the ground.

    The rest pose's up axis wins over a body that is merely stretched along another, as a swimmer's.
    """
    spans = (joints[:, UPPER[:2]] - joints[:, ENDS[2:]]).mean(axis=1)
    upright = arrays.unit(spans).mean(axis=0) @ _UPS.T
    lowest = (joints @ _UPS.T).min(axis=1)
    grounded = (np.abs(lowest - 0.03) < 0.08).mean(axis=0)
    buried = (lowest < -0.15).mean(axis=0)
    if calibration.stance is None:
        usual = 0.5 * (_UPS @ Y > 0.9)
    else:
        usual = 1.05 * (_UPS @ calibration.stance[:, 2] > 0.9)
    scores = upright * (1 + grounded) + usual * (1 + 0.4 * (grounded - buried))
    return list(UPRIGHT)[np.argmax(scores)]


def _fill(joints: Array, matrices: Array, mapped: Array, height: float) -> None:
    """Put the joints that have no bone where the standard body has them."""
    shoulders = joints[:, UPPER[:2]].mean(axis=1)
    between_shoulders = body.REST[UPPER[:2]].mean(axis=0)
    for joint in np.flatnonzero(~mapped):
        name, parent = JOINTS[joint], PARENTS[joint]
        if name in {"spine", "chest"}:
            above = next((j for j in _TRUNK[joint:] if mapped[j]), None)
            end = shoulders if above is None else joints[:, above]
            top = between_shoulders if above is None else body.REST[above]
            share = body.OFFSETS[joint, 2] / (top[2] - body.REST[parent, 2])
            joints[:, joint] = joints[:, parent] + share * (end - joints[:, parent])
        elif name in {"neck", "l_clavicle", "r_clavicle"}:
            offset = (body.REST[joint] - between_shoulders) * height
            joints[:, joint] = shoulders + matrices[:, INDEX["chest"]] @ offset
        else:
            offset = body.OFFSETS[joint] * height
            joints[:, joint] = joints[:, parent] + matrices[:, parent] @ offset


def _added_frames(joints: Array, first_axes: Array, rest_axes: Array) -> int:
    """How many of the first frames (n, joints, 3) hold a calibration pose and are not motion.

    That is a T-pose or the rest pose, which the body leaves in one jump.
    """
    directions = body.bone_directions(joints)
    steps = arrays.length(np.diff(directions, axis=0)).max(axis=1)
    count = int(np.argmax(steps > 1e-4)) + 1 if len(steps) else 0
    if not count or steps[count - 1] < np.radians(4):
        return 0
    after = steps[count : count + 3]
    if steps[count - 1] < (4 * np.median(after) if len(after) else np.radians(45)):
        return 0
    trunk, arms, legs = directions[0, 0], directions[0, [1, 2, 5, 6]], directions[0, [3, 4, 7, 8]]
    across = arrays.unit(joints[0, UPPER[0]] - joints[0, UPPER[1]])
    is_t_pose = (arms @ across * [1, 1, -1, -1]).min() > 0.9 and (legs @ trunk).max() < -0.85
    turned = first_axes @ np.swapaxes(rest_axes, -1, -2)
    return count if is_t_pose or np.ptp(turned, axis=0).max() < 0.01 else 0
