"""What a scene stores about its library."""

import bpy

# From 4.5, a path that starts with // is shown as an error unless the property allows it.
RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


class LibrarySettings(bpy.types.PropertyGroup):
    path: bpy.props.StringProperty(
        name="Library",
        description="File that holds the clips and their labels, created when first needed. "
        "Leave empty to use the default library",
        subtype="FILE_PATH",
        options=RELATIVE,
    )
    # By this the library knows the file's actions again after it is saved, renamed or moved.
    file_id: bpy.props.StringProperty(options={"HIDDEN"})
