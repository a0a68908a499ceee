"""Long work as generators: each step is short, and the caller decides when to take the next.

A script runs the steps to the end, Blender takes them between redraws, and closing the generator
cancels the work.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

T = TypeVar("T")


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
    from concurrent.futures import ThreadPoolExecutor, wait

    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while not wait([future], timeout=0.02).done:
        yield Progress(text)
    return future.result()
