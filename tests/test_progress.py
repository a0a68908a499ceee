import threading
import time

import pytest

from kinesphere.progress import Progress, finish, in_thread, on_thread


def test_finish_reports_each_step_and_returns_the_result():
    def steps():
        yield Progress("one", 1, 2)
        yield Progress("two", 2, 2)
        return "result"

    seen = []
    assert finish(steps(), seen.append) == "result"
    assert [progress.done for progress in seen] == [1, 2]


def test_a_thread_hands_back_its_result_or_its_error():
    assert finish(in_thread(lambda: time.sleep(0.05) or 7, "Working")) == 7
    with pytest.raises(ZeroDivisionError):
        finish(in_thread(lambda: 1 / 0, "Working"))


def test_closing_steps_on_a_thread_ends_them():
    ended = threading.Event()

    def endless():
        try:
            while True:
                yield Progress("Working")
        finally:
            ended.set()

    steps = on_thread(endless())
    next(steps)
    steps.close()
    assert ended.wait(10)
