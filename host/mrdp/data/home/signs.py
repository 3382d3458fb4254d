"""Infers the sign conventions of a grid meter and a battery, which differ between makers."""

from itertools import product

import numpy as np

from mrdp.arrays import Bools, Floats
from mrdp.data.channels.meaning import Flow
from mrdp.data.home.flows import HomeFlows
from mrdp.data.home.plausibility import NEGATIVE_SHARE, STANDBY_W
from mrdp.data.home.read_log import ReadLog
from mrdp.errors import InputError

_NOISE_W = 20
_CLEARLY = 4
_PAIRS = {
    Flow.GRID: (Flow.IMPORT, Flow.EXPORT),
    Flow.BATTERY: (Flow.DISCHARGE, Flow.CHARGE),
}


def join_signed_directions(flows: HomeFlows, log: ReadLog) -> None:
    """Treat a column that is named for one direction but has both signs as a net flow."""
    power_w = flows.power_w
    for signed, pair in _PAIRS.items():
        for flow, sign in zip(pair, (1, -1), strict=True):
            if flow in power_w and signed not in power_w and _has_both_signs(power_w[flow]):
                power_w[signed], flows.channels[signed] = sign * power_w[flow], flows.channels[flow]
                log.record("Meaning", f"{flows.channels[flow][0].label} has both directions")
                for direction in pair:
                    power_w.pop(direction, None)


def _has_both_signs(power_w: Floats) -> bool:
    fewer, more = sorted(np.count_nonzero(sign * power_w > STANDBY_W) for sign in (1, -1))
    return bool(fewer > max(NEGATIVE_SHARE * more, 1))


def settle_signs(
    flows: HomeFlows,
    grid_w: Floats,
    battery_w: Floats | None,
    pv_w: Floats | None,
    night: Bools,
    log: ReadLog,
) -> tuple[int, int]:
    """The signs (1 or -1) for the grid and the battery that make demand least negative."""

    def choices(flow: Flow, is_fixed: bool) -> tuple[int, ...]:
        channels = flows.channels.get(flow)
        return (1,) if not channels or is_fixed or channels[0].is_named else (1, -1)

    if pv_w is None:  # Only at night is the PV known. A meter's clock may be wrong, though.
        mostly = np.count_nonzero(grid_w < 0) > 0.45 * np.count_nonzero(~np.isnan(grid_w))
        known_pv_w = np.where(night & (mostly or battery_w is not None), 0.0, np.nan)
    else:
        known_pv_w = np.where(night, np.nan_to_num(pv_w), pv_w)
    stored_w = 0.0 if battery_w is None else battery_w
    options = list(product(choices(Flow.GRID, flows.is_documented), choices(Flow.BATTERY, False)))
    if len(options) == 1:
        return 1, 1
    deficits = {
        (grid, battery): float(
            np.nansum((-_NOISE_W - grid * grid_w - battery * stored_w - known_pv_w).clip(0, 10_000))
        )
        for grid, battery in options
    }
    grid, battery = best = min(deficits, key=deficits.__getitem__)
    if not _CLEARLY * deficits[best] < deficits.get((-grid, battery), np.inf):
        grid = 1
    is_idle = np.nanmax(np.abs(stored_w)) <= STANDBY_W / 2
    if not is_idle and not _CLEARLY * deficits[best] < deficits.get((best[0], -battery), np.inf):
        name = flows.channels[Flow.BATTERY][0].name
        raise InputError(
            f"it has a battery, and '{name}' could count its charge or its discharge as positive. "
            f'Give --battery-column "{name}" if discharge is positive, or else '
            f'--battery-column="-{name}".'
        )
    if grid < 0:
        name = flows.channels[Flow.GRID][0].name
        log.warn(
            f"'{name}' was read with export positive, as demand would else be negative. "
            f'If import is positive, give --grid-column "{name}".'
        )
    if Flow.BATTERY in flows.channels and not is_idle:
        log.record("Sign", f"the battery's {'discharge' if battery > 0 else 'charge'} is positive")
    return grid, battery
