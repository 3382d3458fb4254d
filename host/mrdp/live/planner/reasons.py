"""Puts a plan into words. They are read off the plan: the controller weighs only money."""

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
    """A battery that follows the load turns round with each cloud, whatever was expected."""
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
        return f"Holding for {_use(row.import_price, later, clock)}"
    return "Resting"


def _worth(row: PlanRow) -> float:
    return row.export_price if row.grid_w < -_SLIGHT_W else row.import_price


def _use(price: float, later: list[PlanRow], clock: Clock) -> str:
    """What the stored energy is kept for: the dearest hours of the next spell of discharge."""
    spell: list[PlanRow] = []
    for row in later:
        if row.battery_w > _SLIGHT_W and _worth(row) > price * 1.001:
            spell.append(row)
        elif spell:
            break
    if not spell:
        return "later"
    peak = max(spell, key=lambda row: round(_worth(row), 6))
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
    return f"Charging from the grid for {_use(row.import_price, later, clock)}"
