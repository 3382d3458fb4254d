"""Work beside the caller's own: its results, its failures, and stopping it."""

import threading
from itertools import count

import pytest

from mrdp.errors import InputError
from mrdp.progress import silent
from mrdp.simulation.background import start, thread_pool

PATIENCE_S = 30


def test_the_caller_runs_what_no_thread_has_started_and_gets_the_progress_of_the_rest():
    started, reported = threading.Event(), threading.Event()

    def slow(progress):
        progress("slow", 1, 2)
        started.set()
        return reported.wait(PATIENCE_S), threading.current_thread()

    with thread_pool(1) as pool:
        first = start(pool, slow)
        second = start(pool, lambda progress: threading.current_thread())
        assert started.wait(PATIENCE_S)
        assert second(silent) is threading.current_thread()
        was_reported, thread = first(lambda *report: report == ("slow", 1, 2) and reported.set())
    assert was_reported
    assert thread is not threading.current_thread()


def test_a_failure_reaches_the_caller():
    def failing(progress):
        raise InputError("no")

    with thread_pool(1) as pool, pytest.raises(InputError, match="no"):
        start(pool, failing)(silent)


def test_an_interrupt_stops_the_work_and_leaves_no_thread():
    started, before = threading.Event(), set(threading.enumerate())

    def endless(progress):
        for done in count():
            started.set()
            progress("endless", done, 0)

    def interrupted():
        with thread_pool(1) as pool:
            start(pool, endless)
            start(pool, endless)
            assert started.wait(PATIENCE_S)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert set(threading.enumerate()) <= before
