"""The wheel carries the compiled core, and all that it needs to work far from the checkout."""

import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from zipfile import ZipFile

import pytest

from mrdp.toolchain.micropython.programs import mpy_cross
from mrdp.toolchain.micropython.source import find_source
from support.command_line import CHECKOUT, EVENING, EVENING_MIN, demo_for_a_minute, mrdp, summary_in
from support.micropython import require_toolchain

LITTER = {".pio", "__pycache__", ".cache"}


def build(project, target, folder, **environment):
    command = [sys.executable, "-m", "hatchling", "build", "-t", target, "-d", folder]
    subprocess.run(command, cwd=project, env=os.environ | environment, check=True)
    (built,) = Path(folder).iterdir()
    return built


def names_in(wheel):
    with ZipFile(wheel) as archive:
        return {Path(name) for name in archive.namelist() if ".dist-info/" not in name}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Made from the source archive, as an index's would be."""
    folder = tmp_path_factory.mktemp("dist")
    with tarfile.open(build(CHECKOUT, "sdist", folder / "sdist")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    (project,) = folder.glob("mrdp-*")
    return build(project, "wheel", folder / "wheel")


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    target = tmp_path_factory.mktemp("installed")
    install = ["install", "--quiet", "--no-index", "--no-deps", "--no-compile", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", *install, wheel], check=True)
    return target


def environment_of(target, has_tools=False):
    """With an empty cache in the current folder."""
    environment = {name: value for name, value in os.environ.items() if name != "MRDP_CACHE"}
    environment |= {"PYTHONPATH": str(target), "XDG_CACHE_HOME": str(Path("cache").resolve())}
    return environment | ({} if has_tools else {"PATH": ""})


def run(target, *arguments, status=0, has_tools=False):
    command, environment = [target / "bin/mrdp", *arguments], environment_of(target, has_tools)
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result.stderr


def test_the_wheel_holds_every_source_and_one_library_and_no_build_litter(wheel):
    homes = {"host/mrdp": "mrdp"} | {
        name: f"mrdp/_bundled/{name}" for name in ("firmware", "shared_spec")
    }
    sources = {
        home / path.relative_to(CHECKOUT / folder)
        for folder, home in homes.items()
        for path in (CHECKOUT / folder).rglob("*")
        if path.is_file() and not LITTER & set(path.relative_to(CHECKOUT).parts)
    }
    assert {".c", ".toml", ".jinja", ".typed"} <= {source.suffix for source in sources}
    assert not {source.suffix for source in sources} & {".o", ".a", ".so", ".elf", ".bin", ".csv"}
    (library,) = names_in(wheel) ^ sources
    assert library.match("mrdp/_bundled/core/libmrdp-*.so")
    assert "-py3-none-linux_" in wheel.name


def test_without_a_compiler_a_wheel_of_sources_is_built(tmp_path):
    wheel = build(CHECKOUT, "wheel", tmp_path / "wheel", PATH="")
    assert wheel.name.endswith("-py3-none-any.whl")
    assert ".so" not in {name.suffix for name in names_in(wheel)}


def test_simulate_needs_no_compiler_and_gives_the_checkouts_result(installed):
    run(installed, "simulate", "--data", "home.csv", *EVENING)
    mrdp("simulate", "--data", "home.csv", *EVENING, "--out", "here")
    assert summary_in("results/simulate") == summary_in("here")
    assert not Path("cache").exists()


def test_a_study_needs_no_compiler(installed):
    run(installed, "study", "sizing", "--sizes", "2", "--data", "home.csv", *EVENING)
    assert len(Path("results/study-sizing/sizing.csv").read_text().splitlines()) > 1


def test_live_needs_no_compiler(installed):
    assert len(demo_for_a_minute([installed / "bin/mrdp"], environment_of(installed))) > 1


def test_the_library_is_not_used_once_its_sources_have_changed(installed, tmp_path):
    edited = shutil.copytree(installed, tmp_path / "edited")
    with (edited / "mrdp/_bundled/firmware/lib/mrdp/src/fixed.h").open("a") as header:
        header.write("\n")
    errors = run(edited, "simulate", "--data", "home.csv", *EVENING, status=1)
    assert "Not found on PATH: gcc" in errors


def test_hil_runs_from_the_installed_wheel_and_builds_in_the_users_cache(installed):
    def files():
        return {path for path in installed.rglob("*") if "__pycache__" not in path.parts}

    before = files()
    run(installed, "hil", "--data", "home.csv", *EVENING, has_tools=True)
    reference = summary_in("results/hil")["reference"]
    assert (reference["checked"], reference["failed"]) == (EVENING_MIN, 0)
    assert list(Path().glob("cache/mrdp/firmware/*/firmware*"))
    assert files() == before


def test_the_installed_wheel_builds_a_picos_files_as_the_checkout_does(installed, monkeypatch):
    def files(folder):
        return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.*")}

    require_toolchain("arm-none-eabi-gcc")
    mrdp("build", "--board", "pico-w", "--out", "here")
    # MicroPython's source and compiler are not ours, and are slow to come by.
    monkeypatch.setenv("MPY_DIR", str(find_source().folder))
    shutil.copytree(mpy_cross().parent, Path("cache/mrdp/micropython", mpy_cross().parent.name))
    run(installed, "build", "--board", "pico-w", "--out", "there", has_tools=True)
    assert list(Path().glob("cache/mrdp/micropython/module-*/mrdp_core.mpy"))
    assert files("there") == files("here")
