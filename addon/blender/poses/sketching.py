"""The operator with which a stick figure is clicked into the viewport."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import bpy

from ...progress import finish
from .. import jobs, overlays
from . import live
from .operators import poll_library, show

if TYPE_CHECKING:
    from .sketch import Point, Sketch

KEYS = (
    ("MOUSE_LMB", "Place or Drag"),
    ("EVENT_S", "Skip Joint"),
    ("EVENT_Z", "Undo Joint"),
    ("EVENT_RETURN", "Finish"),
)

_OVERLAY = "sketch"
_FINISHING = {"RET", "NUMPAD_ENTER", "ESC", "RIGHTMOUSE"}
_DRAG = 3  # pixels that the mouse must move for a press on a joint to drag it


@dataclass(eq=False)
class _Sitting:
    """A sketch under way. Its viewport is known by address, as a reference would outlive it."""

    sketch: Sketch
    area: int
    held: int | None = None  # the point that the mouse is down on
    pressed: Point | None = None  # where, until it has moved far enough to be a drag

    def viewport(self) -> bpy.types.Area | None:
        windows = bpy.context.window_manager.windows
        areas = (area for window in windows for area in window.screen.areas)
        return next((a for a in areas if a.as_pointer() == self.area and a.type == "VIEW_3D"), None)

    def handle(self, event: bpy.types.Event, region: bpy.types.Region) -> bool:
        """Act on an event in the viewport, and tell whether it was meant for the sketch."""
        sketch, mouse = self.sketch, (event.mouse_x - region.x, event.mouse_y - region.y)
        if self.held is not None:
            self._drag(event, region, mouse, self.held)
        elif event.value != "PRESS" or event.alt:
            return False
        elif event.type == "LEFTMOUSE":
            self.held, self.pressed = sketch.near(region, mouse), mouse
            if self.held is None and sketch.add(region, mouse):
                self.held, self.pressed = len(sketch.points) - 1, None
        elif event.type in {"S", "SPACE"} and not (event.ctrl or event.oskey):
            sketch.points += [None] if sketch.next_joint else []
        elif event.type in {"Z", "BACK_SPACE"} and sketch.points:
            sketch.points.pop()
        else:
            return False
        return True

    def _drag(
        self, event: bpy.types.Event, region: bpy.types.Region, mouse: Point, held: int
    ) -> None:
        if self.pressed and math.dist(mouse, self.pressed) > _DRAG:
            self.pressed = None
        if not self.pressed:
            self.sketch.move(held, region, mouse)
        if event.type == "LEFTMOUSE" and event.value == "RELEASE":
            if self.pressed:  # A click on a joint, where the next one lies behind it.
                self.sketch.add(region, mouse)
            self.held = None


_sitting: _Sitting | None = None
_last: dict[str, Point] = {}


def is_sketching() -> bool:
    return _sitting is not None


def reset() -> None:
    _end()
    _last.clear()


def _end() -> None:
    global _sitting
    if _sitting:
        _last.clear()
        _last.update(_sitting.sketch.pose)
        _sitting = None
        live.end_sketch()
        overlays.hide(_OVERLAY)


def _draw() -> None:
    area, region = bpy.context.area, bpy.context.region
    if _sitting and area.as_pointer() == _sitting.area:
        sides = (r for r in area.regions if r.type in {"TOOLS", "UI"} and r.alignment == "LEFT")
        _sitting.sketch.draw(region, max((r.x + r.width - region.x for r in sides), default=0))


def _region_under(area: bpy.types.Area, event: bpy.types.Event) -> bpy.types.Region | None:
    """The 3D region under the mouse, unless the sidebar, a header or the toolbar covers it."""
    under = [
        region
        for region in area.regions
        if 0 <= event.mouse_x - region.x < region.width
        and 0 <= event.mouse_y - region.y < region.height
    ]
    return under[0] if [region.type for region in under] == ["WINDOW"] else None


class KINESPHERE_OT_sketch_pose(jobs.Command, bpy.types.Operator):
    """Click a stick figure's joints in the viewport, and see matching poses after each click"""

    bl_idname = "kinesphere.sketch_pose"
    bl_label = "Sketch Pose"

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        return is_sketching() or poll_library(cls)

    def execute(self, context: bpy.types.Context) -> set[str]:
        """A script cannot click, so it searches for the latest sketch."""
        _end()
        if not _last:
            self.report({"WARNING"}, "Nothing is sketched yet. Press Sketch in a 3D viewport")
            return {"CANCELLED"}
        return jobs.Command.execute(self, context)

    def run(self, context: bpy.types.Context) -> None:
        from .searching import from_points

        finish(show(from_points(context, _last)))

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        global _sitting
        from .sketch import Sketch
        from .viewing import viewports

        if is_sketching():
            _end()
            return {"FINISHED"}
        area = next(viewports(context), None)
        if bpy.app.background or not area:
            return self.execute(context)
        self._sitting = _sitting = _Sitting(Sketch(), area.as_pointer())
        overlays.show(_OVERLAY, bpy.types.SpaceView3D, _draw, "POST_PIXEL")
        live.follow_sketch({})
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, _context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        sitting = self._sitting
        if sitting is not _sitting:
            return {"CANCELLED", "PASS_THROUGH"}
        if not (area := sitting.viewport()):
            _end()
            return {"CANCELLED", "PASS_THROUGH"}
        region = _region_under(area, event)
        if event.value == "PRESS" and event.type in (_FINISHING if region else {"ESC"}):
            _end()
            return {"FINISHED"}
        if not region:
            sitting.held = None
        if not region or not sitting.handle(event, region):
            return {"PASS_THROUGH"}
        live.follow_sketch(sitting.sketch.pose)
        area.tag_redraw()
        return {"RUNNING_MODAL"}

    def cancel(self, _context: bpy.types.Context) -> None:
        if getattr(self, "_sitting", None) is _sitting:
            _end()
