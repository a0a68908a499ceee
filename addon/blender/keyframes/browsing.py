"""Long work on a file that the user picks first."""

import bpy

from .. import jobs


class FileJob(jobs.Job):
    """Mix-in for a job whose button opens the file browser, and which starts when that closes."""

    holds_scene = False

    def browse(self, context: bpy.types.Context, _event: bpy.types.Event) -> None:
        context.window_manager.fileselect_add(self)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self._browsing = True
        self.browse(context, event)
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        if getattr(self, "_browsing", False):
            self._browsing = False
            return self.start(context)
        return super().execute(context)
