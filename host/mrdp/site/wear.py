"""The battery's wear: the cost of the life that cycling uses up (the paper's Appendix B)."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import field_validator

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN
from mrdp.site.checks import Section, between, suggest

# The cycle for which `cycle_life` is quoted (Table II).
NOMINAL_DEPTH = 0.8
NOMINAL_RATE_C = 1.0

YEAR_MIN = 365.25 * DAY_MIN


def _discharge_cycles(rate_c: Floats) -> Floats:
    cycles: Floats = 4464 * np.exp(-0.1382 * rate_c) - 1519 * np.exp(-0.4305 * rate_c)
    return cycles


def _charge_cycles(rate_c: Floats) -> Floats:
    cycles: Floats = 5963 * np.exp(-0.6531 * rate_c) + 321.4 * np.exp(0.03168 * rate_c)
    return cycles


def _throughput_stress(rate_c: Floats) -> Floats:
    """Wear per kWh relative to 1 C (the paper's 1 / nCL), from Muenzel et al. (2015)."""
    nominal, size = np.array(NOMINAL_RATE_C), np.abs(rate_c)
    discharging = _discharge_cycles(nominal) / _discharge_cycles(size)
    charging = _charge_cycles(nominal) / _charge_cycles(size)
    return np.where(rate_c > 0, discharging, charging)


# A model maps the rate (in C, positive discharges) to the wear of a kWh, 1 at the nominal rate.
STRESS_MODELS: dict[str, Callable[[Floats], Floats] | None] = {
    "throughput": _throughput_stress,
    "fixed": np.ones_like,
    "none": None,
}


class Wear(Section):
    model: str = "throughput"
    replacement_cost_per_kwh: Annotated[float, between(0, 10**12)] = 600.0
    cycle_life: Annotated[float, between(1, 10**6)] = 3650.0
    calendar_life_years: Annotated[float, between(0.1, 1000)] = 15.0

    @field_validator("model", mode="before")
    @classmethod
    def _check_model(cls, written: object) -> str:
        name = str(written).strip().lower()
        if name not in STRESS_MODELS:
            raise ValueError(f"unknown model {written!r}; {suggest(name, STRESS_MODELS)}")
        return name

    @property
    def nominal_cost_per_kwh(self) -> float:
        """The wear of one kWh into or out of the cells at the nominal rate."""
        if STRESS_MODELS[self.model] is None:
            return 0.0
        return self.replacement_cost_per_kwh / (2 * NOMINAL_DEPTH * self.cycle_life)

    def cost_per_min(self, cell_w: Floats, capacity_kwh: float) -> Floats:
        """A minute's wear: the larger of eq. 15 and what the minute takes from calendar life."""
        cell_kw = np.asarray(cell_w, dtype=np.float64) / 1000
        stress = STRESS_MODELS[self.model]
        if stress is None:
            return np.zeros_like(cell_kw)
        cycling = self.nominal_cost_per_kwh * np.abs(cell_kw) / 60 * stress(cell_kw / capacity_kwh)
        life_min = self.calendar_life_years * YEAR_MIN
        return np.maximum(cycling, self.replacement_cost_per_kwh * capacity_kwh / life_min)
