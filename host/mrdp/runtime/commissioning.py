"""The commissioning test: one small, short charge, which proves the signs and the control path."""

from mrdp.runtime.drivers.interface import Capabilities, ControlError
from mrdp.runtime.limits import apply_direction_limits, apply_grid_limits_at
from mrdp.runtime.plant import Plant, Sample, clamp
from mrdp.runtime.power_balance import advice_on

_POWERS_W = (-500, -1000, 0, 500, 1000)  # The last three are for a battery that cannot charge now.
_LEAST_STEP_W = 250
_STEADY_S = 15
_STEP_TIMEOUT_S = 120
_RETURN_TIMEOUT_S = 75
# Some sensors are refreshed only every five minutes, and the first refresh may come too early to
# show a step. So a time-out is put off until the readings have changed twice, but only this long.
_REFRESHES = 2
_LONGEST_EXTENSION_S = 540


def choose_test_power_w(plant: Plant, capabilities: Capabilities, sample: Sample) -> float | None:
    """A power that the site allows now, and that differs enough from the battery's present one."""
    energy_wh, margin_wh = plant.energy_wh(sample), 0.03 * plant.capacity_wh
    low_w = -plant.charge_w if energy_wh < plant.max_wh - margin_wh else 0
    high_w = plant.discharge_w if energy_wh > plant.floor_wh + margin_wh else 0
    for wanted_w in _POWERS_W:
        power_w = clamp(wanted_w, low_w, high_w)
        band = power_w, power_w
        is_step = (power_w or not wanted_w) and abs(power_w - sample.battery_w) >= _LEAST_STEP_W
        allowed = apply_grid_limits_at(plant, apply_direction_limits(capabilities, band), sample)
        if is_step and allowed == band:
            return power_w
    return None


class CommissioningTest:
    """A step test. The battery has to reach `power_w`, and the grid has to make up the difference.

    The caller applies `power_w` while `is_forcing` is true, and then releases the inverter.
    """

    def __init__(self, power_w: float, before: Sample, now_s: int) -> None:
        self.power_w = power_w
        self.is_forcing = True
        self._before = before
        self._until_s = now_s + _STEP_TIMEOUT_S
        self._reached_s: int | None = None
        self._shares: list[float] = []
        self._values, self._refreshes = before.values(), 0

    def has_passed(self, sample: Sample, now_s: int) -> bool:
        """Call at each poll. Raises `ControlError` once it has failed."""
        self._refreshes += sample.values() != self._values
        self._values = sample.values()
        if self.is_forcing:
            self._check_step(sample, now_s)
            return False
        # A load that switches can hide a step or mimic one, so measure the step back as well.
        if self._record_grid_share(sample) and self._reached_s is None:
            self._reached_s = now_s
        is_over = self._has_timed_out(now_s)
        if not is_over and (self._reached_s is None or now_s - self._reached_s < _STEADY_S):
            return False
        wrong = [s for s in self._shares if _is_near(s, -1) or _is_near(s, 0.1)]
        if not wrong and any(_is_near(share, 1) for share in self._shares):
            return True
        if not is_over:
            return False
        shares = sorted(wrong or self._shares)
        share = shares[len(shares) // 2]
        text = f"In the test the grid made up {100 * share:.0f}% of the battery's step, not 100%."
        if _is_near(share, -1):
            raise ControlError(text + " The grid reading " + advice_on("grid", -1))
        raise ControlError(text + " Its scale may be wrong, or a large load switched just then.")

    def result(self) -> str:
        return (
            "The check has passed: the readings balance, the battery went to"
            + f" {self.power_w:.0f} W when asked, and the grid made up the difference."
        )

    def _has_timed_out(self, now_s: int) -> bool:
        extension_s = 0 if self._refreshes >= _REFRESHES else _LONGEST_EXTENSION_S
        return now_s >= self._until_s + extension_s

    def _check_step(self, sample: Sample, now_s: int) -> None:
        battery_w, step_w = sample.battery_w, abs(self.power_w - self._before.battery_w)
        if abs(battery_w - self.power_w) <= min(0.5 * step_w, 100 + 0.2 * abs(self.power_w)):
            self._reached_s = now_s if self._reached_s is None else self._reached_s
            self._record_grid_share(sample)
            if now_s - self._reached_s >= _STEADY_S and self._shares:
                self.is_forcing, self._before, self._until_s = (
                    False,
                    sample,
                    now_s + _RETURN_TIMEOUT_S,
                )
                self._reached_s, self._refreshes = None, 0
                return
        else:
            self._reached_s = None
        if self._has_timed_out(now_s):
            text = f"The test asked the battery for {self.power_w:.0f} W, and it reads "
            text += f"{battery_w:.0f} W. "
            # A battery that ignores the test may follow a load of that size by chance.
            before = self._before
            moved_w = min(abs(battery_w - before.battery_w), abs(sample.grid_w - before.grid_w))
            is_obeyed = self.power_w and moved_w >= _LEAST_STEP_W / 2
            for factor in (-1, 0.1, 10):
                if is_obeyed and abs(battery_w * factor / self.power_w - 1) < 0.2:
                    raise ControlError(text + "The battery reading " + advice_on("battery", factor))
            raise ControlError(
                text + "Check that the inverter allows external control and charging from the grid."
            )

    def _record_grid_share(self, sample: Sample) -> bool:
        """Records how much of the battery's step the grid made up. False if there was no step."""
        before = self._before
        step_w = sample.battery_w - before.battery_w
        if abs(step_w) < _LEAST_STEP_W / 2:
            return False
        self._shares.append((before.grid_w + before.pv_w - sample.grid_w - sample.pv_w) / step_w)
        return True


def _is_near(share: float, factor: float) -> bool:
    return 0.6 <= share / factor <= 1.5
