"""The Library panel."""

import bpy


class Settings(bpy.types.PropertyGroup):
    path: bpy.props.StringProperty(name="Library", subtype="FILE_PATH")


classes = (Settings,)
