"""Reasons to let go. Each guard's `doubt` is a sentence for the owner, or None."""

from mrdp.runtime.plant import Plant, Sample, clamp

EARLIEST_S = 1_735_689_600  # 2025. A computer with no clock of its own starts before that.

_LATEST_S = 4_102_444_800  # 2100
_JUMP_S = 30
_SETTLING_S = 600
_BEHIND_S = 3600

_LEAST_STILL_S, _MOST_STILL_S = 180, 3900
_RESPONSE_S = 180
_METER_S = 90
_METER_STEP_W = 300

_FIRST_PAUSE_S = 600
_LONGEST_PAUSE_S = 6 * 3600


class Pause:
    """After a fault. Each that comes soon after the last doubles it."""

    def __init__(self) -> None:
        self._pause_s = 0
        self._resume_s = 0

    def start(self, fault: str, now_s: int) -> str:
        is_again = self._pause_s and now_s < self._resume_s + _LONGEST_PAUSE_S
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S) if is_again else _FIRST_PAUSE_S
        self._resume_s = now_s + self._pause_s
        return f"{fault} The next try is after {self._pause_s // 60} minutes."

    def is_over(self, now_s: int) -> bool:
        return now_s >= self._resume_s


class ClockGuard:
    """Compares the calendar's clock with a steady one, and with the last time that was logged."""

    def __init__(self, seen_s: int = 0, earliest_s: int = EARLIEST_S) -> None:
        self._seen_s = seen_s
        self._earliest_s = earliest_s
        self._offset_s: int | None = None
        self._since_s = 0
        self._has_jumped = False

    def doubt(self, utc_s: int, now_s: int) -> str | None:
        if self._offset_s is None:
            self._since_s = now_s
        elif abs(utc_s - now_s - self._offset_s) > _JUMP_S:
            self._since_s, self._has_jumped = now_s, True
        self._offset_s = utc_s - now_s
        if not self._earliest_s <= utc_s < _LATEST_S:
            return "The clock is not set."
        if utc_s < self._seen_s - _JUMP_S and now_s - self._since_s < _BEHIND_S:
            return "The clock shows a time that has already passed."
        if self._has_jumped and now_s - self._since_s < _SETTLING_S:
            return "The clock has jumped. It is believed once it has run steadily for ten minutes."
        self._seen_s = utc_s
        return None


class FreezeGuard:
    """Real readings flicker. How long they may stand still is learnt from how long they have."""

    def __init__(self) -> None:
        self._last: tuple[float, ...] = ()
        self._changed_s = 0
        self._usual_s = 100.0

    def doubt(self, sample: Sample, now_s: int) -> str | None:
        values = sample.soc_percent, sample.battery_w, sample.pv_w, sample.grid_w
        still_s = now_s - self._changed_s if self._last else 0
        if values != self._last:
            faded_s = self._usual_s * 0.5 ** (still_s / 7200)
            self._usual_s = max(faded_s, min(still_s, 4 * self._usual_s))
            self._last, self._changed_s = values, now_s
        elif still_s > clamp(3 * self._usual_s, _LEAST_STILL_S, _MOST_STILL_S):
            return "The inverter's readings are frozen."
        return None


class MeterGuard:
    """A set-point that follows a frozen meter runs away: each poll adds the same error again."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._first: Sample | None = None  # with the present grid reading
        self._moved_s: int | None = None

    def reset(self) -> None:
        self._first = None

    def doubt(self, sample: Sample, now_s: int) -> str | None:
        first = self._first
        # An inverter that holds the grid at zero, or at a limit, moves its battery to do so.
        is_held = abs(sample.grid_w) < 1 or self._plant.is_at_limit(sample)
        if first is None or sample.grid_w != first.grid_w or is_held:
            self._first, self._moved_s = sample, None
        elif self._moved_s is None:
            if abs(sample.battery_w - first.battery_w) >= _METER_STEP_W:
                self._moved_s = now_s
        elif now_s - self._moved_s >= _METER_S:
            return (
                f"The grid meter stays at {sample.grid_w:.0f} W while the battery's power changes. "
                + "Check the meter's link to the inverter."
            )
        return None


class ResponseGuard:
    """Compares what the battery does with what it was told at the poll before."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._wrong_s = 0

    def reset(self) -> None:
        self._wrong_s = 0

    def doubt(self, sample: Sample, band: tuple[float, float], seconds: int) -> str | None:
        plant, battery_w = self._plant, sample.battery_w
        told_w = clamp(sample.net_w, band[0], band[1])
        slack_w = 150 + 0.2 * abs(told_w)
        is_beyond = not min(band[0], 0) - slack_w <= battery_w <= max(band[1], 0) + slack_w
        # Near either end, and when it is cold, a battery does less than it is told. That is fine.
        energy_wh, margin_wh = plant.energy_wh(sample), 0.05 * plant.capacity_wh
        if told_w > 0:
            is_able = energy_wh > plant.floor_wh + margin_wh and not plant.is_at_limit(sample)
        else:
            is_able = energy_wh < plant.max_wh - 2 * margin_wh
        is_tried = is_able and abs(told_w) >= 200
        if is_beyond or (is_tried and battery_w / told_w < 0.15):
            self._wrong_s += seconds
        else:
            self._wrong_s = max(0, self._wrong_s - (3 * seconds if is_tried else seconds))
        if self._wrong_s < _RESPONSE_S:
            return None
        self.reset()
        return (
            f"The battery does not respond: told {told_w:.0f} W, it gives {battery_w:.0f} W. "
            + "Check that the inverter allows external control, that nothing else drives it, and "
            + "that min_kwh and max_kwh in [battery] lie within its own limits."
        )
