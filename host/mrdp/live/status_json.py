"""The status in an owner's words and units, as the page and MQTT both give it."""

from dataclasses import asdict
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from mrdp.clock import WATT_MINUTES_PER_KWH
from mrdp.live.planner.reasons import reason_now
from mrdp.live.status import PlanRow, Status


class Stretch(NamedTuple):
    """Rows of the plan that have one reason. `battery_kwh` is positive to discharge."""

    start_minute: int
    end_minute: int
    reason: str
    battery_kwh: float
    soc_percent: float
    import_price: float


def stretches(plan: tuple[PlanRow, ...]) -> list[Stretch]:
    merged = []
    for reason, group in groupby(plan, lambda row: row.reason):
        rows = list(group)
        length_min = sum(row.length_min for row in rows)
        merged.append(
            Stretch(
                rows[0].start_minute,
                rows[-1].start_minute + rows[-1].length_min,
                reason,
                sum(row.battery_w * row.length_min for row in rows) / WATT_MINUTES_PER_KWH,
                rows[-1].soc_percent,
                sum(row.import_price * row.length_min for row in rows) / length_min,
            )
        )
    return merged


def rows_ahead(status: Status) -> tuple[PlanRow, ...]:
    return tuple(r for r in status.plan if r.start_minute + r.length_min > status.time_s // 60)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def state(status: Status) -> dict[str, Any]:
    """Every key is always there, with None for what is unknown."""
    flows = asdict(status.flows) if status.flows else {}
    band, (import_price, export_price) = status.band, status.prices or (None, None)
    return {
        "time": _stamp(status, status.time_s // 60),
        "mode": status.mode,
        "reason": reason_now(status),
        **{key: _rounded(flows.get(key), 0) for key in ("load_w", "pv_w", "battery_w", "grid_w")},
        "soc_percent": _rounded(flows.get("soc_percent"), 1),
        "low_w": _rounded(band.low_w if band else None, 0),
        "high_w": _rounded(band.high_w if band else None, 0),
        "import_price": _rounded(import_price, 4),
        "export_price": _rounded(export_price, 4),
        "saved_today": _rounded(status.today.saved, 2),
        "rule_saved_today": _rounded(status.today.rule_saved, 2),
        "saved_total": _rounded(status.total.saved, 2),
        "rule_saved_total": _rounded(status.total.rule_saved, 2),
        "currency": status.currency,
        "paused": status.is_paused,
        "reserve_kwh": _rounded(status.reserve_kwh, 2),
        "stored_writes": status.stored_writes,
        "problems": list(status.problems),
    }


def plan(status: Status) -> list[dict[str, Any]]:
    return [
        {
            "start": _stamp(status, row.start_minute),
            "minutes": row.length_min,
            **{k: _rounded(getattr(row, k), 0) for k in ("load_w", "pv_w", "battery_w", "grid_w")},
            "soc_percent": _rounded(row.soc_percent, 0),
            "import_price": _rounded(row.import_price, 4),
            "export_price": _rounded(row.export_price, 4),
            "reason": row.reason,
        }
        for row in rows_ahead(status)
    ]


def _stamp(status: Status, minute: int) -> str:
    return status.clock.iso(np.array([minute]))[0]


def _rounded(value: float | None, digits: int) -> float | None:
    """JSON has no NaN."""
    if value is None or not np.isfinite(value):
        return None
    return round(float(value), digits) + 0.0 if digits else round(float(value))
