"""The content of summary.json."""

from typing import Any

import numpy as np

from mrdp.clock import DAY_MIN
from mrdp.report.money import gap_closed
from mrdp.simulation.loop import Trace
from mrdp.simulation.outcome import DeviceBudget, Outcome
from mrdp.simulation.simulate import RULE, import_limit_broken_min
from mrdp.spec import ENUMS


def summarize(outcome: Outcome) -> dict[str, Any]:
    trace, period = outcome.trace, outcome.trace.case.period
    ledger = trace.ledger()
    baselines = {name: other.ledger().net_saving for name, other in outcome.baselines.items()}
    bound = outcome.bound_net_saving
    savings = {outcome.controller: ledger.net_saving, **baselines}
    summary: dict[str, Any] = {
        "data": "synthetic" if period.synthetic else "file",
        "house": period.name,
        "start": period.clock.iso(trace.minutes[:1])[0],
        "controller": outcome.controller,
        "minutes": len(trace),
        "bill_no_battery": ledger.bill_no_battery,
        "bill": ledger.bill,
        "wear_cost": ledger.wear_cost,
        "net_saving": ledger.net_saving,
        "final_energy_kwh": trace.final_energy_wh / 1000,
        "bound_net_saving": bound,
        "baselines": baselines,
        # A share is undefined unless the bound is positive.
        "share_of_bound": {
            name: net / bound if bound > 0 else None for name, net in savings.items()
        },
        "share_of_gap": {
            name: gap_closed(net, savings[RULE], bound) if RULE in savings else None
            for name, net in savings.items()
        },
        "command_changes_per_day": command_changes_per_day(trace),
        "import_limit_broken_minutes": import_limit_broken_min(trace),
        "flags": _flag_counts(trace),
        "warnings": list(outcome.notes),
    }
    if currency := trace.case.site.currency:
        summary["currency"] = currency
    if ledger.peaks:
        summary["demand_charge_no_battery"] = ledger.demand_charge_no_battery
        summary["demand_charge"] = ledger.demand_charge
        summary["monthly_peaks"] = [peak._asdict() for peak in ledger.peaks]
    if check := outcome.reference:
        summary["reference"] = {
            "checked": check.checked,
            "failed": check.failed,
            # JSON has no infinity, which is the regret of a command that is not allowed.
            "max_regret": min(check.max_regret, float(np.finfo(float).max)),
            "regret_limit": check.regret_limit,
            "forecasts_checked": check.forecasts_checked,
            "max_forecast_error_w": check.max_forecast_error_w,
        }
    if outcome.device:
        summary["device"] = _device(outcome.device)
    return summary


def command_changes_per_day(trace: Trace) -> float:
    """How often either edge of the band moves, by any amount."""
    moved = (np.diff(trace.band_low_w) != 0) | (np.diff(trace.band_high_w) != 0)
    return float(moved.sum()) * DAY_MIN / len(trace)


def _flag_counts(trace: Trace) -> dict[str, int]:
    """For each flag that the controller raised, the number of minutes in which it did."""
    counts = {name: np.count_nonzero(trace.flags & bit) for name, bit in ENUMS["flag"].items()}
    return {name.removeprefix("FLAG_").lower(): int(n) for name, n in counts.items() if n}


def _device(budget: DeviceBudget) -> dict[str, Any]:
    device: dict[str, Any] = {
        "board": budget.board,
        "emulated": budget.emulated,
        "ram_bytes": budget.ram_bytes,
        "code_bytes": budget.code_bytes,
    }
    if counts := budget.instructions:
        device["instructions_per_step"] = {"median": int(np.median(counts)), "max": max(counts)}
    return device
