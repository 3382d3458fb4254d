"""Follows the band with a few settings a day, for an inverter that may store each one."""

from mrdp.runtime.drivers.modbus.commands import within_ability
from mrdp.runtime.plant import NO_LIMIT_W, SELF_CONSUMPTION, Plant, clamp
from mrdp.runtime.state import WRITES_A_DAY, of_last_day

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CHANGES_A_DAY = WRITES_A_DAY - 2  # The rest are for the commissioning check, or a restart.

_REST = (0.0, 0.0)
_ONE_WAY = [(-NO_LIMIT_W, 0.0), (0.0, NO_LIMIT_W)]
_RECENT_MIN = 15
_LEAST_DEBT_SHARE = 0.004  # of the capacity
_FORGETTING = 0.99
_IMPORT_MARGIN_W = 1000
_MOVING_W = 50
_TRIAL_W = 500


class WriteLimiter:
    """A setting stays until it has misplaced enough energy, and the fewer are left, the longer.

    `changes_s` holds the times of the last day's changes, and is the caller's to keep.
    """

    def __init__(self, control: "dict[str, Any]", plant: Plant, changes_s: list[int]) -> None:
        self.held = SELF_CONSUMPTION
        self._control = control
        self._plant = plant
        self._changes_s = changes_s
        self._nets_w: list[float] = []
        self._debt_wh = 0.0
        self._renew_s = 0
        is_kept = any(r["stored"] and r["keeps_alive"] for r in control["registers"].values())
        self._life_s: int = control["refresh_s"] - 60 if is_kept else 0

    def step(
        self,
        utc_s: int,
        band: tuple[float, float],
        energy_wh: float,
        net_w: float,
        battery_w: float,
    ) -> tuple[float, float]:
        """Once a minute, with the last minute's mean powers."""
        plant = self._plant
        left = CHANGES_A_DAY - len(of_last_day(self._changes_s, utc_s))
        self._nets_w = self._nets_w[1 - _RECENT_MIN :] + [net_w]
        band = plant.lawful(within_ability(self._control, band), net_w, 0, energy_wh)
        # At an end of its range a battery stops by itself, unless it is seen to go on.
        slack_wh = 0.005 * plant.capacity_wh
        is_full, is_empty = (
            energy_wh >= plant.max_wh - slack_wh,
            energy_wh <= plant.min_wh + slack_wh,
        )
        reach = (
            0 if is_full and battery_w > -_MOVING_W else -plant.charge_w,
            0 if is_empty and battery_w < _MOVING_W else plant.discharge_w,
        )
        choices = self._choices(band) if left >= 2 else [SELF_CONSUMPTION]  # The last is to let go.
        wanted_w = self._powers_w(band, reach)
        rivals = set(choices + [self.held])
        errors_w = {choice: self._error_w(choice, wanted_w, reach) for choice in rivals}
        best = min(choices, key=lambda choice: errors_w[choice])
        gain_w = errors_w[self.held] - errors_w[best]
        self._debt_wh = max(0, _FORGETTING * self._debt_wh + gain_w / 60)

        is_overrun = (energy_wh <= plant.floor_wh and battery_w > _MOVING_W) or (
            energy_wh >= plant.max_wh + slack_wh and battery_w < -_MOVING_W
        )
        # Scarce changes delay taking hold, but never the way back to the inverter's own mode.
        is_forced = not self.held[0] <= 0 <= self.held[1]
        is_leaving = best == SELF_CONSUMPTION or (is_forced and best[0] <= 0 <= best[1])
        scarcity = 1 if is_leaving else CHANGES_A_DAY / max(1, left - 1)
        is_due = self._debt_wh > _LEAST_DEBT_SHARE * plant.capacity_wh * scarcity**2
        is_lapsing = self.held != SELF_CONSUMPTION and self._life_s > 0 and utc_s >= self._renew_s
        if is_lapsing or (best != self.held and (is_due or (is_overrun and gain_w > _MOVING_W))):
            self._change(best, utc_s)
        return self.obey_rules(utc_s, net_w, 0, energy_wh)

    def obey_rules(
        self, utc_s: int, net_w: float, pv_w: float, energy_wh: float
    ) -> tuple[float, float]:
        """At any time. A setting that breaks a rule of the grid gives way to the inverter's own."""
        lawful = self._plant.lawful(self.held, net_w, pv_w, energy_wh)
        if max(self.held[0] - lawful[0], lawful[1] - self.held[1]) > _MOVING_W:
            self.let_go(utc_s)
        return self.held

    def let_go(self, utc_s: int) -> None:
        if self.held != SELF_CONSUMPTION:
            self._change(SELF_CONSUMPTION, utc_s)

    def _change(self, held: tuple[float, float], utc_s: int) -> None:
        self.held, self._debt_wh, self._renew_s = held, 0.0, utc_s + self._life_s
        self._changes_s.append(utc_s)

    def _choices(self, band: tuple[float, float]) -> list[tuple[float, float]]:
        control, plant = self._control, self._plant
        choices = (
            [SELF_CONSUMPTION]
            + (_ONE_WAY if control["window"] or control["limits"] else [])
            + [_REST]
        )
        # A fixed power cannot track a rule of the grid, so it keeps well clear of them.
        most_in_w = max(0, plant.charging_import_w - _IMPORT_MARGIN_W - max(self._nets_w))
        most_out_w = max(0, plant.battery_export_w + min(self._nets_w))
        if band[1] < 0 and plant.charging_import_w and most_in_w:
            power_w = max(band[1], -most_in_w)
            choices.append((-NO_LIMIT_W if control["window"] else power_w, power_w))
        if band[0] > 0 and plant.battery_export_w and most_out_w:
            power_w = min(band[0], most_out_w)
            choices.append((power_w, NO_LIMIT_W if control["window"] else power_w))
        return choices

    def _error_w(
        self, choice: tuple[float, float], wanted_w: list[float], reach: tuple[float, float]
    ) -> float:
        made_w = self._powers_w(choice, reach)
        total_w = sum(abs(made_w[index] - power_w) for index, power_w in enumerate(wanted_w))
        return total_w / len(wanted_w)

    def _powers_w(self, band: tuple[float, float], reach: tuple[float, float]) -> list[float]:
        """What the battery would do at the recent net loads, and at one each way."""
        low_w, high_w = clamp(band[0], reach[0], reach[1]), clamp(band[1], reach[0], reach[1])
        nets_w = self._nets_w + [-_TRIAL_W, _TRIAL_W]
        return [low_w if w < low_w else high_w if w > high_w else w for w in nets_w]
