"""Help and mistakes are answered at once, as nothing heavy is imported for them."""

import json
import subprocess
import sys

import pytest

PROGRAM = """
import atexit, json, sys
import invoke
before = set(sys.modules)
atexit.register(lambda: print(json.dumps(sorted(set(sys.modules) - before))))
"""
LIGHT = (
    "mrdp",
    "mrdp.cli",
    "mrdp.controllers",
    "mrdp.data",
    "mrdp.data.options",
    "mrdp.toolchain",
    "mrdp.toolchain.boards",
    "mrdp.toolchain.micropython",
    "mrdp.toolchain.tools",
    "mrdp.errors",
    "mrdp.lazy",
    "mrdp.moved",
    "mrdp.paths",
    "mrdp.progress",
)


def heavy_imports(code, *arguments, status=0):
    """What the code imports besides Invoke, the standard library and our light modules."""
    command = [sys.executable, "-c", PROGRAM + code, *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == status, run.stderr
    return [
        name
        for name in json.loads(run.stdout.splitlines()[-1])
        if name.partition(".")[0] not in sys.stdlib_module_names
        and name not in LIGHT
        and not name.startswith("mrdp.cli.")
    ]


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("--help", 0),
        ("simulate --help", 0),
        ("simulat", 2),
        ("simulate --dayz 1", 2),
        ("simulate --days many", 2),
        ("hil --controller best", 2),
    ],
)
def test_the_program_imports_nothing_heavy_for(line, status):
    code = "from mrdp.cli.program import main; main()"
    assert heavy_imports(code, *line.split(), status=status) == []


def test_the_package_imports_nothing_heavy_until_it_is_used():
    assert heavy_imports("import mrdp, mrdp.data") == []
    assert "numpy" in heavy_imports("import mrdp.data; mrdp.data.Series")
