"""Detects a reading with a wrong sign or scale, from the balance of power and of stored energy."""

from mrdp.runtime.plant import Plant, Sample

WINDOW_S = 60

_NAMES = ("battery", "pv", "grid")
_FACTORS = (-1, 0.1, 10, 0.01, 100, 0.001, 1000)
_WRONG_SHARE = 0.8
_GOOD_WINDOWS = 5
_SOC_SPAN_PERCENT = 6
_SOC_JUMP_PERCENT = 3
_ENERGY_SPAN_PERCENT = 20


def advice_on(name: str, factor: float) -> str:
    """Ends a sentence about a reading that would be right if it were multiplied by `factor`."""
    if factor == -1:
        return f'has the wrong sign. Add "{name}" to reversed in [inverter], or take it out.'
    return f"seems {1 / factor:g} times what it is. Check model in [inverter], or its scale."


class PowerBalance:
    """Checks that the implied demand is not negative, and agrees with any measured demand.

    It judges a minute of samples at a time. `windows` counts the minutes that it has judged.
    """

    def __init__(self, plant: Plant) -> None:
        self.windows = 0
        self._plant = plant
        self._fault: str | None = None
        self._good_windows = 0
        self._seconds = 0
        self._wrong: list[Sample] = []
        self._count = 0

    def check(self, sample: Sample, elapsed_s: int) -> str | None:
        self._seconds += elapsed_s
        self._count += 1
        if not self._balances(sample):
            self._wrong.append(sample)
        if self._seconds >= WINDOW_S:
            if len(self._wrong) >= _WRONG_SHARE * self._count:
                self._fault, self._good_windows = self._fault or self._explain(), 0
            else:
                self._good_windows += 1
                self._fault = None if self._good_windows >= _GOOD_WINDOWS else self._fault
            self.windows += 1
            self._seconds, self._count, self._wrong = 0, 0, []
        return self._fault

    def _balances(self, sample: Sample) -> bool:
        tolerance_w = sample.tolerance_w()
        if sample.pv_w < -tolerance_w or (
            sample.load_w < -tolerance_w and not self._plant.has_other_pv
        ):
            return False
        return (
            sample.measured_load_w is None
            or abs(sample.measured_load_w - sample.load_w) <= 2 * tolerance_w
        )

    def _explain(self) -> str:
        last = self._wrong[-1]
        text = (
            f"The readings do not balance: grid {last.grid_w:.0f} W, PV {last.pv_w:.0f} W and "
            + f"battery {last.battery_w:.0f} W leave {last.load_w:.0f} W for the home"
        )
        if last.measured_load_w is not None:
            text += f", where the inverter's AC side says {last.measured_load_w:.0f} W"
        for factor in _FACTORS:
            suspects = [name for name in _NAMES if self._is_fixed_by(name, factor)]
            if len(suspects) == 1:
                text += f". Most likely the {suspects[0]} reading " + advice_on(suspects[0], factor)
                break
            if suspects:
                names = " or ".join(suspects)
                text += f". The sign or scale of {names} is wrong: see reversed in [inverter]."
                break
        else:
            text += "."
        if last.load_w < 0:
            text += " If a second inverter makes PV here, set other_pv = true."
        return text

    def _is_fixed_by(self, name: str, factor: float) -> bool:
        for sample in self._wrong:
            powers_w = [sample.battery_w, sample.pv_w, sample.grid_w]
            powers_w[_NAMES.index(name)] *= factor
            measured_load_w = sample.measured_load_w
            if measured_load_w is not None and sample.measured_load_uses_grid:
                measured_load_w += powers_w[2] - sample.grid_w
            if not self._balances(
                Sample(0, powers_w[0], powers_w[1], powers_w[2], measured_load_w)
            ):
                return False
        return True


class EnergyBalance:
    """Checks that the state of charge moves as the integral of the battery's power does."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._fault: str | None = None
        self._start_percent = self._last_percent = -100.0
        self._gained_wh = 0.0

    def restart(self) -> None:
        """Call after a gap in the readings."""
        self._last_percent = -100.0

    def check(self, sample: Sample, elapsed_s: int) -> str | None:
        soc_percent = sample.soc_percent
        # A state of charge jumps when it is recalibrated, and lingers at 0% and 100%.
        if abs(soc_percent - self._last_percent) > _SOC_JUMP_PERCENT or not 1 < soc_percent < 99:
            self._start_percent, self._gained_wh = soc_percent, 0.0
        self._last_percent = soc_percent
        self._gained_wh -= self._plant.dc_w(sample.battery_w) * elapsed_s / 3600
        moved = soc_percent - self._start_percent
        expected = 100 * self._gained_wh / self._plant.capacity_wh
        if abs(moved) >= _SOC_SPAN_PERCENT or abs(expected) >= _ENERGY_SPAN_PERCENT:
            self._fault = self._judge(moved, expected)
            self._start_percent, self._gained_wh = soc_percent, 0.0
        return self._fault

    def _judge(self, moved: float, expected: float) -> str | None:
        text = f"The state of charge moved by {moved:.0f}%"
        text += f" while the battery's power made {expected:.0f}%"
        if abs(expected) >= _ENERGY_SPAN_PERCENT and abs(moved) < 1:
            return text + ": the gauge is frozen."
        if moved * expected < 0 and abs(expected) > abs(moved) / 2:
            return text + ". The battery reading " + advice_on("battery", -1)
        # Standing losses drain a battery with no power to show for it.
        if abs(expected) > 3 * abs(moved) or moved > 4 * abs(expected):
            return text + ". Check capacity_kwh in [battery], and the scale of the battery's power."
        return None
