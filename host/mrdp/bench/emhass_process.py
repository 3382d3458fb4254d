"""Configures EMHASS for a site, and runs it in a subprocess under its own Python."""

import json
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

from mrdp.arrays import Floats
from mrdp.errors import InputError, MrdpError
from mrdp.site import Site

_SCRIPT = Path(__file__).with_name("emhass_script.py")
# Stands for "no limit". EMHASS uses it as a big-M constant, so a larger one slows the solver.
_NO_LIMIT_W = 1e5


class Slots(NamedTuple):
    """The mean powers and prices in each step of a plan."""

    load_w: Floats
    pv_w: Floats
    buy: Floats
    sell: Floats


@dataclass(frozen=True)
class Answer:
    """A plan from EMHASS, and the time that it took to solve."""

    battery_w: list[float]
    grid_w: list[float]
    seconds: float


class NoPlanError(MrdpError):
    """EMHASS ran, and found no plan."""


class Emhass:
    """One process for all plans, as EMHASS builds its problem once and then reuses it."""

    def __init__(self, python: Path, site: Site, step_min: int, **settings: float) -> None:
        self._python = python
        self._battery = site.battery
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed on leaving)
        try:
            # -I keeps this package's modules and path out of the other Python.
            self._process = subprocess.Popen(
                [python, "-I", _SCRIPT],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
            )
        except OSError as error:
            self._errors.close()
            raise self._refusal(error.strerror) from None
        try:
            self.version: str = self._ask(settings_for(site, step_min) | settings)["version"]
        except BaseException:
            self.close()
            raise

    def plan(self, slots: Slots, energy_kwh: float, **arguments: object) -> Answer:
        """Plan from `energy_kwh`. `arguments` go to EMHASS's `perform_optimization`."""
        battery = self._battery
        # Remove any rounding error past a limit: EMHASS would plan a recovery into the usable
        # range.
        within_kwh = min(max(energy_kwh, battery.floor_kwh), battery.max_kwh)
        start_kwh = within_kwh if isclose(energy_kwh, within_kwh, abs_tol=1e-6) else energy_kwh
        states = {
            "soc_init": start_kwh / battery.capacity_kwh,
            "soc_final": battery.floor_kwh / battery.capacity_kwh,
        }
        columns = {name: column.tolist() for name, column in slots._asdict().items()}
        answer = self._ask({"slots": columns, "arguments": states | arguments})
        if "failure" in answer:
            raise NoPlanError(f"EMHASS found no plan ({answer['failure']}).")
        return Answer(**answer)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._errors.close()

    def _ask(self, question: dict[str, Any]) -> Any:
        process = self._process
        assert process.stdin
        assert process.stdout
        with suppress(BrokenPipeError):
            process.stdin.write(json.dumps(question).encode() + b"\n")
            process.stdin.flush()
        if line := process.stdout.readline():
            try:
                return json.loads(line)
            except ValueError:
                raise self._refusal(f"it answered {line[:60]!r}") from None
        status = process.wait()
        self._errors.seek(0)
        last_error = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise self._refusal(last_error or f"exit status {status}")

    def _refusal(self, cause: str | None) -> InputError:
        return InputError(
            f"EMHASS did not run under {self._python}: {cause}. "
            "Give --emhass-python the Python of an environment that has emhass 0.18.7."
        )


def settings_for(site: Site, step_min: int) -> dict[str, float]:
    """The site's settings, under the names of EMHASS's configuration."""
    battery, grid, inverter = site.battery, site.grid, site.inverter
    is_hybrid = inverter.max_ac_kw is not None
    wear_per_kwh = site.wear.nominal_cost_per_kwh
    return {
        "optimization_time_step": step_min,
        "number_of_deferrable_loads": 0,
        "num_threads": 1,
        "set_use_pv": True,
        "set_use_battery": True,
        "set_nocharge_from_grid": not grid.allow_grid_charging,
        "set_nodischarge_to_grid": not grid.allow_battery_export,
        "maximum_power_from_grid": min(grid.max_import_w, _NO_LIMIT_W),
        "maximum_power_to_grid": min(grid.max_export_w, _NO_LIMIT_W),
        "compute_curtailment": inverter.can_curtail or is_hybrid or grid.max_export_kw is not None,
        "inverter_is_hybrid": is_hybrid,
        "inverter_ac_output_max": min(inverter.max_ac_w, _NO_LIMIT_W),
        "inverter_ac_input_max": min(inverter.max_ac_w, _NO_LIMIT_W),
        "battery_nominal_energy_capacity": 1000 * battery.capacity_kwh,
        "battery_charge_power_max": 1000 * battery.max_charge_kw,
        "battery_discharge_power_max": 1000 * battery.max_discharge_kw,
        "battery_charge_efficiency": battery.charge_efficiency,
        "battery_discharge_efficiency": battery.discharge_efficiency,
        "battery_minimum_state_of_charge": battery.floor_kwh / battery.capacity_kwh,
        "battery_maximum_state_of_charge": battery.max_kwh / battery.capacity_kwh,
        "capacity_cost_per_kw": site.tariff.demand.price_per_kw if site.tariff.demand else 0.0,
        # EMHASS prices wear per kWh on the AC side, and the site per kWh at the cells.
        "weight_battery_charge": wear_per_kwh * battery.charge_efficiency,
        "weight_battery_discharge": wear_per_kwh / battery.discharge_efficiency,
    }
