"""Explains each row of a plan in words.

The controller only minimises cost and gives no reasons, so they are inferred from its powers.
"""

from dataclasses import replace

from mrdp.clock import Clock
from mrdp.live.status import PlanRow, Status
from mrdp.site import Site

_SLIGHT_W = 60
_END_PERCENT = 1.5
_SUPPLYING, _STORING = "Supplying the home", "Storing spare PV"


def with_reasons(plan: list[PlanRow], site: Site, clock: Clock) -> tuple[PlanRow, ...]:
    return tuple(
        replace(row, reason=_reason(row, plan[index + 1 :], site, clock))
        for index, row in enumerate(plan)
    )


def reason_now(status: Status) -> str:
    """The planned reason, corrected if passing cloud has reversed the battery's direction."""
    flows = status.flows
    if flows and status.reason == _SUPPLYING and flows.pv_w > flows.load_w:
        return _STORING if flows.battery_w < -_SLIGHT_W else status.reason
    if flows and status.reason == _STORING and flows.battery_w > _SLIGHT_W:
        return _SUPPLYING
    return status.reason


def _reason(row: PlanRow, later: list[PlanRow], site: Site, clock: Clock) -> str:
    battery = site.battery
    floor, top = (100 * kwh / battery.capacity_kwh for kwh in (battery.floor_kwh, battery.max_kwh))
    battery_w = row.battery_w + battery.standby_w
    if battery_w < -_SLIGHT_W:
        if row.soc_percent < floor and row.grid_w > _SLIGHT_W:
            return "Refilling the reserve" if battery.reserve_kwh else "Charging up to its minimum"
        return _why_charge(row, later, clock)
    if battery_w > _SLIGHT_W:
        if row.grid_w > -max(_SLIGHT_W, battery_w / 4):
            return _SUPPLYING
        if row.soc_percent > top:
            return "Discharging down to its maximum"
        return "Selling to the grid"
    if row.grid_w < -_SLIGHT_W:
        return (
            "Full: exporting spare PV"
            if row.soc_percent > top - _END_PERCENT
            else _why_export(later, clock)
        )
    if row.soc_percent < floor + _END_PERCENT:
        return "Keeping the reserve" if battery.reserve_kwh > battery.min_kwh else "Empty"
    if row.grid_w > _SLIGHT_W:
        return f"Holding for {_next_peak(row.import_price, later, clock)}"
    return "Resting"


def _energy_price(row: PlanRow) -> float:
    return row.export_price if row.grid_w < -_SLIGHT_W else row.import_price


def _next_peak(price: float, later: list[PlanRow], clock: Clock) -> str:
    """Names what energy is being kept for: the dearest time in the next period of discharge."""
    discharging: list[PlanRow] = []
    for row in later:
        if row.battery_w > _SLIGHT_W and _energy_price(row) > price * 1.001:
            discharging.append(row)
        elif discharging:
            break
    if not discharging:
        return "later"
    peak = max(discharging, key=lambda row: round(_energy_price(row), 6))
    return f"the {clock.label(peak.start_minute)[-5:]} peak"


def _why_export(later: list[PlanRow], clock: Clock) -> str:
    charging = next((row for row in later if row.battery_w < -_SLIGHT_W), None)
    if charging is None:
        return "Exporting spare PV, which pays more than storing it"
    return f"Exporting spare PV, and charging from {clock.label(charging.start_minute)[-5:]}"


def _why_charge(row: PlanRow, later: list[PlanRow], clock: Clock) -> str:
    if row.grid_w < max(_SLIGHT_W, -row.battery_w / 4):
        return _STORING
    if row.import_price < 0:
        return "Charging while the grid pays for it"
    return f"Charging from the grid for {_next_peak(row.import_price, later, clock)}"
