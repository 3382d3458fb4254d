"""Finding MicroPython's source, building from it, and matching a board's firmware."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from mrdp.errors import DeviceError
from mrdp.toolchain.micropython.boards import BOARDS, check_can_load
from mrdp.toolchain.micropython.make import cached_folder
from mrdp.toolchain.micropython.module import build_module, compile_python
from mrdp.toolchain.micropython.source import NoSourceError, find_source
from support.micropython import output_of, require_toolchain


def module_for(board):
    return build_module(BOARDS[board].arch).read_bytes()


def header(version, sub_version, arch):
    """As `sys.implementation._mpy` has it."""
    return version | sub_version << 8 | arch << 10


def test_the_interpreter_is_like_a_picos(micropython, tmp_path):
    script = "import select, socket, sys, vfs; vfs.VfsLfs2; print(2.0**24 + 1 - 2**24, sys.maxsize)"
    printed = output_of(
        micropython, "-c", script + "; import tls" * micropython.has_tls, cwd=tmp_path
    )
    assert printed.split() == ["0.0", str(2 ** (micropython.bits - 1) - 1)]


def test_bytecode_runs_and_keeps_its_name(micropython, tmp_path):
    text = "import sys\ntry:\n    1 / 0\nexcept Exception as error:\n    sys.print_exception(error)"
    (tmp_path / "sample.mpy").write_bytes(compile_python(text, "home/sample.py"))
    assert '"home/sample.py", line 3' in output_of(micropython, "-c", "import sample", cwd=tmp_path)
    with pytest.raises(DeviceError, match=r"(?s)cannot compile bad\.py.*SyntaxError"):
        compile_python("def", "bad.py")


def test_a_picos_module_suits_the_emulated_arm_board(start):
    board = start("armv6m")
    check_can_load("pico-w", module_for("pico-w"), board.value_of("sys.implementation._mpy"))
    assert module_for("pico2-w") == module_for("pico-w")


def test_it_does_not_suit_the_unix_port(session):
    require_toolchain("arm-none-eabi-gcc")
    with pytest.raises(DeviceError, match=r"runs x\d\d code.* is armv6m"):
        check_can_load("pico-w", module_for("pico-w"), session.value_of("sys.implementation._mpy"))


@pytest.mark.parametrize(
    ("board", "arch", "mpy", "refusal"),
    [
        ("pico-w", 4, header(6, 3, 4), None),
        ("pico2-w", 4, header(6, 3, 7), None),
        ("esp32-c3", 11, header(6, 3, 11) | 1 << 16, None),
        ("pico-w", 4, None, r"older version.*Install 1\.23 or later.*RPI_PICO_W"),
        ("pico-w", 4, header(6, 2, 4), r"version 6\.2.*version 6\.3.*Install 1\.23 or later"),
        ("pico-w", 4, header(7, 0, 4), r"version 7\.0.*MPY_DIR"),
        ("pico2-w", 4, header(6, 3, 11), "runs rv32imc code.*firmware for armv6m"),
        ("esp32-c3", 11, header(6, 3, 0), r"no native code.*1\.25 or later"),
        ("esp32-c3", 11, header(6, 3, 10), "runs xtensawin code.*--board"),
    ],
)
def test_a_firmware_that_cannot_load_the_module_is_detected(board, arch, mpy, refusal):
    module = b"M" + header(6, 3, arch).to_bytes(2, "little")
    if refusal is None:
        assert check_can_load(board, module, mpy) is None
    else:
        with pytest.raises(DeviceError, match=refusal):
            check_can_load(board, module, mpy)


def test_mpy_dir_must_hold_a_recent_source(monkeypatch, tmp_path):
    monkeypatch.setenv("MPY_DIR", str(tmp_path))
    with pytest.raises(DeviceError, match=r"(?s)is not MicroPython's source.*git clone"):
        find_source()
    (tmp_path / "py").mkdir()
    version = {"MAJOR": 1, "MINOR": 24, "MICRO": 1}
    lines = [f"#define MICROPY_VERSION_{part} {number}" for part, number in version.items()]
    (tmp_path / "py" / "mpconfig.h").write_text("\n".join(lines))
    with pytest.raises(DeviceError, match=r"holds MicroPython 1\.24\.1.* 1\.25 or later"):
        find_source()


@pytest.mark.parametrize("apt_knows", [None, "noble main file:/nowhere"])
def test_without_debian_the_error_says_how_to_get_the_source(monkeypatch, tmp_path, apt_knows):
    if apt_knows:
        (tmp_path / "apt-get").write_text(f"#!/bin/sh\necho {apt_knows}\n")
        (tmp_path / "apt-get").chmod(0o755)
    monkeypatch.delenv("MPY_DIR", raising=False)
    monkeypatch.setenv("MRDP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(NoSourceError, match=r"(?s)no Debian mirror.*git clone.*export MPY_DIR"):
        find_source()


def test_a_build_is_made_once_and_kept_only_whole(monkeypatch, tmp_path):
    monkeypatch.setenv("MRDP_CACHE", str(tmp_path))
    tries = []

    def fill(folder):
        tries.append(folder)
        (folder / f"try-{len(tries)}").touch()
        time.sleep(0.1)
        if len(tries) == 1:
            raise DeviceError("cut short")

    with pytest.raises(DeviceError, match="cut short"):
        cached_folder("thing", 1, fill)
    with ThreadPoolExecutor(3) as pool:
        (folder,) = set(pool.map(lambda _: cached_folder("thing", 1, fill), range(3)))
    assert [path.name for path in folder.iterdir()] == ["try-2"]
    assert cached_folder("thing", 2, fill) != folder
