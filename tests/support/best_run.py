"""The best run of a small home as a mixed-integer program, from docs/design/plant.md alone."""

from calendar import monthrange
from collections import defaultdict
from datetime import datetime, timedelta
from itertools import pairwise

from highspy import Highs, HighsModelStatus

BIG_KW = 40


def corners_kw(battery):
    """(AC, cell) powers in rising order. Positive discharges."""
    points = [(point.kw, point.efficiency) for point in battery.efficiency_curve]
    if not points:
        charging = (-BIG_KW, -BIG_KW * battery.charge_efficiency)
        return [charging, (0, 0), (BIG_KW, BIG_KW / battery.discharge_efficiency)]
    standby_kw = battery.standby_w / 1000
    discharging = [(kw + standby_kw, kw / efficiency) for kw, efficiency in points]
    charging = [(standby_kw - kw, -kw * efficiency) for kw, efficiency in points]
    return [*reversed(charging), (0, 0), *discharging]


def add_converter(model, battery):
    """A minute's AC power, cell power, and the cell power if it discharges."""
    ac_kw, cell_kw, out_kw, choices = 0, 0, 0, []
    for (ac_0, cell_0), (ac_1, cell_1) in pairwise(corners_kw(battery)):
        chosen, along = model.addBinary(), model.addVariable(0, 1)
        model.addConstr(along <= chosen)
        choices.append(chosen)
        ac_kw = ac_kw + ac_0 * chosen + (ac_1 - ac_0) * along
        piece_kw = cell_0 * chosen + (cell_1 - cell_0) * along
        cell_kw, out_kw = cell_kw + piece_kw, out_kw + piece_kw if cell_1 > 0 else out_kw
    model.addConstr(model.qsum(choices) == 1)
    model.addConstr(-battery.max_charge_kw <= cell_kw <= battery.max_discharge_kw)
    return ac_kw, cell_kw, out_kw


def add_storage(model, battery, before_kwh, cell_kw, out_kw):
    """The energy after a minute."""
    after_kwh = model.addVariable(min(battery.initial_kwh, battery.floor_kwh), battery.max_kwh)
    model.addConstr(after_kwh == before_kwh - cell_kw / 60)
    if battery.initial_kwh < battery.floor_kwh:
        may_discharge = model.addBinary()
        model.addConstr(out_kw <= battery.max_discharge_kw * may_discharge)
        model.addConstr(after_kwh >= battery.floor_kwh * may_discharge)
    if (above_kwh := battery.taper_above_kwh) is not None:
        into_taper = (after_kwh - above_kwh) / (battery.max_kwh - above_kwh)
        model.addConstr(-1 * cell_kw <= battery.max_charge_kw * (1 - 0.9 * into_taper))
    return after_kwh


def add_home(model, site, load_kw, pv_kw, buy, sell, ac_kw):
    """A minute's import and export."""
    grid, inverter = site.grid, site.inverter
    limit_kw, export_kw = (min(BIG_KW, w / 1000) for w in (inverter.max_ac_w, grid.max_export_w))
    if inverter.can_curtail and sell < 0:
        export_kw = 0
    if inverter.can_curtail and buy < 0 and sell <= 0:
        pv_kw = 0
    used, bought, sold = (model.addVariable(0, most) for most in (pv_kw, BIG_KW, export_kw))
    buys, clipped, curtailed = model.addBinaries(3)
    model.addConstrs(
        bought - sold == load_kw - used - ac_kw,
        bought <= BIG_KW * buys,
        sold <= export_kw * (1 - buys),
        -limit_kw <= used + ac_kw <= limit_kw,
        # PV is lost only at one of the two limits.
        used >= pv_kw * (1 - clipped - curtailed),
        used + ac_kw >= limit_kw * (2 * clipped - 1),
        sold - bought >= export_kw - 2 * BIG_KW * (1 - curtailed),
        ac_kw
        <= max(0, min(limit_kw, load_kw + min(export_kw, grid.battery_export_w / 1000)) - pv_kw),
        ac_kw
        >= min(0, min(limit_kw, load_kw - min(BIG_KW, grid.charging_import_w / 1000)) - pv_kw),
    )
    return bought, sold


def add_demand_charge(model, demand, wall_minutes, imports_kw):
    months = defaultdict(lambda: defaultdict(list))
    for minute, bought in zip(wall_minutes.tolist(), imports_kw, strict=True):
        time = datetime(1970, 1, 1) + timedelta(minutes=minute)
        months[time.year, time.month][minute // demand.minutes].append(bought)
    charge = 0
    for month, windows in months.items():
        peak_kw = model.addVariable(0)
        for window in windows.values():
            model.addConstr(model.qsum(window) <= demand.minutes * peak_kw)
        share = sum(map(len, windows.values())) / (1440 * monthrange(*month)[1])
        charge = charge + demand.price_per_kw * share * peak_kw
    return charge


def best_run(site, load_w, pv_w, imports, exports, wall_minutes):
    """The least bill of a battery without wear, and its AC powers.

    It starts at or under `max_kwh`, and an efficiency curve reaches past both rates.
    """
    model, battery = Highs(), site.battery
    model.silent()
    model.setOptionValue("mip_rel_gap", 1e-3)
    energy_kwh, bill, powers_kw, imports_kw = battery.initial_kwh, 0, [], []
    load_kw = (load_w + battery.standby_w) / 1000
    for load, pv, buy, sell in zip(
        *(x.tolist() for x in (load_kw, pv_w / 1000, imports, exports)), strict=True
    ):
        ac_kw, cell_kw, out_kw = add_converter(model, battery)
        energy_kwh = add_storage(model, battery, energy_kwh, cell_kw, out_kw)
        bought, sold = add_home(model, site, load, pv, buy, sell, ac_kw)
        bill = bill + (buy * bought - sell * sold) / 60
        powers_kw.append(ac_kw)
        imports_kw.append(bought)
    if site.tariff.demand:
        bill = bill + add_demand_charge(model, site.tariff.demand, wall_minutes, imports_kw)
    model.minimize(1000 * bill)
    assert model.getModelStatus() == HighsModelStatus.kOptimal
    return model.getObjectiveValue() / 1000, 1000 * model.vals(powers_kw)
