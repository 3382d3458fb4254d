"""Turns a site and a trained forecast into the tables that a device runs on."""

import math

import numpy as np

from mrdp.arrays import Ints
from mrdp.clock import WEEK_MIN, Clock
from mrdp.forecast_model import LAGS_MIN, ForecastModel, SeriesModel
from mrdp.provision.blob import seal
from mrdp.provision.horizon import BOARD_WORKSPACE_WORDS, Grid, Stages, choose_stages, grids_of
from mrdp.provision.prices import PriceUnit, pack_tariff
from mrdp.provision.wear import wear_curve, wear_slopes
from mrdp.site import Site
from mrdp.spec import CONSTANTS, ENUMS, LAYOUTS

_INT16_MAX = 2**15 - 1
_INT32_MAX = 2**31 - 1
_FOR_EVER = 2**32 - 1
_METHODS = {
    "stochastic": "STOCHASTIC",
    "mrdp": "DETERMINISTIC",
    "dp": "DETERMINISTIC",
    "self-consumption": "SELF_CONSUMPTION",
}


def build_tables(
    site: Site,
    model: ForecastModel,
    clock: Clock,
    start_minute: int,
    controller: str,
    *,
    name: str = "",
    exhaustive: bool = False,
    workspace_words: int = BOARD_WORKSPACE_WORDS,
) -> bytes:
    """Pack an `mrdp_tables`. It holds 47 years of daylight-saving changes from `start_minute`."""
    stages = choose_stages(site, controller, workspace_words)
    unit = PriceUnit.of_tables(site, clock, start_minute)
    tables: np.void = np.zeros(1, LAYOUTS["tables"])[0]
    label = name.encode()[: CONSTANTS["NAME_BYTES"]].decode(errors="ignore").encode()
    tables["name"][: len(label)] = list(label)
    tables["controller"] = ENUMS["controller"][_METHODS[controller]]
    tables["kernel"] = ENUMS["kernel"]["KERNEL_EXHAUSTIVE" if exhaustive else "KERNEL_AUTOMATIC"]
    tables["tariff"] = pack_tariff(site, unit)
    _pack_limits(tables, site)
    _pack_extras(tables, site, unit)
    _pack_stages(tables, stages)
    if controller != "stochastic":
        _pack_grids(tables, site, unit, grids_of(site.battery, stages))
    _pack_wear_curve(tables, site, unit)
    _pack_clock(tables, clock, start_minute)
    _pack_forecast(tables, "load", model.load)
    _pack_forecast(tables, "pv", model.pv)
    tables["habit_w"] = model.habit_w
    return seal(tables.tobytes(), CONSTANTS["TABLES_MAGIC"], CONSTANTS["FORMAT_2"])


def _fixed(value: float, bits: str) -> int:
    return round(math.ldexp(value, CONSTANTS[bits]))


def _pack_limits(tables: np.void, site: Site) -> None:
    battery, grid = site.battery, site.grid

    def direction(rate_kw: float, ac_per_cell: float) -> tuple[int, int, int]:
        # Rounding down keeps the AC limits inside the cells' own.
        factor = math.floor(math.ldexp(ac_per_cell, CONSTANTS["EFFICIENCY_BITS"]))
        rate_w = math.floor(round(1000 * rate_kw, 6))
        return rate_w, factor, _fixed(1 / ac_per_cell, "EFFICIENCY_BITS")

    limits = tables["battery"]
    for name in ("capacity", "min", "max"):
        limits[f"{name}_mwh"] = round(1e6 * getattr(battery, f"{name}_kwh"))
    limits["charge"] = direction(battery.max_charge_kw, 1 / battery.charge_efficiency)
    limits["discharge"] = direction(battery.max_discharge_kw, battery.discharge_efficiency)
    tables["grid"] = (
        round(min(grid.max_import_w, CONSTANTS["NO_LIMIT_W"])),
        round(min(grid.max_export_w, CONSTANTS["NO_LIMIT_W"])),
        grid.allow_grid_charging,
        grid.allow_battery_export,
        site.inverter.follows_load,
        0,
    )


def _pack_extras(tables: np.void, site: Site, unit: PriceUnit) -> None:
    extras, inverter, demand = tables["extras"], site.inverter, site.tariff.demand
    reserve_mwh = round(1e6 * site.battery.reserve_kwh)
    extras["reserve_mwh"] = min(reserve_mwh, tables["battery"]["max_mwh"] - 1)
    extras["max_ac_w"] = 0 if inverter.max_ac_kw is None else max(1, round(inverter.max_ac_w))
    extras["can_curtail"] = inverter.can_curtail
    extras["expects_weather"] = site.pv.is_expected
    if demand and site.tariff.charges_peaks:
        price = math.ldexp(demand.price_per_kw * unit.per_price, -CONSTANTS["DEMAND_BITS"])
        extras["demand_price"], extras["demand_min"] = min(round(price), _INT32_MAX), demand.minutes


def _pack_stages(tables: np.void, stages: Stages) -> None:
    horizon = tables["horizon"]
    horizon["count"] = len(stages)
    for sub, run in zip(horizon["subs"], stages, strict=False):
        sub["stages"], sub["stage_min"] = run.count, run.minutes
        sub["top_level"] = sub["coarsening"] = 1


def _pack_grids(tables: np.void, site: Site, unit: PriceUnit, grids: list[Grid]) -> None:
    horizon = tables["horizon"]
    horizon["levels_per_mwh"] = _fixed(grids[0].states_per_kwh / 1e6, "LEVELS_PER_MWH_BITS")
    horizon["level_w"] = min(_fixed(grids[0].action_w, "POWER_BITS"), _INT32_MAX)
    slopes: list[int] = []

    def actions(count: int, cell_w: float) -> tuple[int, ...]:
        first = len(slopes)
        slopes.extend(wear_slopes(site, cell_w * np.arange(count + 1.0), unit).tolist())
        step_w = abs(float(site.battery.ac_w(np.array(cell_w))))
        reach_w = math.ceil(count * step_w)
        per_w = 2 ** CONSTANTS["LEVEL_BITS"] / step_w
        shift = math.floor(math.log2(_INT32_MAX / (reach_w + 1) / per_w))
        shift = min(shift, 31)
        return count, first, reach_w, math.floor(per_w * 2**shift), shift

    for n, grid in enumerate(grids):
        horizon["subs"][n] = (
            *(grid.stages, grid.stage_min, grid.top_level, grid.coarsening),
            actions(grid.charges, -grid.action_w),
            actions(grid.discharges, grid.action_w),
        )
    tables["wear_slopes"][: len(slopes)] = slopes


def _pack_wear_curve(tables: np.void, site: Site, unit: PriceUnit) -> None:
    ends_w, slopes = wear_curve(site, unit)
    tables["curve_segments"] = len(slopes)
    tables["wear_curve"]["end_w"][: len(slopes)] = ends_w * 2 ** CONSTANTS["POWER_BITS"]
    tables["wear_curve"]["slope"][: len(slopes)] = slopes


def _pack_clock(tables: np.void, clock: Clock, start_minute: int) -> None:
    first = int(np.searchsorted(clock.changes, start_minute - WEEK_MIN))
    ends = [*clock.changes[first : first + CONSTANTS["MAX_CLOCK_CHANGES"] - 1], _FOR_EVER]
    tables["clock"][: len(ends)] = list(zip(ends, clock.offsets_min[first:], strict=False))


def _pack_forecast(tables: np.void, series: str, model: SeriesModel) -> None:
    *_, day_weight, week_weight = model.weights
    means_w = day_weight * np.resize(model.day_mean_w, WEEK_MIN) + week_weight * model.week_mean_w
    term = np.ldexp(means_w, CONSTANTS["WEIGHT_BITS"])
    shift = math.ceil(math.log2(max(1.0, np.abs(term).max() / (_INT16_MAX - 1))))
    # Round the running sum and not each entry, as the forecast's recursion would amplify any bias.
    running: Ints = np.rint(np.cumsum(np.ldexp(term, -shift))).astype(np.int64)
    tables["profile"][series] = np.diff(running, prepend=0)
    weights = (_fixed(weight, "WEIGHT_BITS") for weight in model.weights[: len(LAGS_MIN)])
    tables[series] = (*weights, shift)
