"""A copy of an armature in a scene of its own, for Blender to evaluate.

Stepping through the user's scene would wipe unkeyed poses on every object, and deform every mesh on
every frame. The copy costs neither, and it never outlives a step of work, so it is never saved.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import bpy
import numpy as np

from ...motion.arrays import Array
from ...progress import Progress, Steps
from .armature import pose_matrices

_STEP = 0.07  # seconds


class StandIn:
    """The copy, `obj`, which may be changed at will."""

    def __init__(self, obj: bpy.types.Object, scene: bpy.types.Scene) -> None:
        self.obj = obj
        self._scene = scene

    def go_to(self, frame: float) -> bpy.types.Object:
        """The copy as evaluated at a frame."""
        whole, part = divmod(frame, 1)
        self._scene.frame_set(int(whole), subframe=part)
        return self.obj.evaluated_get(self._scene.view_layers[0].depsgraph)

    def play_nothing(self) -> None:
        """Take off the action and the NLA. Drivers stay."""
        data = self.obj.animation_data_create()
        data.use_tweak_mode = data.use_nla = False
        data.action = None
        data.action_blend_type, data.action_influence = "REPLACE", 1


def _references(obj: bpy.types.Object) -> Iterator[tuple[bpy.types.bpy_struct, str]]:
    """The properties through which other objects move an object or its bones."""
    yield obj, "parent"
    for owner in (obj, *(obj.pose.bones if obj.pose else ())):
        for constraint in owner.constraints:
            for holder in (constraint, *getattr(constraint, "targets", ())):
                yield from ((holder, name) for name in ("target", "pole_target"))


def _followers(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """Objects that both move a rig and move with it, as IK targets parented to it do."""
    leaders: dict[bpy.types.Object, set[bpy.types.Object]] = {}
    waiting = [obj]
    while waiting:
        if (current := waiting.pop()) not in leaders:
            found = {getattr(holder, name, None) for holder, name in _references(current)}
            leaders[current] = {other for other in found if isinstance(other, bpy.types.Object)}
            waiting += leaders[current]
    group = [obj]
    for member in group:
        group += [other for other, led in leaders.items() if member in led and other not in group]
    return group[1:]


@contextmanager
def copy_of(scene: bpy.types.Scene, obj: bpy.types.Object) -> Iterator[StandIn]:
    """A stand-in for an armature, for as long as the block lasts."""
    followers = _followers(obj)
    stage = bpy.data.scenes.new(".Kinesphere")
    made = [stage]
    try:
        stage.render.fps, stage.render.fps_base = scene.render.fps, scene.render.fps_base
        copies = {original: original.copy() for original in (obj, *followers)}
        made += copies.values()
        for copy in copies.values() if followers else ():
            for holder, name in _references(copy):
                if (other := copies.get(getattr(holder, name, None))) is not None:
                    inverse = copy.matrix_parent_inverse.copy()  # Setting a parent clears it.
                    setattr(holder, name, other)
                    copy.matrix_parent_inverse = inverse
        copy = copies[obj]
        if obj.data.pose_position == "REST":
            copy.data = obj.data.copy()
            made.append(copy.data)
            copy.data.pose_position = "POSE"
        copy.hide_viewport = False
        stage.collection.objects.link(copy)
        yield StandIn(copy, stage)
    finally:
        bpy.data.batch_remove(made)


def record(
    scene: bpy.types.Scene,
    obj: bpy.types.Object,
    bones: Sequence[str],
    count: int,
    prepare: Callable[[StandIn], None],
    show: Callable[[StandIn, int], bpy.types.Object],
    text: str,
) -> Steps[tuple[Array, Array]]:
    """The matrices of a stand-in (count, 4, 4) and of some of its bones (count, bones, 4, 4).

    prepare sets a new stand-in up, and show evaluates it for one row.
    """
    worlds = np.empty((count, 4, 4), np.float32)
    poses = np.empty((count, len(bones), 4, 4), np.float32)
    row = 0
    while row < count:
        yield Progress(text, row, count)
        began = time.perf_counter()
        with copy_of(scene, obj) as stand_in:
            prepare(stand_in)
            deadline = np.inf
            while row < count and time.perf_counter() < deadline:
                evaluated = show(stand_in, row)
                worlds[row], poses[row] = evaluated.matrix_world, pose_matrices(evaluated, bones)
                row += 1
                if deadline == np.inf:
                    # A rig that is slow to set up must not spend all its time on that.
                    deadline = began + max(_STEP, 2 * (time.perf_counter() - began))
    return worlds, poses
