"""The tasks, as `invoke` in a checkout and `mrdp` elsewhere both offer them."""

from invoke.collection import Collection

from mrdp.cli.boards import build, flash, status
from mrdp.cli.houses import inspect, train
from mrdp.cli.runs import hil, simulate

TASKS = [build, flash, status, hil, simulate, train, inspect]


def collection() -> Collection:
    return Collection(*TASKS)
