"""The library and its example, copied out of the project and built as a product would."""

import os
import re
import shutil
import sys

import pytest

from mrdp.clock import DAY_MIN
from mrdp.device.core import Core
from mrdp.device.units import to_input
from mrdp.paths import FIRMWARE, SOURCE_ROOT
from support.emulator import require_emulator
from support.harness import LIBRARY, require_tool, run
from support.input_faults import measurement, synthetic_case

WARNINGS = "-Wall -Wextra -Wpedantic -Wconversion -Werror"
HELPER = re.compile(r"memcpy|memset|__aeabi_(u?idiv(mod)?|lmul|llsl|llsr|lasr)|__gnu_thumb1_\w+")


@pytest.fixture(scope="module")
def product(tmp_path_factory):
    """A folder with the library, the example and what `train` wrote."""
    folder = tmp_path_factory.mktemp("product")
    for part in ("lib/mrdp", "examples/minimal"):
        shutil.copytree(FIRMWARE / part, folder / part)
    invoke = (sys.executable, "-m", "invoke", "--search-root", SOURCE_ROOT)
    run(*invoke, "train", "--house", "1", "--out", "tables", cwd=folder)
    return folder


def assert_decides_as_the_core(program, product):
    """Compares the program's commands with the core's, over the first day and one hour more."""
    case, core = synthetic_case(2), Core()
    core.upload_tables((product / "tables" / "tables.bin").read_bytes())
    readings = [measurement(case, index, 1000.5) for index in range(DAY_MIN + 60)]
    lines = "\n".join(" ".join(map(str, to_input(reading))) for reading in readings)
    printed = [tuple(map(int, line.split())) for line in run(program, input=lines).splitlines()]
    assert printed == [core.step(reading)[:3] for reading in readings]
    assert printed[-1][:2] != printed[0][:2]


def test_the_example_builds_with_cmake_as_c_and_as_cpp(product):
    require_tool("cmake", "cmake make")
    require_tool("c++", "g++")
    flags = (f"-DCMAKE_C_FLAGS={WARNINGS}", f"-DCMAKE_CXX_FLAGS=-std=c++11 {WARNINGS}")
    run("cmake", "-S", "examples/minimal", "-B", "build", "-DTABLES=tables", *flags, cwd=product)
    run("cmake", "--build", "build", cwd=product)
    for program in ("minimal", "minimal_cpp"):
        assert_decides_as_the_core(product / "build" / program, product)


def as_repository(folder):
    """The URL of a repository that holds the library where this one does, among other manifests."""
    require_tool("git", "git")
    shutil.copytree(FIRMWARE, folder / "firmware", ignore=shutil.ignore_patterns(".pio"))
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=no")
    for words in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
        run("git", *words, cwd=folder)
    return f"git+file://{folder}"


@pytest.mark.parametrize("by", ["symlink", "git"])
def test_another_platformio_project_can_depend_on_the_library(product, tmp_path, by):
    library = as_repository(tmp_path / "theirs") if by == "git" else f"symlink://{product}/lib/mrdp"
    # This project's platform stands in for the product's, as it needs no registry.
    for part in ("platform", "boards"):
        shutil.copytree(FIRMWARE / part, tmp_path / part)
    shutil.copytree(product / "examples" / "minimal", tmp_path / "src")
    shutil.copytree(product / "tables", tmp_path / "include")
    (tmp_path / "platformio.ini").write_text(
        "[platformio]\n"
        "core_dir = .pio/core\n"
        "[env:product]\n"
        "platform = symlink://platform\n"
        "platform_packages = platformio/tool-scons@symlink://platform/tool-scons\n"
        "board = native\n"
        f"lib_deps = {library}\n"
    )
    environment = {name: value for name, value in os.environ.items() if "PLATFORMIO_" not in name}
    environment["PLATFORMIO_SETTING_ENABLE_TELEMETRY"] = "no"
    environment["PLATFORMIO_DISABLE_UPGRADE_CHECK"] = "true"
    run(sys.executable, "-m", "platformio", "run", "--silent", cwd=tmp_path, env=environment)
    assert_decides_as_the_core(tmp_path / ".pio" / "build" / "product" / "firmware", product)


def test_the_core_has_no_variables_and_needs_only_integer_helpers_and_memory_copies(tmp_path):
    require_emulator()
    flags = ("-mcpu=cortex-m0", "-mthumb", "-Os", "-ffreestanding", "-nostdlib", "-r")
    sources = sorted((LIBRARY / "src").glob("*.c"))
    run("arm-none-eabi-gcc", *flags, f"-I{LIBRARY / 'include'}", *sources, "-o", tmp_path / "core")
    symbols = [row.split()[-2:] for row in run("arm-none-eabi-nm", tmp_path / "core").splitlines()]

    assert [name for kind, name in symbols if kind == "U" and not HELPER.fullmatch(name)] == []
    assert {name.split("_")[0] for kind, name in symbols if kind in "TR"} == {"mrdp"}
    _, data_bytes, bss_bytes = run("arm-none-eabi-size", tmp_path / "core").split()[6:9]
    assert (data_bytes, bss_bytes) == ("0", "0")
