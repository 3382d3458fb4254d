"""The list of tasks, shared by `invoke` in a checkout and by the installed `mrdp` program."""

from invoke.collection import Collection

from mrdp.cli.bench import bench
from mrdp.cli.boards import build, flash, prices, status, weather
from mrdp.cli.houses import inspect, train
from mrdp.cli.live import live
from mrdp.cli.runs import hil, simulate
from mrdp.cli.study import study

TASKS = [build, flash, status, prices, weather, hil, simulate, live, train, inspect, study, bench]


def collection() -> Collection:
    return Collection(*TASKS)
