"""The Rig panel."""

import bpy

from .properties import KinesphereAction, KinesphereRig

classes = (KinesphereRig, KinesphereAction)


def register() -> None:
    overridable = {"LIBRARY_OVERRIDABLE"}
    bpy.types.Object.kinesphere = bpy.props.PointerProperty(
        type=KinesphereRig, override=overridable
    )
    bpy.types.Action.kinesphere = bpy.props.PointerProperty(
        type=KinesphereAction, override=overridable
    )


def unregister() -> None:
    del bpy.types.Object.kinesphere, bpy.types.Action.kinesphere
