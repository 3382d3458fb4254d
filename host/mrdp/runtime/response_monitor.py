"""Checks that the battery and the grid meter respond to commands. Each raises `ControlError`."""

from mrdp.runtime.drivers.interface import ControlError
from mrdp.runtime.plant import Plant, Sample, clamp

_RESPONSE_S = 180
_METER_S = 90
_METER_STEP_W = 300


class MeterMonitor:
    """Detects a frozen grid meter.

    A set-point that follows one would run away, as each poll adds the same error again.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._first: Sample | None = None  # The first sample with the present grid reading
        self._moved_s: int | None = None

    def reset(self) -> None:
        self._first = None

    def check(self, sample: Sample, now_s: int) -> None:
        first = self._first
        # An inverter that holds the grid at zero, or at a limit, moves its battery to do so.
        is_held = abs(sample.grid_w) < 1 or self._plant.may_be_curtailing(sample)
        if first is None or sample.grid_w != first.grid_w or is_held:
            self._first, self._moved_s = sample, None
        elif self._moved_s is None:
            if abs(sample.battery_w - first.battery_w) >= _METER_STEP_W:
                self._moved_s = now_s
        elif now_s - self._moved_s >= _METER_S:
            raise ControlError(
                f"The grid meter stays at {sample.grid_w:.0f} W while the battery's power changes. "
                + "Check the meter's link to the inverter."
            )


class ResponseMonitor:
    """Compares what the battery does with what it was told at the poll before."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._values: tuple[float, ...] = ()
        self.reset()

    def reset(self) -> None:
        self._wrong_s = self._wrong_samples = 0

    def check(self, sample: Sample, band: tuple[float, float], elapsed_s: int) -> None:
        plant, battery_w = self._plant, sample.battery_w
        told_w = clamp(sample.net_w, band[0], band[1])
        tolerance_w = 150 + 0.2 * abs(told_w)
        is_beyond = not min(band[0], 0) - tolerance_w <= battery_w <= max(band[1], 0) + tolerance_w
        # Near either end, and when it is cold, a battery does less than it is told. That is fine.
        energy_wh, margin_wh = plant.energy_wh(sample), 0.05 * plant.capacity_wh
        if told_w > 0:
            is_able = energy_wh > plant.floor_wh + margin_wh and not plant.may_be_curtailing(sample)
        else:
            is_able = energy_wh < plant.max_wh - 2 * margin_wh
        should_move = is_able and abs(told_w) >= 200
        if is_beyond or (should_move and battery_w / told_w < 0.15):
            self._wrong_s += elapsed_s
            self._wrong_samples += sample.values() != self._values
        else:
            self._wrong_s = max(0, self._wrong_s - (3 * elapsed_s if should_move else elapsed_s))
            self._wrong_samples = self._wrong_samples if self._wrong_s else 0
        self._values = sample.values()
        # A sensor that is seldom refreshed shows an old power. So two fresh ones have to be wrong.
        if self._wrong_s < _RESPONSE_S or self._wrong_samples < 2:
            return
        self.reset()
        raise ControlError(
            f"The battery does not respond: told {told_w:.0f} W, it gives {battery_w:.0f} W. "
            + "Check that the inverter allows external control, that nothing else drives it, and "
            + "that min_kwh and max_kwh in [battery] lie within its own limits."
        )
