"""An armature's bone map."""

import bpy

from ...motion.joints import MAPPED


def bone_map(context: bpy.types.Context, obj: bpy.types.Object) -> dict[str, str]:
    """The name of the bone at each joint that the rig has, detected first if need be."""
    from ...motion.humanoid.recognition import recognise
    from ..transfer.armature import skeleton_of

    if not any(getattr(obj.kinesphere, joint) for joint in MAPPED):
        skeleton = skeleton_of(obj)
        for joint, bone in recognise(skeleton).items():
            setattr(obj.kinesphere, joint, skeleton.names[bone])
    return {joint: name for joint in MAPPED if (name := getattr(obj.kinesphere, joint))}
