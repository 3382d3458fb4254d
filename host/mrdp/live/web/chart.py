"""The plan's chart, in per cent of its width and height, so that it fits any screen unscaled."""

from math import ceil, floor, isfinite, log10
from typing import NamedTuple

import numpy as np

from mrdp.live.status import PlanRow, Status

IDLE_W = 50

_TICK_MIN = 180


class Scale(NamedTuple):
    low: float
    high: float
    step: float

    @classmethod
    def around(cls, values: list[float], least: float) -> "Scale":
        """Round steps that take in zero and all the values."""
        values = [value for value in values if isfinite(value)]
        low, high = min([0.0, *values]), max([least, *values])
        decade = 10.0 ** floor(log10((high - low) / 3))
        step = next(decade * n for n in (1, 2, 5, 10) if (high - low) / (decade * n) <= 3.5)
        return cls(floor(low / step) * step, ceil(high / step) * step, step)

    def y(self, value: float) -> float:
        value = min(max(value, self.low), self.high) if isfinite(value) else 0.0
        return round(100 * (self.high - value) / (self.high - self.low), 2)

    def ticks(self, unit: str = "") -> list[tuple[float, str]]:
        steps = range(round(self.low / self.step), round(self.high / self.step) + 1)
        return [(self.y(n * self.step), f"{n * self.step:g}{unit}") for n in steps]


class Panel(NamedTuple):
    """`shapes` are the class and the points of each polyline."""

    name: str
    ticks: list[tuple[float, str]]
    shapes: list[tuple[str, str]]


class Chart:
    def __init__(self, status: Status, rows: tuple[PlanRow, ...]) -> None:
        self._rows = rows
        self._first = max(rows[0].start_minute, status.time_s // 60)
        self._last = rows[-1].start_minute + rows[-1].length_min
        minutes = np.arange(self._first, self._last)
        wall = status.clock.wall(minutes)
        self.times = [
            (x, f"{at % 1440 // 60:02}:00", at % (2 * _TICK_MIN) == 0)
            for minute, at in zip(
                minutes[wall % _TICK_MIN == 0], wall[wall % _TICK_MIN == 0], strict=True
            )
            if 2 < (x := self._x(int(minute))) < 97
        ]
        soc_percent = status.flows.soc_percent if status.flows else rows[0].soc_percent
        self.panels = [self._battery(soc_percent), self._prices(), self._powers()]

    def _battery(self, soc_percent: float) -> Panel:
        scale, shapes = Scale(0, 100, 50), []
        line = [(0.0, scale.y(soc_percent))]
        kinds = []
        for row in self._rows:
            line.append((self._x(row.start_minute + row.length_min), scale.y(row.soc_percent)))
            kinds.append(action(row.battery_w, row.grid_w))
        start = 0
        for end in range(1, len(kinds) + 1):
            if end == len(kinds) or kinds[end] != kinds[start]:
                shapes.append(
                    (f"area {kinds[start]}", _points(_closed(line[start : end + 1], 100)))
                )
                start = end
        return Panel("battery", scale.ticks("%"), [*shapes, ("line level", _points(line))])

    def _prices(self) -> Panel:
        imports = [row.import_price for row in self._rows]
        exports = [row.export_price for row in self._rows]
        scale = Scale.around(imports + exports, 0.01)
        shapes = [
            (f"line {name}", _points(self._steps(prices, scale)))
            for name, prices in (("export", exports), ("import", imports))
        ]
        return Panel("prices", scale.ticks(), shapes)

    def _powers(self) -> Panel:
        pv_kw = [row.pv_w / 1000 for row in self._rows]
        load_kw = [row.load_w / 1000 for row in self._rows]
        scale = Scale.around(pv_kw + load_kw, 0.5)
        shapes = [
            ("area solar", _points(_closed(self._steps(pv_kw, scale), scale.y(0)))),
            ("line home", _points(self._steps(load_kw, scale))),
        ]
        return Panel("powers", scale.ticks(), shapes)

    def _steps(self, values: list[float], scale: Scale) -> list[tuple[float, float]]:
        return [
            (self._x(row.start_minute + offset), scale.y(value))
            for row, value in zip(self._rows, values, strict=True)
            for offset in (0, row.length_min)
        ]

    def _x(self, minute: int) -> float:
        return round(100 * max(minute - self._first, 0) / (self._last - self._first), 2)


def action(battery_w: float, grid_w: float) -> str:
    """What the battery mostly does, which sets its colour."""
    if not abs(battery_w) >= IDLE_W:
        return "idle"
    if battery_w > 0:
        return "discharge"
    return "buy" if grid_w > -battery_w / 2 else "store"


def _closed(line: list[tuple[float, float]], base: float) -> list[tuple[float, float]]:
    return [(line[0][0], base), *line, (line[-1][0], base)]


def _points(line: list[tuple[float, float]]) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in line)
