"""Operators that fill the library and keep it in order."""

from __future__ import annotations

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import bpy

from ...errors import KinesphereError
from ...progress import Steps, in_thread
from .. import jobs, session, sidebar
from . import actions, browser, listing
from .background import on_thread

if TYPE_CHECKING:
    from ...library.entries import Entry, Report

PANEL = "library"
APPLYING = "library clip"  # a job of its own, so that it need not wait for indexing
_REPORTED = 100  # skipped files that are named in the Info log


class _Indexing(jobs.Job):
    """Mix-in for a job that ends with a report."""

    panel = PANEL

    def conclude(self: bpy.types.Operator, report: Report) -> None:
        browser.state.skipped = report.skipped
        browser.refresh(bpy.context)
        for skipped in report.skipped[:_REPORTED]:
            self.report({"WARNING"}, f"Skipped {skipped}")
        self.report({"WARNING" if report.skipped or report.missing else "INFO"}, str(report))


def _crew() -> Steps[dict[str, Any]]:
    """Who reads the files, as keywords for the library."""
    # The first import takes longer than a step may.
    yield from in_thread(partial(import_module, "...library.worker", __package__), "Starting")
    from ...library.pool import cores
    from ..importing.readers import readers

    # Parsing even one file in this process could hold up the interface.
    return {"workers": cores() if jobs.is_running(PANEL) else None, "readers": readers()}


class KINESPHERE_OT_index_actions(_Indexing, bpy.types.Operator):
    bl_idname = "kinesphere.index_actions"
    bl_label = "Index Actions"
    bl_description = "Add all of the active armature's actions to the library, or update them there"

    only_active: bpy.props.BoolProperty(
        name="Only Active",
        description="Index only the action that the armature is playing",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(
        cls, _context: bpy.types.Context, properties: bpy.types.OperatorProperties
    ) -> str:
        if properties.only_active:
            return "Add the active armature's current action to the library, or update it there"
        return cls.bl_description

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return sidebar.poll_armature(cls, context)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..transfer.sampling import actions_of

        obj = sidebar.active_armature(context)
        assert obj
        active = obj.animation_data and obj.animation_data.action
        chosen = [active] if self.only_active else actions_of(obj)
        if not any(chosen):
            raise KinesphereError(
                f"'{obj.name}' has no action. Animate it, or assign one in the Action Editor"
            )
        self.conclude((yield from actions.index(context, obj, chosen)))


class KINESPHERE_OT_index_folder(_Indexing, bpy.types.Operator):
    bl_idname = "kinesphere.index_folder"
    bl_label = "Index Folder"
    bl_description = (
        "Add the motion files in a folder and its sub-folders to the library: BVH, ASF/AMC, joint "
        "tracks, FBX, glTF, VRM and .blend"
    )
    holds_scene = False

    directory: bpy.props.StringProperty(
        name="Folder", description="Folder to index", subtype="DIR_PATH", options={"HIDDEN"}
    )
    label: bpy.props.StringProperty(
        name="Label",
        description="Label for all of the clips. Leave empty to label each by the folder it is in",
        options={"SKIP_SAVE"},
    )
    fps: bpy.props.FloatProperty(
        name="Frame Rate",
        description="Frames a second at which the files were recorded. 0 takes it from each file",
        min=0,
        soft_max=240,
        options={"SKIP_SAVE"},
    )
    unit: bpy.props.FloatProperty(
        name="Unit",
        description="Meters in one unit of the files, such as 0.01 for centimeters. 0 works it "
        "out from the size of each body",
        min=0,
        soft_max=1,
        precision=4,
        options={"SKIP_SAVE"},
    )
    up: bpy.props.EnumProperty(
        name="Up",
        description="Axis that points up in the files",
        items=[
            ("AUTO", "Automatic", "Work it out from each file's motion"),
            *((a, a, f"The files have {a} up") for a in ("X", "Y", "Z", "-X", "-Y", "-Z")),
        ],
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        if self.properties.is_property_set("directory", ghost=False):
            return self.start(context)
        self._browsing = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        if getattr(self, "_browsing", False):
            self._browsing = False
            return self.start(context)
        return super().execute(context)

    def steps(self, _context: bpy.types.Context) -> Steps[None]:
        if not self.directory:
            raise KinesphereError("No folder was chosen. Choose one that holds motion files")
        folder = bpy.path.abspath(self.directory)
        options = {name: getattr(self, name) or None for name in ("label", "fps", "unit")}
        options["up"] = None if self.up == "AUTO" else self.up
        crew = yield from _crew()
        report = yield from on_thread(session.library()._add([folder], options, **crew))
        if not any(vars(report).values()):
            raise KinesphereError(f"There are no motion files in '{folder}'. Choose another folder")
        self.conclude(report)


class KINESPHERE_OT_rescan_library(_Indexing, bpy.types.Operator):
    bl_idname = "kinesphere.rescan_library"
    bl_label = "Rescan"
    bl_description = "Look for new, changed and moved files in the folders that were indexed"
    holds_scene = False

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        cls.poll_message_set("Index a folder first")
        return listing.summary().path is not None

    def steps(self, _context: bpy.types.Context) -> Steps[None]:
        crew = yield from _crew()
        self.conclude((yield from on_thread(session.library()._rescan(**crew))))


class _OnClips(jobs.Command):
    """Mix-in for an operator on the selected clip, or on all that the filter lets through."""

    listed: bpy.props.BoolProperty(
        name="All Listed",
        description="Act on every clip that the filter lets through, not only the selected one",
        options={"HIDDEN", "SKIP_SAVE"},
    )

    @classmethod
    def poll(cls: type[bpy.types.Operator], context: bpy.types.Context) -> bool:
        return _poll_clips(cls, context)

    def targets(self, context: bpy.types.Context) -> list[Entry]:
        """Once a dialog has named them, they stay the same whatever happens to the list."""
        if not hasattr(self, "_targets"):
            clip = _selected(context)
            self._targets = browser.state.shown if self.listed else [clip]
        return self._targets

    def subject(self, context: bpy.types.Context) -> str:
        clips = self.targets(context)
        return f"'{clips[0].name}'" if len(clips) == 1 else f"{len(clips):,} Clips"


def _poll_clips(operator: type[bpy.types.Operator], context: bpy.types.Context) -> bool:
    if not listing.has_clips():
        operator.poll_message_set("The library has no clips")
        return False
    if context.window_manager.kinesphere_clips.filter and not browser.state.shown:
        operator.poll_message_set("No clip passes the filter")
        return False
    return True


def _selected(context: bpy.types.Context) -> Entry:
    browser.refresh(context)
    if (clip := browser.selected(context)) is None:
        raise KinesphereError("No clip is selected. Choose one in the Library panel")
    return clip


class KINESPHERE_OT_relabel_clips(_OnClips, bpy.types.Operator):
    bl_idname = "kinesphere.relabel_clips"
    bl_label = "Relabel"
    bl_description = "Say what kind of motion this is. Indexing never changes a label that you give"
    bl_property = "label"

    label: bpy.props.StringProperty(
        name="Label",
        description="Kind of motion, such as 'walk'. Leave empty for none",
        search=lambda _self, _context, _text: sorted({c.label for c in browser.state.clips} - {""}),
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        if not (clip := browser.selected(context)):
            return self.execute(context)
        self.label = clip.label
        title = f"Relabel {self.subject(context)}"
        return context.window_manager.invoke_props_dialog(self, title=title, translate=False)

    def run(self, context: bpy.types.Context) -> None:
        session.library().relabel(self.targets(context), self.label)
        browser.refresh(context)


class KINESPHERE_OT_remove_clips(_OnClips, bpy.types.Operator):
    bl_idname = "kinesphere.remove_clips"
    bl_label = "Remove"
    bl_description = "Take clips out of the library. Their files and actions are not touched"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not browser.selected(context):
            return self.execute(context)
        return context.window_manager.invoke_confirm(
            self,
            event,
            title=f"Remove {self.subject(context)}?",
            message="This cannot be undone, but the source can be indexed again.",
            confirm_text="Remove",
            translate=False,
        )

    def run(self, context: bpy.types.Context) -> None:
        session.library().remove(self.targets(context))
        browser.refresh(context)


class KINESPHERE_OT_apply_clip(jobs.Job, bpy.types.Operator):
    bl_idname = "kinesphere.apply_clip"
    bl_label = "Apply Clip"
    bl_description = "Put the selected clip on the active armature as a new action"
    bl_options = {"REGISTER", "UNDO"}
    panel = APPLYING

    in_place: bpy.props.BoolProperty(
        name="In Place", description="Leave out the travel over the ground"
    )
    as_strip: bpy.props.BoolProperty(
        name="As NLA Strip",
        description="Add the action to a new NLA track instead of assigning it",
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return _poll_clips(cls, context) and sidebar.poll_armature(cls, context)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..transfer.writing import write_steps

        entry = _selected(context)
        held = session.library()._store.entries().get(entry.id)
        if held is None:
            raise KinesphereError(f"'{entry.name}' has just been removed. Choose another clip")
        obj, options = sidebar.active_armature(context), self.as_keywords()
        clip = yield from in_thread(held.load, f"Loading {held.name}")
        written = yield from write_steps(context, obj, clip, held.name, **options)
        if written.warning:
            self.report({"WARNING"}, written.warning)


class KINESPHERE_OT_copy_skipped(jobs.Command, bpy.types.Operator):
    bl_idname = "kinesphere.copy_skipped"
    bl_label = "Copy List"
    bl_description = "Copy the full path and the cause of everything that was skipped"
    bl_options = {"INTERNAL"}

    def run(self, context: bpy.types.Context) -> None:
        context.window_manager.clipboard = "\n".join(map(str, browser.state.skipped))
