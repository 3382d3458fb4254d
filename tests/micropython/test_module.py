"""The module's public interface: its type stub, its example, its rounding and its errors."""

import ast
import math
import shutil
from functools import cache

import pytest

from mrdp.control import Measurement
from mrdp.device.core import Core
from mrdp.errors import DeviceError
from mrdp.paths import FIRMWARE
from mrdp.provision.blob import crc_of, seal
from mrdp.provision.prices import build_prices
from mrdp.site import Site
from mrdp.spec import CONSTANTS, ENUMS
from mrdp.toolchain.micropython.module import build_module
from support import released
from support.agreement import case_of
from support.micropython import output_of, require_native_modules
from support.two_builds import busy_case

FOLDER = FIRMWARE / "micropython"
START = 23_000_000


@cache
def tables_and_prices():
    case = busy_case(10)
    tables = case.tables("stochastic")
    return tables, build_prices(case.site, case.period.clock, tables, case.start_minute)


def provided(session):
    for name, data in zip(("tables", "prices"), tables_and_prices(), strict=True):
        session.put(name, data)
    return session


@pytest.fixture
def board(session):
    provided(session).run("import io; controller = mrdp_core.Controller(io.BytesIO(tables))")
    return session


def test_the_stub_names_all_that_there_is(session):
    *others, controller = ast.parse((FOLDER / "mrdp_core.pyi").read_text()).body
    constants = {node.target.id for node in others if isinstance(node, ast.AnnAssign)}
    session.run("public = lambda thing: [name for name in dir(thing) if name[0] != '_']")
    assert set(session.value_of("public(mrdp_core)")) == constants | {"Controller"}
    methods = {method.name for method in controller.body} - {"__init__"}
    assert set(session.value_of("public(mrdp_core.Controller)")) == methods
    for name, value in ENUMS["flag"].items():
        assert session.value_of(f"mrdp_core.{name}") == value


def test_the_example_learns_for_a_day_and_then_plans(micropython, tmp_path):
    require_native_modules(micropython)
    shutil.copy(FOLDER / "example.py", tmp_path)
    shutil.copy(build_module(micropython.arch), tmp_path)
    (tmp_path / "tables.bin").write_bytes(case_of(Site()).tables("stochastic"))
    lines = output_of(micropython, "example.py", cwd=tmp_path, heap="80K").splitlines()
    assert [line.split()[1] for line in lines] == ["learning:"] * 4 + ["planning:"] * 8
    assert all(0 <= int(line.split()[-3]) <= 2000 for line in lines)


def test_it_stays_within_its_heap_budget_on_a_pico(start):
    board = provided(start("armv6m"))
    board.run("""
class Storage:
    readblocks = writeblocks = lambda *_: None
def used():
    gc.collect()
    return gc.mem_alloc()
def sizes(storage=Storage()):
    before = used()
    controller = mrdp_core.Controller(tables, storage)
    in_use = used()
    controller.release()
    return import_bytes, used() - before, in_use - before
""")
    import_bytes, at_rest_bytes, in_use_bytes = board.value_of("sizes()")
    print(f"Import {import_bytes}, at rest {at_rest_bytes}, in use {in_use_bytes} bytes")
    assert 15_000 < import_bytes < 26_000
    assert 5_000 < at_rest_bytes < 7_500
    assert in_use_bytes - at_rest_bytes == 8192 + 4096


@pytest.mark.parametrize(
    "reading",
    [(19_999.875, 0.5, 1.5), (20_400, -3, 1e9), (20_400.125, math.inf, 2), (-5, math.nan, 10**30)],
)
def test_any_number_is_rounded_and_clipped_as_on_the_host(board, reading):
    core = Core()
    core.upload_tables(tables_and_prices()[0])
    numbers = ", ".join(f"float('{x}')" if isinstance(x, float) else str(x) for x in reading)
    for minute in (START, START + 1):
        command = board.value_of(f"controller.step(2**70 + {minute} - 2**70, {numbers})")
        assert command == list(core.step(Measurement(minute, *reading)))


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (f"step({START}.0, 1, 1, 1)", "TypeError"),
        (f"step(2**32 + {START}, 1, 1, 1)", "out of range"),
        (f"step({START}, '1', 1, 1)", "TypeError"),
        ("set_tables(tables[:-1])", "cut short"),
        ("set_tables(tables[:9000] + b'?' + tables[9001:])", "damaged"),
        ("set_tables(prices)", "another kind"),
        ("set_tables(7)", "bytes or an open file"),
        ("set_tables(newer)", "too new"),
        ("set_tables(papers)", "train for stochastic"),
        ("set_prices(prices[:-4])", "cut short"),
        ("set_prices(strangers)", "other tables"),
        ("set_weather(prices)", "another kind"),
        (f"add_weather({START}, {START}, 30, [1] * 117)", "MAX_WEATHER_VALUES"),
        (f"add_weather({START}, {START}, 0, [1])", "out of range"),
        ("seed([], 5)", "out of range"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(board, call, error):
    tables, prices = tables_and_prices()
    if "newer" in call:
        board.put("newer", seal(tables, CONSTANTS["TABLES_MAGIC"], 99))
    if "papers" in call:
        board.put("papers", released.TABLES["mrdp"])
    board.put("strangers", seal(prices[:16] + bytes(4) + prices[20:], CONSTANTS["PRICES_MAGIC"]))
    board.run(f"controller.seed([(1, 2)] * 9, {START}); before = controller.status()")
    with pytest.raises(DeviceError, match=error):
        board.run(f"controller.{call}")
    assert board.value_of("controller.status() == before and controller.get_weather() is None")
    assert board.value_of("before['tables_crc']") == crc_of(tables)


def test_weather_survives_its_controller(board):
    board.run(f"""
sun = lambda minute: max(0, 360 - abs(minute % 1440 - 720)) * (3 + minute // 1440 % 3)
def seeded():
    controller = mrdp_core.Controller(tables)
    controller.seed(((300, sun(m)) for m in range({START} - 10_080, {START})), {START})
    return controller
first, second = seeded(), seeded()
for start in range({START} - 10_080, {START} + 1440, 5760):
    first.add_weather({START}, start, 60, (sun(start + 60 * hour + 30) for hour in range(96)))
second.set_weather(first.get_weather())
lacks = lambda c, minute: c.step({START} + minute, 900, 300, 0)[2] & mrdp_core.FLAG_NO_WEATHER
""")
    assert board.value_of("lacks(first, 1), lacks(second, 1)") == [0, 0]
    board.run("second.set_weather(None)")
    assert board.value_of("lacks(second, 2) and second.get_weather() is None")


@pytest.mark.parametrize(("feedback", "is_frozen"), [("", True), ("True", True), ("False", False)])
def test_a_still_gauge_is_not_frozen_if_commands_were_not_obeyed(board, feedback, is_frozen):
    board.run(f"controller.step({START}, 17_001, 2000, 0)")
    steps = f"controller.step({START} + n, 17_003, 2000, 0, {feedback}) for n in range(1, 90)"
    flags = board.value_of(f"[{steps}][-1][2]")
    assert bool(flags & ENUMS["flag"]["FLAG_BAD_ENERGY"]) == is_frozen
