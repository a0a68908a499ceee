"""Sampling an action and writing one, beside the loops that a script would use."""

from collections.abc import Iterator

import numpy as np

import kinesphere as ks
from kinesphere.motion import body
from kinesphere.motion.arrays import angle
from kinesphere.progress import finish

from .harness import Bench, Row, peak_megabytes, seconds

_FRAMES = 1000


def run(bench: Bench) -> Iterator[Row]:
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    ks.register()
    try:
        take = max((bench.data / "cmu" / "dance").glob("*.bvh"), key=lambda p: p.stat().st_size)
        yield from _sampling(take, _FRAMES * bench.size)
        yield from _writing(take, bench.data / "rigs" / "mixamo.fbx", _FRAMES * bench.size)
        yield Row("Sample and write: peak memory, with Blender", f"{peak_megabytes():.0f} MB")
    finally:
        ks.unregister()


def _to_and_fro(available: int, count: int):
    """Rows that play a take forwards and backwards until there are enough."""
    return np.resize(np.r_[1:available, available - 2 : 1 : -1], count)


def _speed(job: str, count: int, ours: float, peer: str, theirs: float, target: int) -> Row:
    return Row(
        f"{job}, {count:,} frames",
        f"{count / ours:,.0f} frames/s, {theirs / ours:.1f}×",
        f"{peer}: {count / theirs:,.0f} frames/s",
        f"{target}×",
        theirs / ours >= target,
    )


def _sampling(take, count: int) -> Iterator[Row]:
    import bpy

    from kinesphere.blender import compat
    from kinesphere.blender.transfer import curves, rig, sampling

    bpy.ops.import_anim.bvh(filepath=str(take))
    context, obj = bpy.context, bpy.context.object
    frames = np.arange(1, count + 1)
    for curve in compat.curves(obj.animation_data.action, obj):
        values = curves.evaluate(curve, 1.0 + _to_and_fro(len(curve.keyframe_points), count))
        curve.keyframe_points.clear()
        curve.keyframe_points.add(count)
        curve.keyframe_points.foreach_set("co", np.column_stack([frames, values]).ravel())
        curve.update()

    names = rig.rig_of(context, obj).bones
    bones = [obj.pose.bones[name] for name in dict.fromkeys(names)]
    posed = []

    def step_through(bones) -> None:
        posed.clear()
        for frame in frames.tolist():
            context.scene.frame_set(frame)
            world = obj.matrix_world
            posed.append({bone.name: world @ bone.matrix for bone in bones})

    bare = seconds(lambda: step_through([]), 3)
    theirs = seconds(lambda: step_through(bones), 3)
    ours = seconds(lambda: finish(sampling.sample_action(context, obj)))
    yield _speed("Sample an action", count, ours, "frame_set loop", theirs, 10)
    yield Row(
        "The same, against frame_set that reads no bones",
        f"{bare / ours:.1f}×",
        f"{count / bare:,.0f} frames/s",
    )

    heads = np.array([[pose[name].translation[:] for name in names] for pose in posed])
    clip = finish(sampling.sample_action(context, obj)).clip
    error = float(np.degrees(angle(*map(body.bone_directions, (heads, clip.joints))).max()))
    yield Row(
        "Sample an action: worst limb against Blender", f"{error:.4f}°", "", "0.1°", error < 0.1
    )
    bpy.data.objects.remove(obj)


def _writing(take, character, count: int) -> Iterator[Row]:
    import bpy

    from kinesphere.blender import compat
    from kinesphere.blender.transfer import curves, sampling, writing

    bpy.ops.import_scene.fbx(filepath=str(character))
    context = bpy.context
    obj = next(obj for obj in context.scene.objects if obj.type == "ARMATURE")
    source = ks.read_clip(take)
    clip = source.at(_to_and_fro(len(source), count), sampling.scene_fps(context.scene))
    ours = seconds(lambda: writing.write_action(context, obj, clip, "Ours"))

    # The peer is handed the finished values, and keys the same channels. Each of its keys takes
    # longer than the last, so it is timed on the first thousand frames only, to its advantage.
    channels: dict[str, list] = {}
    for curve in compat.curves(obj.animation_data.action, obj):
        channels.setdefault(curve.data_path, []).append(curve)
    moving = [
        (
            obj.path_resolve(path.rpartition(".")[0]),
            path.rpartition(".")[2],
            np.transpose([curves.evaluate(c, np.arange(1.0, count + 1)) for c in parts]).tolist(),
        )
        for path, parts in channels.items()
        if any(len(curve.keyframe_points) > 1 for curve in parts)
    ]

    def insert_keys() -> None:
        obj.animation_data.action = None
        for frame in range(_FRAMES):
            for bone, name, values in moving:
                setattr(bone, name, values[frame])
                bone.keyframe_insert(name, frame=frame + 1)

    theirs = seconds(insert_keys, 1) * count / _FRAMES
    yield _speed("Write an action", count, ours, "keyframe_insert", theirs, 20)
