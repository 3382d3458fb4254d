"""The history on a block device: through power cuts, and through the device's own faults."""

import pytest

from mrdp.errors import DeviceError
from support.two_builds import busy_case

START = 23_000_000
SETUP = f"""
class Storage:
    def __init__(self, held=None):
        self.held = held or [bytes(range(256))] * mrdp_core.BLOCKS
        self.snapshots, self.reads = [], 0

    def readblocks(self, block, buffer):
        self.reads += 1
        buffer[:] = self.held[block]

    def writeblocks(self, block, buffer):
        self.held[block] = bytes(buffer)
        self.snapshots.append(self.held[:])

def week():
    return ((300 + i % 701, i % 1440) for i in range(10_080))

def step(controller, minute):
    return controller.step({START} + minute, 9000, 400 + minute, 50)

storage = Storage()
controller = mrdp_core.Controller(tables, storage)
controller.seed(week(), {START})
storage.snapshots = []
"""


@pytest.fixture
def board(session_on_each_arch):
    session_on_each_arch.put("tables", busy_case(10).tables("stochastic"))
    session_on_each_arch.run(SETUP)
    return session_on_each_arch


def test_it_decides_as_it_does_with_the_history_in_the_heap(board):
    board.run(f"other = mrdp_core.Controller(tables); other.seed(week(), {START})")
    for minute in range(1, 40):
        ours, theirs = board.value_of(f"step(controller, {minute}), step(other, {minute})")
        assert ours == theirs
        board.run("controller.release()" if minute % 3 else "other.release()")


@pytest.mark.parametrize("gap_min", [1, 300])
def test_a_power_cut_after_any_write_keeps_the_week(board, gap_min):
    # A long gap is filled once a second minute confirms the new time.
    board.run(f"step(controller, 1); step(controller, {gap_min}); storage.snapshots.clear()")
    board.run(f"step(controller, 1 + {gap_min})")
    board.run(f"wanted = step(controller, 2 + {gap_min}); cuts = storage.snapshots[:-3]")
    cuts = board.value_of("len(cuts)")
    assert cuts >= 3 + gap_min // 64
    for cut in range(cuts):
        board.run(f"again = mrdp_core.Controller(tables, Storage(cuts[{cut}]))")
        assert board.value_of("again.status()['history_min']") == 10_080
        board.run(f"step(again, 1 + {gap_min})")
        assert board.value_of(f"step(again, 2 + {gap_min}) == wanted")


def test_the_cache_holds_several_blocks_while_a_gap_is_filled(board):
    board.run("step(controller, 1); controller.release(); storage.snapshots.clear()")
    board.run("step(controller, 9)")
    assert board.value_of("len(storage.snapshots)") == 3
    assert board.value_of("mrdp_core.Controller(tables, storage).status()['history_min']") == 10_080


def test_a_damaged_history_is_dropped_and_not_planned_on(board):
    board.run("storage.held[70] = bytes(256); again = mrdp_core.Controller(tables, storage)")
    assert board.value_of("again.status()['history_min']") == 0
    assert board.value_of("step(again, 1)[2] & mrdp_core.FLAG_LEARNING")


def test_a_step_reads_and_writes_within_its_budget(board):
    board.run("step(controller, 1); storage.reads = 0; storage.snapshots.clear()")
    board.run("step(controller, 2)")
    assert board.value_of("len(storage.snapshots)") == 3
    assert 158 <= board.value_of("storage.reads") <= 700


@pytest.mark.parametrize(
    ("method", "deed", "error"),
    [
        ("readblocks", "1 // 0", "ZeroDivisionError"),
        ("writeblocks", "1 // 0", "ZeroDivisionError"),
        ("readblocks", "controller.release()", "RuntimeError"),
        ("writeblocks", "step(controller, 2)", "RuntimeError"),
        ("readblocks", "buffer.extend(b'x')", "ValueError.*resized"),
    ],
)
def test_a_storage_that_fails_stops_the_controller(board, method, deed, error):
    board.run(f"storage.{method} = lambda block, buffer: {deed}")
    with pytest.raises(DeviceError, match=error):
        board.run("step(controller, 1)")
    board.run(f"del storage.{method}")
    with pytest.raises(DeviceError, match="RuntimeError"):
        board.run("step(controller, 1)")
    assert board.value_of("mrdp_core.Controller(tables, storage).status()['history_min']") == 10_080
