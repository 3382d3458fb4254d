"""Real MicroPython for tests. They skip where it cannot be built, except where they must run."""

import os
import shutil
import subprocess

import pytest

from mrdp.toolchain.micropython.programs import interpreter
from mrdp.toolchain.micropython.source import NoSourceError, find_source
from mrdp.toolchain.tools import install_advice


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require_toolchain(*tools):
    """MicroPython's source, make and gcc, and these other programs."""
    if missing := [tool for tool in ("make", "gcc", *tools) if not shutil.which(tool)]:
        lacking(install_advice(missing))
    try:
        find_source()
    except NoSourceError as error:
        lacking(str(error))


def require_micropython():
    """The interpreter. Tests get it from the fixture `micropython`."""
    require_toolchain()
    return interpreter()


def require_native_modules(micropython):
    if micropython.arch is None:
        pytest.skip("MicroPython's unix port loads no native modules on this kind of computer")


def output_of(micropython, *arguments, cwd, heap="16M"):
    """What a script prints. It must end well."""
    command = [micropython.path, "-X", f"heapsize={heap}", *arguments]
    run = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, f"Status {run.returncode}\n{run.stdout[-3000:]}{run.stderr}"
    return run.stdout
