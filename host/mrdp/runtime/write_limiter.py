"""Limits writes to an inverter that may store each setting in flash memory, which wears out.

`WriteLimiter` approximates the planner's band with a few settings a day. `WriteBudget` counts the
writes that a driver really sends, as a backstop.
"""

from mrdp.runtime.drivers.interface import BAND, MODES, Capabilities
from mrdp.runtime.limits import apply_direction_limits, apply_grid_limits, follows_load
from mrdp.runtime.plant import NO_LIMIT_W, SELF_CONSUMPTION, Plant, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.plant import Band

WRITES_A_DAY = 18  # To one stored register. That is 100,000 in 15 years.
CHANGES_A_DAY = WRITES_A_DAY - 2  # The other two are for the commissioning test, or a restart.

_DAY_S = 86400
_REST = (0.0, 0.0)
_CHARGE_ONLY, _DISCHARGE_ONLY = (-NO_LIMIT_W, 0.0), (0.0, NO_LIMIT_W)
_RECENT_MIN = 15
_LEAST_THRESHOLD_SHARE = 0.004  # Of the capacity
_FORGETTING_FACTOR = 0.99  # For each minute
_IMPORT_MARGIN_W = 1000
_IDLE_W = 50
_TEST_LOAD_W = 500


def needs_write_limiter(capabilities: Capabilities) -> bool:
    return capabilities.wears_flash or capabilities.control == MODES


def _keep_last_day(times_s: list[int], utc_s: int) -> list[int]:
    """Drops the times that are over a day old. Those in the future count as now."""
    times_s[:] = [min(time_s, utc_s) for time_s in times_s if time_s >= utc_s - _DAY_S]
    return times_s


class WriteBudget:
    """Counts the writes to each stored register over the last 24 hours.

    `writes` holds their times by register, and the caller stores it.
    """

    def __init__(self, writes: dict[str, list[int]]) -> None:
        self._writes = writes
        self._utc_s = 0
        self._idle_s = 0  # How long this run has gone without a write

    def pass_time(self, elapsed_s: int) -> None:
        self._idle_s += elapsed_s

    def set_time(self, utc_s: int) -> None:
        """Give only a validated time, or a jump of the clock would refill the budget."""
        self._utc_s = utc_s
        for times_s in self._writes.values():
            # A write from before the time was known was recorded as 0.
            times_s[:] = [time_s or utc_s for time_s in times_s]
            _keep_last_day(times_s, utc_s)

    def used(self, name: str | None = None) -> int:
        """The writes to one register, or else to the register that is written most."""
        if name is None:
            return max([0] + [len(times_s) for times_s in self._writes.values()])
        return len(self._writes.get(name, ()))

    def allows_release(self, name: str) -> bool:
        """So that no battery stays forced, a release may pass the budget once an hour."""
        if self.used(name) < WRITES_A_DAY or self._idle_s >= 3600:
            return True
        last_s = self._writes[name][-1]  # 0 if it was written before the time was known
        return last_s > 0 and (not self._utc_s or self._utc_s - last_s >= 3600)

    def spend(self, name: str) -> None:
        self._writes.setdefault(name, []).append(self._utc_s)
        self._idle_s = 0

    def refund(self, name: str) -> None:
        del self._writes[name][-1:]


class WriteLimiter:
    """Chooses `setting`, the band that the inverter is to hold.

    It keeps the current setting until the energy by which that differs from the plan passes a
    threshold. The threshold rises as the day's changes run out. `changes_s` holds the times of the
    last day's changes, and the caller stores it.
    """

    def __init__(self, capabilities: Capabilities, plant: Plant, changes_s: list[int]) -> None:
        self.setting = SELF_CONSUMPTION
        self._capabilities = capabilities
        self._plant = plant
        self._changes_s = changes_s
        self._recent_net_w: list[float] = []
        self._error_wh = 0.0
        self._renew_s = 0

    def step(
        self, utc_s: int, band: "Band", energy_wh: float, net_w: float, battery_w: float
    ) -> "Band":
        """Call once a minute, with the planner's band and the last minute's mean powers."""
        plant = self._plant
        changes_left = CHANGES_A_DAY - len(_keep_last_day(self._changes_s, utc_s))
        self._recent_net_w = self._recent_net_w[1 - _RECENT_MIN :] + [net_w]
        band = apply_direction_limits(self._capabilities, band)
        band = apply_grid_limits(plant, band, net_w, 0, energy_wh)

        # A full or empty battery stops by itself, unless it is seen to go on.
        margin_wh = 0.005 * plant.capacity_wh
        is_full = energy_wh >= plant.max_wh - margin_wh and battery_w > -_IDLE_W
        is_empty = energy_wh <= plant.min_wh + margin_wh and battery_w < _IDLE_W
        possible = 0 if is_full else -plant.charge_w, 0 if is_empty else plant.discharge_w

        # The day's last change is kept for the return to self-consumption.
        choices = self._choices(band) if changes_left >= 2 else [SELF_CONSUMPTION]
        planned_w = self._powers_w(band, possible)
        errors_w = {
            choice: self._mean_error_w(choice, planned_w, possible)
            for choice in set(choices + [self.setting])
        }
        best = min(choices, key=lambda choice: errors_w[choice])
        gain_w = errors_w[self.setting] - errors_w[best]
        self._error_wh = max(0, _FORGETTING_FACTOR * self._error_wh + gain_w / 60)

        # A setting that runs the battery past the site's range must not wait for the threshold.
        is_overrun = (energy_wh <= plant.floor_wh and battery_w > _IDLE_W) or (
            energy_wh >= plant.max_wh + margin_wh and battery_w < -_IDLE_W
        )
        is_due = self._error_wh > self._threshold_wh(best, changes_left)
        is_due = is_due or (is_overrun and gain_w > _IDLE_W)
        needs_renewal = self._capabilities.renewal_s > 0 and self.setting != SELF_CONSUMPTION
        if (is_due and best != self.setting) or (needs_renewal and utc_s >= self._renew_s):
            self._change(best, utc_s)
        return self.within_grid_limits(utc_s, net_w, 0, energy_wh)

    def within_grid_limits(self, utc_s: int, net_w: float, pv_w: float, energy_wh: float) -> "Band":
        """Call at any time. A setting that breaks a grid limit gives way to self-consumption."""
        limited = apply_grid_limits(self._plant, self.setting, net_w, pv_w, energy_wh)
        if max(self.setting[0] - limited[0], limited[1] - self.setting[1]) > _IDLE_W:
            self.release(utc_s)
        return self.setting

    def is_spent(self) -> bool:
        """Whether too few changes are left to leave self-consumption, and to return to it."""
        return self.setting == SELF_CONSUMPTION and len(self._changes_s) > CHANGES_A_DAY - 2

    def release(self, utc_s: int) -> None:
        if self.setting != SELF_CONSUMPTION:
            self._change(SELF_CONSUMPTION, utc_s)

    def _change(self, setting: "Band", utc_s: int) -> None:
        self.setting, self._error_wh = setting, 0.0
        self._renew_s = utc_s + self._capabilities.renewal_s
        self._changes_s.append(utc_s)

    def _threshold_wh(self, best: "Band", changes_left: int) -> float:
        """A scarce budget delays taking control, but never ending a forced charge or discharge."""
        is_forced = not self.setting[0] <= 0 <= self.setting[1]
        is_relaxing = best == SELF_CONSUMPTION or (is_forced and best[0] <= 0 <= best[1])
        scarcity = 1 if is_relaxing else CHANGES_A_DAY / max(1, changes_left - 1)
        return _LEAST_THRESHOLD_SHARE * self._plant.capacity_wh * scarcity**2

    def _choices(self, band: "Band") -> "list[Band]":
        plant, takes_band = self._plant, self._capabilities.control == BAND
        one_way = [_CHARGE_ONLY, _DISCHARGE_ONLY] if follows_load(self._capabilities) else []
        choices = [SELF_CONSUMPTION] + one_way + [_REST]
        # A fixed power cannot track a grid limit as the load changes, so it keeps well clear.
        most_in_w = max(0, plant.charging_import_w - _IMPORT_MARGIN_W - max(self._recent_net_w))
        most_out_w = max(0, plant.battery_export_w + min(self._recent_net_w))
        if band[1] < 0 and plant.charging_import_w and most_in_w:
            power_w = max(band[1], -most_in_w)
            choices.append((-NO_LIMIT_W if takes_band else power_w, power_w))
        if band[0] > 0 and plant.battery_export_w and most_out_w:
            power_w = min(band[0], most_out_w)
            choices.append((power_w, NO_LIMIT_W if takes_band else power_w))
        return choices

    def _mean_error_w(self, choice: "Band", planned_w: list[float], possible: "Band") -> float:
        made_w = self._powers_w(choice, possible)
        total_w = sum(abs(made_w[index] - power_w) for index, power_w in enumerate(planned_w))
        return total_w / len(planned_w)

    def _powers_w(self, band: "Band", possible: "Band") -> list[float]:
        """The battery's power under a band, at each recent net load and at one of either sign."""
        low_w, high_w = clamp(band[0], *possible), clamp(band[1], *possible)
        nets_w = self._recent_net_w + [-_TEST_LOAD_W, _TEST_LOAD_W]
        return [low_w if w < low_w else high_w if w > high_w else w for w in nets_w]
