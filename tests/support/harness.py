"""Compiles the firmware's own C with the harnesses of tests/firmware/harness."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from mrdp.paths import FIRMWARE
from mrdp.toolchain.boards import board_named

HARNESS = Path(__file__).parents[1] / "firmware" / "harness"
LIBRARY = FIRMWARE / "lib" / "mrdp"
STORE_BYTES = board_named("microbit").store_bytes
SANITIZERS = ("-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
WRAP_BOARD = "-Wl,--wrap=board_erase,--wrap=board_program,--wrap=board_send"


def require_tool(tool, packages):
    """Skips the test without `tool`. Where CI or MRDP_REQUIRE_EMULATOR is set, it fails instead."""
    if not shutil.which(tool):
        is_required = os.environ.get("CI") or os.environ.get("MRDP_REQUIRE_EMULATOR")
        advice = f"{tool} is not on PATH. On Debian or Ubuntu: sudo apt-get install {packages}"
        (pytest.fail if is_required else pytest.skip)(advice)


def require_clang():
    require_tool("clang", "clang libclang-rt-dev")
    require_tool("llvm-symbolizer", "llvm")


def run(*command, **options):
    """The output of a command that must succeed."""
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", **options)
    output = result.stdout + result.stderr
    assert result.returncode == 0, output.partition("COVERAGE:")[0][-5000:]
    return output


def firmware_sources(*, without=()):
    """The native program: the core, the application and its board."""
    folders = (LIBRARY / "src", FIRMWARE / "src", FIRMWARE / "boards" / "native")
    paths = sorted(path for folder in folders for path in folder.glob("*.c"))
    return [path for path in paths if path.name not in without]


def compile_c(compiler, *arguments, folder):
    includes = (f"-I{path}" for path in (LIBRARY / "include", LIBRARY / "src", FIRMWARE / "src"))
    flags = ("-std=c11", "-O2", "-Wall", "-Wextra", "-Werror", f"-DSTORE_BYTES={STORE_BYTES}")
    run(compiler, *flags, *includes, *arguments, cwd=folder)
