"""The tasks of `invoke`: those of the installed package, and `test`."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from mrdp.cli.command import command, option
from mrdp.cli.program import screen_arguments
from mrdp.cli.tasks import collection


@dataclass(frozen=True)
class Selection:
    only: str = option("Run only the tests whose names match this pytest expression.", "")
    quick: bool = option("Run only those in tests/quick.txt, which take under a minute.", False)


@command
def test(selection: Selection) -> None:
    """Run all the tests, on every core."""
    # A worker keeps neighbours together, so few fixtures are made twice, and none ends up idle.
    workers = ["-n", "auto", "--dist", "worksteal"]
    root, paths, names = Path(__file__).parent, [], selection.only
    if selection.quick:
        paths = [f"tests/{path}" for path in (root / "tests/quick.txt").read_text().split()]
        # Building MicroPython, the first time, would take the minute by itself.
        names = f"({names}) and not micropython" if names else "not micropython"
    pytest = [sys.executable, "-m", "pytest", *workers, "-k", names, *paths]
    sys.exit(subprocess.run(pytest, cwd=root, check=False).returncode)


namespace = collection()
namespace.add_task(test)
screen_arguments(namespace, sys.argv[1:])
