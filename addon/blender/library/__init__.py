"""The Library panel: indexing, and the list of clips."""

import bpy

from . import browser, clips, operators, panel, properties

Settings = properties.LibrarySettings

classes = (
    Settings,
    browser.ClipRow,
    browser.ClipList,
    operators.KINESPHERE_OT_index_actions,
    operators.KINESPHERE_OT_index_folder,
    operators.KINESPHERE_OT_rescan_library,
    clips.KINESPHERE_OT_relabel_clips,
    clips.KINESPHERE_OT_remove_clips,
    clips.KINESPHERE_OT_apply_clip,
    operators.KINESPHERE_OT_copy_skipped,
    panel.KINESPHERE_UL_clips,
    panel.KINESPHERE_MT_library,
    panel.KINESPHERE_PT_library,
    panel.KINESPHERE_PT_library_skipped,
    panel.KINESPHERE_PT_library_options,
)


def register() -> None:
    bpy.types.WindowManager.kinesphere_clips = bpy.props.PointerProperty(type=browser.ClipList)


def unregister() -> None:
    del bpy.types.WindowManager.kinesphere_clips


reset = browser.reset
