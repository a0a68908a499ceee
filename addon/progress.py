"""Long work as generators: each step is short, and the caller decides when to take the next.

A script runs the steps to the end, Blender takes them between redraws, and closing the generator
cancels the work.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")

_STEP = 0.01  # seconds that a step waits for a thread
_FAREWELL = 0.08  # seconds to wait for cancelled steps, which otherwise end by themselves


class Progress(NamedTuple):
    """How far the work has come. A total of 0 means that the end is not known."""

    text: str
    done: int = 0
    total: int = 0


Steps = Generator[Progress, None, T]


def finish(steps: Steps[T], report: Callable[[Progress], None] | None = None) -> T:
    """Take all the steps and return their result."""
    try:
        while True:
            progress = next(steps)
            if report:
                report(progress)
    except StopIteration as stop:
        return stop.value
    finally:
        steps.close()


def in_thread(work: Callable[[], T], text: str) -> Steps[T]:
    """Run work that cannot be cut into steps on a thread. It must not touch bpy.

    Cancelling abandons the thread, which ends by itself.
    """
    future = _begin(work)
    while not _ends(future, _STEP):
        yield Progress(text)
    return future.result()


def on_thread(steps: Steps[T]) -> Steps[T]:
    """Take steps that may wait for the disk on a thread, and pass on their progress.

    They must not touch bpy. Cancelling ends them after the step that is under way.
    """
    latest, cancelled = Progress("Starting"), False

    def note(progress: Progress) -> None:
        nonlocal latest
        latest = progress
        if cancelled:
            raise GeneratorExit

    future = _begin(lambda: finish(steps, note))
    try:
        while not _ends(future, _STEP):
            yield latest
        return future.result()
    finally:
        cancelled = True
        _ends(future, _FAREWELL)


def _begin(work: Callable[[], T]) -> Future[T]:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(1, "kinesphere-work")
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future


def _ends(future: Future[T], seconds: float) -> bool:
    from concurrent.futures import wait

    return bool(wait([future], seconds).done)
