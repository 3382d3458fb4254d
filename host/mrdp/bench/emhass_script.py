"""Runs under EMHASS's own Python. Reads settings, then solves one problem per line of JSON."""

# mypy: disable-error-code="import-not-found"
import csv
import json
import logging
import os
import sys
import time
from datetime import UTC
from importlib import metadata, resources
from typing import Any

import pandas as pd
from emhass.optimization import Optimization

_COLUMNS = ("pv_w", "load_w", "buy", "sell")


def _optimizer(given: dict[str, Any], step: pd.Timedelta) -> Any:
    """EMHASS's defaults with the site's settings, in the three groups that it takes."""
    data = resources.files("emhass") / "data"
    settings = json.loads((data / "config_defaults.json").read_text(encoding="utf-8")) | given
    settings |= {"optimization_time_step": step, "delta_forecast_daily": pd.Timedelta(days=1)}
    groups: dict[str, dict[str, Any]] = {
        "retrieve_hass_conf": {"time_zone": UTC},
        "optim_conf": {},
        "plant_conf": {},
    }
    for row in csv.DictReader((data / "associations.csv").read_text(encoding="utf-8").splitlines()):
        if row["config_categorie"] in groups and row["parameter"] in settings:
            groups[row["config_categorie"]][row["parameter"]] = settings[row["parameter"]]
    return Optimization(*groups.values(), "buy", "sell", "profit", {}, logging.getLogger("emhass"))


def _answer(optimizer: Any, step: pd.Timedelta, problem: dict[str, Any]) -> dict[str, Any]:
    slots = pd.DataFrame(problem["slots"])
    slots.index = pd.date_range("2024", periods=len(slots), freq=step, tz=UTC)
    start = time.perf_counter()
    plan = optimizer.perform_optimization(
        slots, *(slots[name].to_numpy() for name in _COLUMNS), **problem["arguments"]
    )
    seconds = time.perf_counter() - start
    if "P_batt" not in plan:
        return {"failure": optimizer.optim_status}
    return {
        "battery_w": plan["P_batt"].tolist(),
        "grid_w": plan["P_grid"].tolist(),
        "seconds": seconds,
    }


def main() -> None:
    # Send the solver's own output to stderr, so that stdout holds only answers.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    settings = json.loads(input())
    step = pd.Timedelta(minutes=settings["optimization_time_step"])
    optimizer = _optimizer(settings, step)
    print(json.dumps({"version": metadata.version("emhass")}), file=answers)
    for line in sys.stdin:
        print(json.dumps(_answer(optimizer, step, json.loads(line))), file=answers)


if __name__ == "__main__":
    main()
