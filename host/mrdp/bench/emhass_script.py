"""Run under EMHASS's own Python: reads a day as JSON, and prints a plan and its times as JSON."""

# mypy: disable-error-code="import-not-found"
import csv
import json
import logging
import sys
import time
from datetime import UTC
from importlib import metadata, resources
from typing import Any

import pandas as pd
from emhass.optimization import Optimization

_NO_LIMIT_KW = 1000


def _settings(problem: dict[str, Any]) -> dict[str, Any]:
    battery, grid = problem["battery"], problem["grid"]
    limits_w = {
        way: 1000 * (_NO_LIMIT_KW if grid[f"max_{way}_kw"] is None else grid[f"max_{way}_kw"])
        for way in ("import", "export")
    }
    return {
        "optimization_time_step": pd.Timedelta(minutes=problem["step_min"]),
        "delta_forecast_daily": pd.Timedelta(days=1),
        "number_of_deferrable_loads": 0,
        "num_threads": 1,
        "set_use_pv": True,
        "set_use_battery": True,
        "set_nocharge_from_grid": not grid["allow_grid_charging"],
        "set_nodischarge_to_grid": not grid["allow_battery_export"],
        "compute_curtailment": grid["max_export_kw"] is not None,
        "maximum_power_from_grid": limits_w["import"],
        "maximum_power_to_grid": limits_w["export"],
        "battery_nominal_energy_capacity": 1000 * battery["capacity_kwh"],
        "battery_charge_power_max": 1000 * battery["max_charge_kw"],
        "battery_discharge_power_max": 1000 * battery["max_discharge_kw"],
        "battery_charge_efficiency": battery["charge_efficiency"],
        "battery_discharge_efficiency": battery["discharge_efficiency"],
        "battery_minimum_state_of_charge": battery["min_kwh"] / battery["capacity_kwh"],
        "battery_maximum_state_of_charge": battery["max_kwh"] / battery["capacity_kwh"],
        # Its weights are for a kWh on the AC side.
        "weight_battery_charge": problem["wear_per_kwh"] * battery["charge_efficiency"],
        "weight_battery_discharge": problem["wear_per_kwh"] / battery["discharge_efficiency"],
    }


def _optimizer(problem: dict[str, Any]) -> Any:
    """EMHASS's defaults with the site's settings, in the three groups that it takes."""
    data = resources.files("emhass") / "data"
    settings = json.loads((data / "config_defaults.json").read_text()) | _settings(problem)
    groups: dict[str, dict[str, Any]] = {
        "retrieve_hass_conf": {"time_zone": UTC},
        "optim_conf": {},
        "plant_conf": {},
    }
    for row in csv.DictReader((data / "associations.csv").read_text().splitlines()):
        if row["config_categorie"] in groups and row["parameter"] in settings:
            groups[row["config_categorie"]][row["parameter"]] = settings[row["parameter"]]
    return Optimization(*groups.values(), "buy", "sell", "profit", {}, logging.getLogger("emhass"))


def main() -> None:
    problem = json.load(sys.stdin)
    battery, day = problem["battery"], pd.DataFrame(problem["day"])
    day.index = pd.date_range("2024", periods=len(day), freq=f"{problem['step_min']}min", tz=UTC)
    optimizer = _optimizer(problem)
    times_s = {}
    for run in ("first_s", "again_s"):
        start = time.perf_counter()
        plan = optimizer.perform_optimization(
            day,
            *(day[name].to_numpy() for name in ("pv_w", "load_w", "buy", "sell")),
            soc_init=battery["initial_kwh"] / battery["capacity_kwh"],
            soc_final=battery["min_kwh"] / battery["capacity_kwh"],
        )
        times_s[run] = time.perf_counter() - start
    if "P_batt" not in plan:
        sys.exit(f"it found no plan ({optimizer.optim_status})")
    answer = {"version": metadata.version("emhass"), "battery_w": plan["P_batt"].tolist()}
    print(json.dumps(answer | times_s))


if __name__ == "__main__":
    main()
