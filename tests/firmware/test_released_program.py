"""A C program of the first release, with its tables and its workspace, on today's sources."""

import re
import subprocess
import zlib
from contextlib import contextmanager

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.control import Command, Measurement
from mrdp.device.units import to_input
from mrdp.provision.c_header import as_c_header
from mrdp.simulation.loop import ClosedLoop
from support.harness import LIBRARY, SANITIZERS, run
from support.input_faults import synthetic_case
from support.released import MIDNIGHT, RELEASED, RELEASED_2, TABLES, TABLES_2, WORKSPACE_WORDS

FLAGS = ("-std=c11", "-O1", "-Wall", "-Wextra", "-Werror", *SANITIZERS)
HEADERS = {
    "today's header": LIBRARY / "include",
    "format 1's header": RELEASED,
    "format 2's header": RELEASED_2,
}

# What product.c gave on the first release's own sources.
RELEASED_SAVING = 0.9872
RELEASED_COMMANDS_CRC = 0xF9E2592B


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    core = tmp_path_factory.mktemp("core")
    run("gcc", *FLAGS, f"-I{LIBRARY / 'include'}", "-c", *LIBRARY.glob("src/*.c"), cwd=core)

    def product(tables, words, header):
        folder = tmp_path_factory.mktemp("product")
        (folder / "mrdp_site_tables.h").write_text(as_c_header(tables, words, ""))
        # A copy, or the headers beside it would be found first.
        (folder / "main.c").write_bytes((RELEASED / "product.c").read_bytes())
        run("gcc", *FLAGS, f"-I{header}", "main.c", *core.glob("*.o"), cwd=folder)
        return folder / "a.out"

    return product


class Product:
    def __init__(self, process):
        self._process = process

    def tell(self, *numbers):
        print(*numbers, file=self._process.stdin, flush=True)

    def step(self, measurement):
        self.tell(*to_input(measurement))
        return Command(*map(int, self._process.stdout.readline().split()))


@contextmanager
def started(program, load_w, pv_w, end_minute, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([program, *arguments], **pipes) as process:
        product = Product(process)
        product.tell(len(load_w), end_minute, *np.rint([load_w, pv_w]).astype(int).T.flat)
        yield product
    assert process.returncode == 0


def saving_of(program):
    case, held = synthetic_case(3), slice(-WEEK_MIN - 1, -1)
    history = case.past_load_w[held], case.past_pv_w[held], case.period.start_minute - 1
    with started(program, *history) as product:
        return ClosedLoop(case, product).run().ledger().net_saving


def commands_of(program, minutes, *arguments):
    """The commands for integer inputs, which are the same on any computer."""
    index = np.arange(3 * DAY_MIN)
    load_w = 200 + index * 7919 % 1100
    pv_w = np.maximum(0, 2400 - 8 * abs(index % DAY_MIN - 720))
    held = 2 * DAY_MIN - 1
    with started(program, load_w[:held], pv_w[:held], MIDNIGHT - 1, *arguments) as product:
        readings = (
            Measurement(MIDNIGHT + i, 300 + abs(i - 720), load_w[held + i], pv_w[held + i])
            for i in range(minutes)
        )
        return np.array([product.step(reading)[:3] for reading in readings], "<i4")


@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
def test_the_papers_controller_gives_the_commands_that_it_gave(build, header):
    commands = commands_of(build(TABLES["mrdp"], WORKSPACE_WORDS["mrdp"], header), DAY_MIN, "0.02")
    assert len(np.unique(commands[:, 0])) > 20
    assert zlib.crc32(commands.tobytes()) == RELEASED_COMMANDS_CRC


@pytest.mark.parametrize("is_retrained", [False, True])
def test_stochastic_saves_what_it_saved_in_the_workspace_that_it_had(build, is_retrained):
    tables = synthetic_case(3).tables("stochastic") if is_retrained else TABLES["stochastic"]
    program = build(tables, WORKSPACE_WORDS["stochastic"], LIBRARY / "include")
    assert saving_of(program) > 0.99 * RELEASED_SAVING


@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
def test_stochastic_follows_the_prices_that_the_program_packs(build, header):
    program = build(TABLES["stochastic"], WORKSPACE_WORDS["stochastic"], header)
    (_, cheap_high_w, cheap_flags), (_, dear_high_w, dear_flags) = (
        commands_of(program, 1, price)[0] for price in ("0.02", "0.9")
    )
    assert cheap_flags == dear_flags == 0
    assert cheap_high_w < -100 < 100 < dear_high_w


def test_tables_of_format_2_give_the_same_commands_under_their_own_header(build):
    ours, theirs = (
        commands_of(build(TABLES_2, 2048, header), 90)
        for header in (LIBRARY / "include", RELEASED_2)
    )
    assert len(np.unique(ours[:, :2])) > 5
    np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("released", [RELEASED, RELEASED_2], ids=["format 1", "format 2"])
def test_every_released_function_keeps_its_signature(released, tmp_path):
    """C refuses a second declaration that differs, and one of a function that is gone."""
    text = re.sub(r"/\*.*?\*/", "", (released / "mrdp.h").read_text(), flags=re.DOTALL)
    functions = re.findall(r"^(\w+ (mrdp_\w+)\(.*?\);)", text, re.MULTILINE | re.DOTALL)
    lines = [f'_Static_assert(sizeof &{name}, "");\n{declared}' for declared, name in functions]
    (tmp_path / "again.c").write_text("\n".join(['#include "mrdp.h"', *lines]))
    assert len(functions) >= 10
    run("gcc", *FLAGS, f"-I{LIBRARY / 'include'}", "-c", "again.c", cwd=tmp_path)


@pytest.mark.parametrize("released", [RELEASED, RELEASED_2], ids=["format 1", "format 2"])
def test_every_released_name_keeps_its_value_and_every_field_its_place(released, tmp_path):
    spec = re.sub(r"/\*.*?\*/", "", (released / "mrdp_spec.h").read_text(), flags=re.DOTALL)
    facts = re.findall(r"(?:#define |^ +)(MRDP_\w+) [^\n]", spec, re.MULTILINE)
    for fields, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", spec, re.DOTALL):
        if (name, released) != ("mrdp_record", RELEASED):  # Format 1's is migrated.
            facts += [f"offsetof({name}, {f})" for f in re.findall(r"(\w+)(?:\[.*\])?;", fields)]
        if (name, released) != ("mrdp_tables", RELEASED):  # Format 2 goes on where format 1 ends.
            facts.append(f"sizeof({name})")
    lines = [f'printf("{fact} %lld\\n", (long long){fact});' for fact in facts]
    source = ["#include <stdio.h>", '#include "mrdp.h"', "int main(void) {", *lines, "}"]
    (tmp_path / "facts.c").write_text("\n".join(source))

    def printed(header):
        run("gcc", f"-I{header}", "facts.c", cwd=tmp_path)
        return run(tmp_path / "a.out").splitlines()

    assert len(facts) > 150
    assert printed(LIBRARY / "include") == printed(released)
