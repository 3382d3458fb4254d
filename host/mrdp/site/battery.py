"""The battery: its size, usable range, rates and losses."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from mrdp.arrays import Floats
from mrdp.site.checks import Section, between

MAX_CAPACITY_KWH = 100
MAX_RATE_KW = 30
DEFAULT_RATE_C = 2
MAX_STANDBY_W = 500
MAX_CURVE_POINTS = 12

_Energy = Annotated[float, between(0, MAX_CAPACITY_KWH)]
_Rate = Annotated[float, between(0.001, MAX_RATE_KW)]
_Efficiency = Annotated[float, between(0.5, 1)]


def _percent_of_capacity(percent: int) -> Any:
    return Field(default_factory=lambda given: given["capacity_kwh"] * percent / 100)


def _default_rate_kw(given: dict[str, Any]) -> float:
    return float(min(DEFAULT_RATE_C * given["capacity_kwh"], MAX_RATE_KW))


class CurvePoint(Section):
    """The one-way efficiency between the AC side and the cells, at an AC power."""

    kw: Annotated[float, between(0.001, 2 * MAX_RATE_KW)]
    efficiency: Annotated[float, between(0.1, 1)]


class Battery(Section):
    """Energies and rates are at the cells. `initial_kwh` may lie outside the usable range.

    The last three keys describe the simulated plant alone: no controller is told of them.
    """

    capacity_kwh: Annotated[float, between(1, MAX_CAPACITY_KWH)] = 2.0
    min_kwh: _Energy = _percent_of_capacity(15)
    max_kwh: _Energy = _percent_of_capacity(95)
    initial_kwh: _Energy = _percent_of_capacity(50)
    reserve_kwh: _Energy = 0.0
    max_charge_kw: _Rate = Field(default_factory=_default_rate_kw)
    max_discharge_kw: _Rate = Field(default_factory=_default_rate_kw)
    charge_efficiency: _Efficiency = 0.948
    discharge_efficiency: _Efficiency = 0.948
    standby_w: Annotated[float, between(0, MAX_STANDBY_W)] = 0.0
    efficiency_curve: tuple[CurvePoint, ...] = ()
    taper_above_kwh: _Energy | None = None

    @field_validator("efficiency_curve", mode="before")
    @classmethod
    def _check_list(cls, written: object) -> object:
        if not isinstance(written, list | tuple) or len(written) > MAX_CURVE_POINTS:
            raise ValueError(
                f"must be a list of up to {MAX_CURVE_POINTS} points, such as "
                "[{ kw = 0.3, efficiency = 0.87 }, { kw = 3, efficiency = 0.94 }]"
            )
        return written

    @field_validator("efficiency_curve")
    @classmethod
    def _check_curve(cls, written: tuple[CurvePoint, ...]) -> tuple[CurvePoint, ...]:
        points = sorted(written, key=lambda point: point.kw)
        for low, high in pairwise(points):
            if low.kw == high.kw:
                raise ValueError(f"{low.kw:g} kW is given twice; keep one")
            ratio = high.efficiency / low.efficiency
            if max(ratio, 1 / ratio) >= 0.999 * high.kw / low.kw:
                raise ValueError(
                    f"the efficiency changes as fast as the power from {low.kw:g} to {high.kw:g} "
                    "kW, so more power would move no more energy; correct or drop one of the two"
                )
        return tuple(points)

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        for key in ("min_kwh", "max_kwh", "initial_kwh"):
            if getattr(self, key) > self.capacity_kwh:
                raise ValueError(
                    f"{key} must be from 0 to capacity_kwh ({self.capacity_kwh:g}), "
                    f"not {getattr(self, key):g}"
                )
        for key in ("min_kwh", "reserve_kwh", "taper_above_kwh"):
            if (getattr(self, key) or 0) >= self.max_kwh:
                raise ValueError(
                    f"{key} ({getattr(self, key):g}) must be below max_kwh ({self.max_kwh:g})"
                )
        return self

    @property
    def floor_kwh(self) -> float:
        """The level below which the battery is never discharged."""
        return max(self.min_kwh, self.reserve_kwh)

    def cell_w(self, ac_w: Floats) -> Floats:
        """The cell power for each AC power, at constant efficiencies. Positive discharges."""
        return np.where(ac_w > 0, ac_w / self.discharge_efficiency, ac_w * self.charge_efficiency)

    def ac_w(self, cell_w: Floats) -> Floats:
        """The inverse of `cell_w`."""
        # Losses always lower the AC power, so the smaller of the two is the one that applies.
        return np.minimum(cell_w * self.discharge_efficiency, cell_w / self.charge_efficiency)
