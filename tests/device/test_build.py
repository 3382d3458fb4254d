"""The firmware builds offline, within its budgets, and refuses to where it cannot fit."""

import json
import runpy
import shutil

import pytest

import mrdp.toolchain.build_cache
from mrdp.errors import DeviceError, InputError
from mrdp.paths import FIRMWARE
from mrdp.toolchain.build import build, missing_tools
from support.emulator import require_emulator

STACK_DEPTH = runpy.run_path(FIRMWARE / "platform" / "builder" / "stack_depth.py")


def test_the_microbit_image_keeps_its_budgets():
    require_emulator()
    image = build("microbit")
    assert 10_000 < image.code_bytes == image.path.stat().st_size <= 32 * 1024
    assert 10_000 < image.static_ram_bytes + image.stack_bytes <= 14 * 1024


def test_unchanged_sources_are_not_built_again_even_after_a_move(tmp_path, monkeypatch):
    image = build("native")
    moved = shutil.copytree(FIRMWARE, tmp_path / "moved", ignore=shutil.ignore_patterns(".pio"))
    monkeypatch.setattr(mrdp.toolchain.build_cache, "FIRMWARE", moved)
    monkeypatch.delattr("subprocess.run")
    assert build("native") == image


def test_the_build_fails_where_the_statics_fit_but_the_stack_does_not(tmp_path, monkeypatch):
    require_emulator()
    image = build("microbit")
    ram_bytes = image.static_ram_bytes + image.stack_bytes - 4
    copy = shutil.copytree(FIRMWARE, tmp_path / "a copy", ignore=shutil.ignore_patterns(".pio"))
    manifest = json.loads((copy / "boards" / "microbit.json").read_text())
    manifest["upload"]["maximum_ram_size"] = ram_bytes
    (copy / "boards" / "microbit.json").write_text(json.dumps(manifest))
    before = sorted(copy.rglob("*"))
    monkeypatch.setattr(mrdp.toolchain.build_cache, "FIRMWARE", copy)

    with pytest.raises(DeviceError, match=f"of stack do not fit the board's {ram_bytes}"):
        build("microbit")
    assert sorted(copy.rglob("*")) == before


def test_missing_tools_are_named_with_their_packages(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert missing_tools("f405") == ["arm-none-eabi-gcc", "qemu-system-arm"]
    with pytest.raises(DeviceError, match=r"apt-get install .* gcc-arm-none-eabi"):
        build("f405")


def test_an_unknown_board_lists_the_known_ones():
    with pytest.raises(InputError, match="f405, microbit, native"):
        build("arduino")


def call_graph(frames, calls, kind="static"):
    frames = {"reset_handler": 8, "record_fault": 0} | frames
    nodes = [
        f'node: {{ title: "{f}" label: "{f}\\n{n} bytes ({kind})" }}' for f, n in frames.items()
    ]
    return [*nodes, *(f'edge: {{ sourcename: "{a}" targetname: "{b}" }}' for a, b in calls)]


def test_a_call_through_a_pointer_counts_the_deepest_function_whose_address_is_taken():
    frames = {"a.c:shallow": 16, "a.c:deep": 100, "only_called": 1000}
    graph = call_graph(frames, [("reset_handler", "__indirect_call")])
    relocations = """Relocation section '.rel.text'
        0 0 R_ARM_ABS32 00000101 shallow
        0 0 R_ARM_ABS32 00000201 deep
        0 0 R_ARM_THM_CALL 00000301 only_called"""
    allowance = STACK_DEPTH["LIBGCC_BYTES"] + STACK_DEPTH["EXCEPTION_FRAME_BYTES"]
    assert STACK_DEPTH["worst_case_bytes"](graph, relocations) == 8 + 100 + allowance


@pytest.mark.parametrize(
    ("graph", "reason"),
    [
        (call_graph({"f": 8}, [("reset_handler", "f"), ("f", "f")]), "recursion"),
        (call_graph({}, [("reset_handler", "printf")]), "printf has no call graph"),
        (call_graph({}, [], kind="dynamic"), "sizes its frame"),
    ],
)
def test_a_stack_with_no_bound_is_refused(graph, reason):
    with pytest.raises(STACK_DEPTH["UnboundedStackError"], match=reason):
        STACK_DEPTH["worst_case_bytes"](graph, "")
