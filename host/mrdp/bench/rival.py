"""Asks EMHASS for a plan. It has its own environment, so a script is run under its Python."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from mrdp.errors import InputError
from mrdp.simulation.case import Case

_SCRIPT = Path(__file__).with_name("emhass_script.py")


@dataclass(frozen=True)
class Answer:
    version: str
    battery_w: list[float]
    first_s: float
    again_s: float


def check_emhass(python: Path) -> None:
    """Call this before long work, so that a wrong path is found at once."""
    _run(python, "-c", "import importlib.metadata as m; m.version('emhass')")


def plan_with_emhass(python: Path, day: Case, step_min: int) -> Answer:
    site, period = day.site, day.period
    columns = (period.load_w, period.pv_w, *day.prices)
    problem = {
        "step_min": step_min,
        "day": {
            name: column.reshape(-1, step_min).mean(axis=1).tolist()
            for name, column in zip(("load_w", "pv_w", "buy", "sell"), columns, strict=True)
        },
        "battery": site.battery.model_dump(),
        "grid": site.grid.model_dump(),
        "wear_per_kwh": site.wear.nominal_cost_per_kwh,
    }
    output = _run(python, str(_SCRIPT), given=json.dumps(problem))
    return Answer(**json.loads(output.splitlines()[-1]))


def _run(python: Path, *arguments: str, given: str = "") -> str:
    """Isolated, so that neither this package's modules nor its path reach the other Python."""
    try:
        return subprocess.run(
            [python, "-I", *arguments], input=given, capture_output=True, text=True, check=True
        ).stdout
    except OSError as error:
        cause = error.strerror
    except subprocess.CalledProcessError as error:
        cause = error.stderr.strip().rpartition("\n")[2] or f"exit status {error.returncode}"
    raise InputError(
        f"EMHASS did not run under {python}: {cause}. "
        "Give --emhass-python the Python of an environment that has emhass 0.18.7."
    )
