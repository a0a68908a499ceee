"""The controls' transforms that make a rig follow a fitted clip.

A plain rig is solved in one go. Where constraints have a say, Blender evaluates the answer on a
stand-in, and what it shows corrects the next one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from ...motion import body, retargeting, rotations
from ...motion.arrays import Array, angle, length, unit
from ...motion.clip import Clip
from ...motion.joints import INDEX
from ...motion.limbs import ENDS, LOWER
from ...motion.retargeting import Fitted
from ...progress import Progress, Steps
from . import kinematics, stand_in
from .armature import to_matrices, to_poses
from .controls import Role
from .target import Target

TOLERANCE = 2.0  # degrees that a limb may be off before the user is told
_CLOSE_ENOUGH = np.radians(0.5)
_ROUNDS = 5
_CHUNK = 1024  # frames solved at once
_EXTREMITIES = [*ENDS, INDEX["head"]]
_IDENTITY = np.eye(4, dtype=np.float32)


class Solution(NamedTuple):
    """Each control's locations (frames, 3) and quaternions (frames, 4).

    miss is the widest angle, in degrees, between the evaluated limbs or trunk and the clip's.
    """

    locations: dict[str, Array]
    turns: dict[str, Array]
    miss: float


def warning(obj: bpy.types.Object, miss: float) -> str:
    """What to tell the user about a miss, or nothing if it is small."""
    if miss <= TOLERANCE:
        return ""
    return (
        f"The constraints of '{obj.name}' keep a limb up to {miss:.0f}° off the motion. "
        "Switch it to FK, or mute its constraints, and apply again"
    )


def solve(scene: bpy.types.Scene, target: Target, fitted: Fitted) -> Steps[Solution]:
    """The transforms of a target's controls for every frame of a fitted clip."""
    count = len(fitted.clip)
    bases = {name: np.empty((count, 4, 4), np.float32) for name in target.controls.keyed}
    miss = 0.0
    for first in range(0, count, _CHUNK):
        yield Progress(f"Posing {target.obj.name}", first, count)
        rows = slice(first, first + _CHUNK)
        part = Fitted(fitted.clip.cut(first, rows.stop), fitted.heads[rows], fitted.turns[rows])
        if target.is_plain:
            found = _bases(target, part, None, target.neutral, target.bases)
            reached = target.body_of(kinematics.pose(target.links, target.bases | found, _IDENTITY))
        else:
            found, reached = yield from _measure_and_correct(scene, target, part)
        miss = max(miss, float(_misses(part.clip, reached).max()))
        for name, values in found.items():
            bases[name][rows] = values
    return Solution(
        {name: values[:, :3, 3] for name, values in bases.items()},
        {
            name: rotations.from_matrix(values[:, :3, :3] / target.scales[name])
            for name, values in bases.items()
        },
        float(np.degrees(miss)),
    )


def _misses(wanted: Clip, reached: Clip) -> Array:
    return angle(*map(body.bone_directions, (wanted.joints, reached.joints))).max(axis=1)


def _errors(wanted: Clip, reached: Clip) -> Array:
    """The worst angle (frames,) among the limbs, hands, feet and head."""
    undone = rotations.inverse(reached.rotations[:, _EXTREMITIES])
    twists = length(
        rotations.to_rotvec(rotations.multiply(wanted.rotations[:, _EXTREMITIES], undone))
    )
    return np.maximum(_misses(wanted, reached), twists.max(axis=1) / 2)


def _bases(
    target: Target,
    fitted: Fitted,
    planes: Array | None,
    seen: Mapping[str, Array],
    seen_bases: Mapping[str, Array],
) -> dict[str, Array]:
    """The controls' own matrices (frames, 4, 4), going by the poses seen with earlier ones.

    planes (frames, 4, 3, 3) are the limbs' turns from rest, for poles and swivels.
    """
    space = target.space.astype(np.float32)
    back = np.linalg.inv(space)
    rests, parents = target.figure.heads, retargeting.node_parents(target.figure)
    bases: dict[str, Array] = {}
    changes: dict[str | None, Array] = {None: _IDENTITY}
    for name, (node, role) in target.controls.keyed.items():
        if planes is not None and role in {Role.POLE, Role.SWIVEL}:
            turn = planes[:, LOWER.index(node)]
        else:
            turn = rotations.to_matrix(fitted.turns[:, node])
        move = to_matrices(fitted.heads[:, node] - turn @ rests[node], turn)
        wanted = back @ move @ (space @ target.neutral[name])

        link, anchor = target.links[name], target.controls.anchors[name]
        parent = _IDENTITY if link.parent is None else seen[link.parent]
        if name in target.reparented:
            parent = seen[name] @ np.linalg.inv(link.pose(_IDENTITY, seen_bases[name]))
        parent = changes[anchor] @ parent
        turning, moving = link.spaces(parent)
        axes = np.swapaxes(to_poses(turning).axes, -1, -2) @ to_poses(wanted).axes
        if role is Role.POLE:
            axes = _IDENTITY[:3, :3]
        elif role is Role.SWIVEL:
            axes = rotations.to_matrix(unit(rotations.from_matrix(axes) * [1, 0, 1, 0]))
        location = np.zeros((len(wanted), 3), np.float32)
        if not link.is_connected and _travels(target, name, parents):
            location = (np.linalg.inv(moving) @ wanted[..., 3:])[:, :3, 0]
        bases[name] = to_matrices(location, axes * target.scales[name]).astype(np.float32)
        changes[name] = link.pose(parent, bases[name]) @ np.linalg.inv(seen[name])
    return bases


def _travels(target: Target, name: str, parents: list[int]) -> bool:
    """Whether a control needs a location: what carries it is not what carries its joint."""
    keyed, anchor = target.controls.keyed, target.controls.anchors[name]
    node, role = keyed[name]
    if role is not Role.TURN or anchor is None:
        return role is not Role.SWIVEL
    above = parents[node]
    while above in target.figure.fixed:
        above = parents[above]
    return keyed[anchor].node not in {node, above}


def _measure_and_correct(
    scene: bpy.types.Scene, target: Target, fitted: Fitted
) -> Steps[tuple[dict[str, Array], Clip]]:
    """The best bases found in a few rounds, and the body that they give."""
    wanted_planes = retargeting.limb_planes(fitted.clip)
    planes = wanted_planes @ np.swapaxes(retargeting.limb_planes(target.figure.rest), -1, -2)
    bases = _bases(target, fitted, planes, target.neutral, target.bases)
    rows = np.arange(len(fitted.clip))
    poses = yield from _evaluate(scene, target, bases, rows)
    seen = dict(zip(target.watched, poses.swapaxes(0, 1), strict=True))
    for _ in range(_ROUNDS):
        reached = target.body_of(seen)
        errors = _errors(fitted.clip, reached)
        rows = rows[errors[rows] > _CLOSE_ENOUGH]
        if not len(rows):
            break
        swivels = wanted_planes @ np.swapaxes(retargeting.limb_planes(reached), -1, -2)
        planes = swivels @ planes
        tried = _bases(target, fitted, planes, seen, bases)
        shown = yield from _evaluate(scene, target, tried, rows)
        trial = poses.copy()
        trial[rows] = shown
        after = target.body_of(dict(zip(target.watched, trial.swapaxes(0, 1), strict=True)))
        gains = errors[rows] - _errors(fitted.clip, after)[rows]
        better = rows[gains > -_CLOSE_ENOUGH / 5]
        poses[better] = trial[better]
        for name, values in bases.items():
            values[better] = tried[name][better]
        rows = rows[gains > _CLOSE_ENOUGH / 5]
    return bases, target.body_of(seen)


def _evaluate(
    scene: bpy.types.Scene, target: Target, bases: Mapping[str, Array], rows: Array
) -> Steps[Array]:
    """The matrices (rows, watched bones, 4, 4) that Blender makes of some rows of bases."""

    def prepare(copy: stand_in.StandIn) -> None:
        copy.play_nothing()
        target.clear(copy.obj)

    def show(copy: stand_in.StandIn, row: int) -> bpy.types.Object:
        bones = copy.obj.pose.bones
        for name, values in bases.items():
            bones[name].matrix_basis = Matrix(values[rows[row]].tolist())
        return copy.go_to(scene.frame_current_final)

    text = f"Posing {target.obj.name}"
    _, poses = yield from stand_in.record(
        scene, target.obj, target.watched, len(rows), prepare, show, text
    )
    return poses
