"""Work beside the caller's own: its results, its failures, and stopping it."""

import threading
from itertools import count

import pytest

from mrdp.errors import InputError
from mrdp.progress import silent
from mrdp.simulation.background import Background

PATIENCE_S = 30


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    monkeypatch.setattr("mrdp.simulation.background.usable_cpus", lambda: 1)


def test_the_caller_runs_what_no_thread_has_started_and_gets_the_progress_of_the_rest():
    started, reported = threading.Event(), threading.Event()

    def slow(progress):
        progress("slow", 1, 2)
        started.set()
        return reported.wait(PATIENCE_S), threading.current_thread()

    with Background() as background:
        first = background.start(slow)
        second = background.start(lambda progress: threading.current_thread())
        assert started.wait(PATIENCE_S)
        assert second.result(silent) is threading.current_thread()
        was_reported, thread = first.result(
            lambda *report: report == ("slow", 1, 2) and reported.set()
        )
    assert was_reported
    assert thread is not threading.current_thread()


def test_a_failure_reaches_the_caller():
    def failing(progress):
        raise InputError("no")

    with Background() as background, pytest.raises(InputError, match="no"):
        background.start(failing).result(silent)


def test_an_interrupt_stops_the_work_and_leaves_no_thread():
    started, before = threading.Event(), set(threading.enumerate())

    def endless(progress):
        for done in count():
            started.set()
            progress("endless", done, 0)

    def interrupted():
        with Background() as background:
            background.start(endless)
            background.start(endless)
            assert started.wait(PATIENCE_S)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert set(threading.enumerate()) <= before
