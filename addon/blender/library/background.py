"""Library work away from Blender's main thread, where waiting for the disk would show."""

from __future__ import annotations

from typing import TypeVar

from ...progress import Progress, Steps

T = TypeVar("T")

_STEP = 0.01  # seconds
_FAREWELL = 0.08  # seconds to wait for cancelled work, which otherwise ends by itself


def on_thread(steps: Steps[T]) -> Steps[T]:
    """Take the steps on a thread, and pass on their progress. They must not touch bpy.

    Cancelling ends them after the step that is under way.
    """
    from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
    from threading import Event

    from ...progress import finish

    latest, cancelled = Progress("Starting"), Event()

    def note(progress: Progress) -> None:
        nonlocal latest
        latest = progress
        if cancelled.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(1, "kinesphere-library")
    future = pool.submit(finish, steps, note)
    pool.shutdown(wait=False)
    try:
        while not wait([future], _STEP).done:
            yield latest
        return future.result()
    finally:
        cancelled.set()
        wait([future], _FAREWELL)
