"""Works out a home's demand and PV from the flows that were measured."""

import numpy as np
from numpy.typing import NDArray

from mrdp.arrays import Bools, Floats
from mrdp.clock import DAY_MIN, Clock
from mrdp.data.channels.meaning import Flow
from mrdp.data.gaps import SHORT_GAP_MIN, held, runs
from mrdp.data.home import plausibility
from mrdp.data.home.flows import HomeFlows
from mrdp.data.home.plausibility import NEGATIVE_SHARE, STANDBY_W
from mrdp.data.home.read_log import ReadLog
from mrdp.data.home.readings import means
from mrdp.data.home.signs import join_signed_directions, settle_signs
from mrdp.data.options import ReadOptions
from mrdp.errors import InputError

_NO_PV = "The data has no PV readings, so this is a house without PV."
_ONLY_NET = (
    "Only the grid meter is known, so import stands for demand and export for PV. Bills and "
    "savings follow their difference, and hold. Lost is the PV that the home uses at once: both "
    "totals are too low, and a PV forecast or an inverter's limit fits less well. Give --pv-data "
    "a file of the PV to have it."
)
_NOT_DEMAND = (
    "as power at the grid meter would be. If it is that, name it with --grid-column; else name "
    "the home's own demand and PV with --load-column and --pv-column."
)
_NOT_ALL_PV = (
    "taken as the grid's power plus PV. Either some PV or a battery is missing (name them with "
    "--pv-column and --battery-column), or the two are on different clocks (--file-timezone). "
    "With --pv-column none the grid meter alone is used."
)
_Hours = NDArray[np.int8]
_NONE_W = 15
_MIN_DISTINCT_READINGS = 8


def demand_and_pv(
    flows: HomeFlows, clock: Clock, options: ReadOptions, log: ReadLog
) -> tuple[Floats, Floats]:
    """Demand and PV, neither negative. Where demand is known, PV is NaN only in short gaps."""
    power_w = flows.power_w
    hour = (clock.wall(flows.start_s // 60) % DAY_MIN // 60).astype(np.int8)
    for flow in (Flow.LOAD, Flow.IMPORT, Flow.GRID, Flow.PV):
        if flow in power_w and all(channel.is_labelled_w for channel in flows.channels[flow]):
            plausibility.check_kilowatts(power_w[flow], flow.value, log)
    if Flow.PV in power_w:
        may_flip = not flows.is_documented
        power_w[Flow.PV] = plausibility.positive_pv(
            power_w[Flow.PV], may_flip, options.flip_pv, log
        )
    if Flow.LOAD in power_w:
        _check_demand(flows, hour, log)
    join_signed_directions(flows, log)
    load_w, pv_w = power_w.pop(Flow.LOAD, None), power_w.pop(Flow.PV, None)
    if Flow.IMPORT in power_w or Flow.GRID in power_w:
        load_w, pv_w = _with_grid(flows, load_w, pv_w, hour, log)
    elif Flow.BATTERY in power_w and np.nanmax(np.abs(power_w[Flow.BATTERY])) > STANDBY_W:
        name = flows.channels[Flow.BATTERY][0].name
        if flows.is_documented:
            raise InputError(
                f"it has a battery in '{name}', whose power its column of demand may include. "
                "Export the grid's column too and give --grid-column grid to work out the demand "
                "without it, or give --battery-column none to take the column as it is."
            )
    if load_w is None:
        raise InputError("its column of demand holds no numbers. Check --load-column.")
    load_w = plausibility.without_glitches(load_w, "demand", _NOT_DEMAND, log)
    if pv_w is None:
        log.warn(_NO_PV)
        return load_w, np.zeros(len(load_w))
    pv_w = plausibility.without_glitches(pv_w, "PV", _NOT_DEMAND, log)
    blank = _long_blanks(flows, pv_w) & ~np.isnan(load_w)
    _warn_of_blanks(flows, blank, hour, "read as zero", log)
    pv_w[blank] = 0.0
    return load_w, pv_w


def _check_demand(flows: HomeFlows, hour: _Hours, log: ReadLog) -> None:
    """Correct demand that is written as negative, and refuse what cannot be a home's demand."""
    power_w, channel = flows.power_w, flows.channels[Flow.LOAD][0]
    load_w, negative = power_w[Flow.LOAD], power_w[Flow.LOAD] < -STANDBY_W
    always = negative.mean() > 0.5 and not (load_w > STANDBY_W).any()
    if always and not flows.is_documented and _at_night(hour)[negative].any():
        log.record("Sign", "demand is negative in the file")
        power_w[Flow.LOAD] = -load_w
    elif channel.is_guessed and _is_like_pv(load_w, hour):
        raise InputError(
            f"{channel.label} is zero at night and high by day, as PV is. Give --data a file of "
            f'demand and --pv-data this one, or --load-column "{channel.name}" if it is demand.'
        )
    elif channel.is_metered and power_w.keys().isdisjoint({Flow.IMPORT, Flow.GRID}):
        _check_metered(flows, hour, log)
    elif power_w.keys() == {Flow.LOAD, Flow.EXPORT} and np.nanmax(power_w[Flow.EXPORT]) > 0:
        raise InputError(
            "it has demand and export, but neither PV nor import. Give --pv-data a file of the "
            f'PV, or --grid-column "{channel.name} - {flows.channels[Flow.EXPORT][0].name}" if '
            "the demand is the import."
        )


def _check_metered(flows: HomeFlows, hour: _Hours, log: ReadLog) -> None:
    """Reclassify a meter's "consumption" as import or net grid power, if the data shows it is."""
    power_w, channel = flows.power_w, flows.channels[Flow.LOAD][0]
    load_w, pv_w, export_w = power_w[Flow.LOAD], power_w.get(Flow.PV), power_w.get(Flow.EXPORT)
    negative, count = load_w < -STANDBY_W, np.count_nonzero(~np.isnan(load_w))
    varies = len(np.unique(load_w[negative])) >= _MIN_DISTINCT_READINGS
    by_day = varies and not _at_night(hour)[negative].any()
    if export_w is not None and (pv_w is None or _is_zero_when_high(load_w, export_w)):
        flow = Flow.IMPORT
    elif not flows.is_documented and (negative.sum() > max(NEGATIVE_SHARE * count, 1) or by_day):
        flow = Flow.GRID
    else:
        if pv_w is not None and _is_zero_when_high(load_w, pv_w):
            log.warn(
                f"Demand is zero while PV is high, so {channel.label} looks like the import. If "
                "the PV is the export, bills and savings hold. If it is all that is generated, "
                "the export is needed too."
            )
        return
    log.record("Meaning", f"{channel.label} is the {flow.value}, not all of the demand")
    power_w[flow], flows.channels[flow] = power_w.pop(Flow.LOAD), flows.channels[Flow.LOAD]


def _at_night(hour: _Hours) -> Bools:
    return (hour < 4) | (hour >= 23)


def _at_noon(hour: _Hours) -> Bools:
    return (hour >= 10) & (hour < 15)


def _is_like_pv(power_w: Floats, hour: _Hours) -> bool:
    night_w, noon_w = (np.nan_to_num(power_w[when(hour)]) for when in (_at_night, _at_noon))
    spans_days = np.count_nonzero(np.diff(hour) < 0) > 0
    return bool(spans_days and len(noon_w) and night_w.max(initial=0) < 0.02 * noon_w.mean())


def _is_zero_when_high(power_w: Floats, other_w: Floats) -> bool:
    """Whether `power_w` is mostly near zero while `other_w` is high."""
    high = (other_w > max(np.nanmax(other_w) / 2, STANDBY_W)) & ~np.isnan(power_w)
    return bool(high.any() and (power_w[high] < _NONE_W).mean() > 0.5)


def _net(flows: HomeFlows, into: Flow, out_of: Flow, signed: Flow) -> Floats | None:
    """Net power toward the home. A direction that is blank while the other flows counts as zero."""
    into_w, out_w, signed_w = (flows.power_w.get(flow) for flow in (into, out_of, signed))
    if into_w is None and out_w is None:
        return signed_w
    blank = np.full(len(flows.start_s), np.nan)
    into_w, out_w = (blank if each is None else np.abs(each) for each in (into_w, out_w))
    if out_w is blank and into is Flow.IMPORT:
        into_w = flows.power_w[into]  # With no export beside it, it may be signed.
    net_w = np.where(out_w > 0, np.nan_to_num(into_w), into_w) - np.nan_to_num(out_w)
    return net_w if signed_w is None else np.where(np.isnan(signed_w), net_w, signed_w)


def _with_grid(
    flows: HomeFlows, load_w: Floats | None, pv_w: Floats | None, hour: _Hours, log: ReadLog
) -> tuple[Floats, Floats | None]:
    """Derive demand or PV from the power balance: demand = grid + PV + battery."""
    grid_w = _net(flows, Flow.IMPORT, Flow.EXPORT, Flow.GRID)
    battery_w = _net(flows, Flow.DISCHARGE, Flow.CHARGE, Flow.BATTERY)
    assert grid_w is not None
    if pv_w is not None and flows.power_w.keys().isdisjoint({Flow.EXPORT, Flow.GRID}):
        _refuse_missing_export(flows, grid_w, pv_w)
    grid_sign, battery_sign = settle_signs(flows, grid_w, battery_w, pv_w, _at_night(hour), log)
    net_w = grid_w if grid_sign > 0 else -grid_w
    if battery_w is not None and np.nan_to_num(battery_w).any():
        log.warn("The home has a battery, whose power was taken out of the grid meter's.")
        net_w = net_w + battery_sign * np.where(_long_blanks(flows, battery_w), 0, held(battery_w))
    if pv_w is not None:
        derived_w, pv_w = _plus_pv(flows, net_w, pv_w, hour, log)
        return derived_w if load_w is None else np.where(np.isnan(load_w), derived_w, load_w), pv_w
    if load_w is not None:
        pv_w = (load_w - net_w).clip(0)
        log.record("PV", "demand less the grid's power")
        return load_w, pv_w if (pv_w > _NONE_W).any() else None
    if Flow.EXPORT not in flows.power_w and np.count_nonzero(net_w < -STANDBY_W) < 2:
        return net_w, None
    log.warn(_ONLY_NET)
    # Within one interval a meter may both import and export, and a bill shows both.
    is_split = Flow.EXPORT in flows.power_w and Flow.GRID not in flows.power_w and battery_w is None
    export_w = np.nan_to_num(np.abs(flows.power_w[Flow.EXPORT])) if is_split else (-net_w).clip(0)
    return net_w + export_w, export_w


def _refuse_missing_export(flows: HomeFlows, import_w: Floats, pv_w: Floats) -> None:
    if _is_zero_when_high(np.abs(import_w), pv_w) and Flow.CHARGE not in flows.power_w:
        raise InputError(
            "it has import and PV, but not the export, so its demand by day is unknown. Export "
            f'that too, or give --grid-column "{flows.channels[Flow.IMPORT][0].name}" if the home '
            "never exports."
        )


def _plus_pv(
    flows: HomeFlows, net_w: Floats, pv_w: Floats, hour: _Hours, log: ReadLog
) -> tuple[Floats, Floats]:
    """Demand and PV whose difference is the net power, even where the PV is blank."""
    pv_w[pv_w < -STANDBY_W] = np.nan
    blank = _long_blanks(flows, pv_w) & ~np.isnan(net_w)
    _warn_of_blanks(flows, blank, hour, "where the grid meter alone counts", log)
    pv_w[blank] = (-net_w[blank]).clip(0)
    mean_pv_w = held(pv_w)
    if flows.meter_row is not None:  # PV is averaged over each of the meter's intervals.
        firsts = np.flatnonzero(np.diff(flows.meter_row, prepend=-1))
        weighted = means(mean_pv_w * flows.length_s, firsts) / means(
            flows.length_s.astype(float), firsts
        )
        mean_pv_w = np.repeat(weighted, np.diff(firsts, append=len(pv_w)))
    load_w = net_w + mean_pv_w
    negative = np.count_nonzero(load_w < -STANDBY_W)
    readings = np.count_nonzero(~np.isnan(load_w))
    # Meters with intervals of their own disagree for moments, but not in their energy.
    energy = np.nan_to_num(load_w) * flows.length_s
    is_slight = flows.meter_row is not None and -energy.clip(max=0).sum() < 0.1 * energy.sum()
    if negative > max(NEGATIVE_SHARE * readings, 1) and not is_slight:
        raise InputError(
            f"demand is negative in {negative / readings:.0%} of its readings, {_NOT_ALL_PV}"
        )
    if not flows.is_documented:  # Two meters never quite agree, and the grid's is what is billed.
        shortfall_w = np.nan_to_num(-load_w).clip(0)
        load_w, pv_w = load_w + shortfall_w, pv_w + shortfall_w
    log.record("Demand", "the grid's power plus PV")
    return load_w, pv_w


def _long_blanks(flows: HomeFlows, power_w: Floats) -> Bools:
    """Where a reading is blank in a long gap, after a zero, or before the first reading."""
    blanks = runs(np.isnan(power_w))
    first, end = blanks.T
    since_s = flows.start_s[first - 1] + flows.length_s[first - 1]
    last_s = flows.start_s[-1] + flows.length_s[-1]
    until_s = np.where(end < len(power_w), flows.start_s[end % len(power_w)], last_s)
    long = np.zeros(len(power_w), dtype=bool)
    long[np.isnan(power_w)] = np.repeat(
        (first == 0) | (power_w[first - 1] == 0) | (until_s - since_s > 60 * SHORT_GAP_MIN),
        end - first,
    )
    return long


def _warn_of_blanks(
    flows: HomeFlows, blank: Bools, hour: _Hours, result: str, log: ReadLog
) -> None:
    if noon_min := flows.length_s[blank & _at_noon(hour)].sum() // 60:
        log.warn(f"Minutes from 10:00 to 15:00 with blank PV, {result}: {noon_min:,}.")
    if (blank & ~_at_noon(hour)).any():
        log.warn("PV is blank at night, which was read as zero.")
