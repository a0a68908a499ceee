"""What is saved with an armature and with an action."""

import bpy

from ...motion.joints import MAPPED, title

OVERRIDABLE = {"LIBRARY_OVERRIDABLE"}


class KinesphereRig(bpy.types.PropertyGroup):
    """`object.kinesphere`: the name of the bone at each joint."""

    __annotations__ = {
        "refusal": bpy.props.StringProperty(
            description="Why the last detection failed", options={"HIDDEN"}, override=OVERRIDABLE
        ),
        "has_preset": bpy.props.BoolProperty(
            description="The map came from a preset, or was saved as one",
            options={"HIDDEN"},
            override=OVERRIDABLE,
        ),
        **{
            joint: bpy.props.StringProperty(
                name=title(joint),
                description=f"The bone whose head lies at the {title(joint).lower()}",
                override=OVERRIDABLE,
            )
            for joint in MAPPED
        },
    }


class KinesphereAction(bpy.types.PropertyGroup):
    """`action.kinesphere`."""

    fps: bpy.props.FloatProperty(
        name="Source Rate",
        description="Frames of this action in one second of the performance. "
        "0 uses the scene's rate",
        min=0,
        max=10_000,
        soft_max=240,
        step=100,
        options=set(),
        override=OVERRIDABLE,
    )
