"""Nothing that Python does to the module crashes it."""

import os
from pathlib import Path

from mrdp.provision.prices import build_prices
from support.two_builds import busy_case

FUZZ = Path(__file__).parents[1] / "support" / "micropython_misuse.py"
SEEDS = range(20 if os.environ.get("MRDP_ACCEPTANCE") in ("all", "exact") else 1)


def provide(session):
    case = busy_case(10)
    tables = case.tables("stochastic")
    session.put("tables", tables)
    session.put("prices", build_prices(case.site, case.period.clock, tables, case.start_minute))


def test_seeded_misuse(session_on_each_arch):
    provide(session_on_each_arch)
    session_on_each_arch.run(FUZZ.read_text())
    for seed in SEEDS:
        counts = session_on_each_arch.value_of(f"misuse({seed}, 1500)")
        assert counts.pop("plan")[0] > 100
        assert len(counts) == 10
        assert all(content for content, _ in counts.values()), counts
        assert sum(refused for _, refused in counts.values()) > 200


def test_a_step_is_refused_where_the_stack_could_not_hold_it(session_on_each_arch):
    provide(session_on_each_arch)
    session_on_each_arch.run("""
import micropython
controller = mrdp_core.Controller(tables)
controller.seed([(400, 0)] * 1500, 23_000_000)
def recurse():
    global stepped_at, limit
    limit = micropython.stack_use()
    try:
        controller.step(23_000_001, 9000, 400, 0)
        stepped_at = limit
    except RuntimeError:
        pass
    recurse()
try:
    recurse()
except RuntimeError:
    pass
""")
    assert 1700 < session_on_each_arch.value_of("limit - stepped_at") < 4000
    assert session_on_each_arch.value_of("controller.step(23_000_002, 9000, 400, 0)[3]") == 2


def test_a_step_goes_no_deeper_than_the_stack_that_was_probed(start):
    board = start("armv6m")
    provide(board)
    board.run("""
import micropython
def depth(method, *arguments):
    stack = uctypes.bytearray_at(0x400_000 - 8192, 8192 - micropython.stack_use() - 1024)
    for i in range(len(stack)):
        stack[i] = 0xA5
    method(*arguments)
    return 8192 - next(i for i in range(len(stack)) if stack[i] != 0xA5)
controller = mrdp_core.Controller(tables)
controller.seed(((i % 900, i % 1440) for i in range(10_080)), 23_000_000)
for start in range(22_989_920, 23_001_440, 5760):
    controller.add_weather(23_000_000, start, 60, (60 * i % 1440 for i in range(96)))
""")
    probed_bytes = board.value_of("depth(controller.peak)")
    for minute in (23_000_001, 23_000_010):  # The second starts a half-hour.
        assert (
            board.value_of(f"depth(controller.step, {minute}, 9000, 400, 0)") < probed_bytes + 128
        )


def test_it_outlives_its_module_and_the_names_of_builtins(session_on_each_arch):
    provide(session_on_each_arch)
    session_on_each_arch.run("""
import gc
controller = mrdp_core.Controller(tables)
status = controller.status()
del sys.modules["mrdp_core"], mrdp_core
def refusal(error=ValueError):
    try:
        controller.set_prices(b"")
    except error:
        return True
ValueError = round = 3
gc.collect()
litter = [bytearray(b"\\xff" * size) for size in range(0, 300, 4) for _ in range(10)]
""")
    assert session_on_each_arch.value_of("controller.status() == status and refusal()")
    assert session_on_each_arch.value_of("controller.step(23_000_000, 9000.5, 400, 0)[3]") == 2


def test_a_full_heap_is_a_memory_error_that_changes_nothing(session_on_each_arch):
    provide(session_on_each_arch)
    session_on_each_arch.run("""
controller = mrdp_core.Controller(tables)
controller.step(23_000_000, 9000, 400, 0)
controller.release()
def step_with_full_heap():
    litter = None
    try:
        while True:
            litter = litter, bytearray(4000)
    except MemoryError:
        try:
            controller.step(23_000_001, 9000, 400, 0)
        except MemoryError:
            return True
""")
    assert session_on_each_arch.value_of("step_with_full_heap()")
    assert session_on_each_arch.value_of("controller.status()['history_end_minute']") == 23_000_000
    assert session_on_each_arch.value_of("controller.step(23_000_001, 9000, 400, 0)[2]") == 1
