"""Catches a wrong sign or scale, from the balance of power and from the state of charge."""

from mrdp.runtime.plant import Plant, Sample

WINDOW_S = 60

_NAMES = ("battery", "pv", "grid")
_FACTORS = (-1, 0.1, 10, 0.01, 100, 0.001, 1000)
_WRONG_SHARE = 0.8
_CLEAN_WINDOWS = 5
_SOC_SPAN_PERCENT = 6
_SOC_JUMP_PERCENT = 3
_ENERGY_SPAN_PERCENT = 20


def advice_on(name: str, factor: float) -> str:
    if factor == -1:
        return f'has the wrong sign. Add "{name}" to reversed in [inverter], or take it out.'
    return f"seems {1 / factor:g} times what it is. Check model in [inverter], or its scale."


class Balance:
    """A home cannot make power, and an inverter gives out what goes into it, less a little."""

    def __init__(self, plant: Plant) -> None:
        self.windows = 0
        self._plant = plant
        self._doubt: str | None = None
        self._clean = 0
        self._seconds = 0
        self._wrong: list[Sample] = []
        self._count = 0

    def doubt(self, sample: Sample, seconds: int) -> str | None:
        self._seconds += seconds
        self._count += 1
        if not self._holds(sample):
            self._wrong.append(sample)
        if self._seconds >= WINDOW_S:
            if len(self._wrong) >= _WRONG_SHARE * self._count:
                self._doubt, self._clean = self._doubt or self._explain(), 0
            else:
                self._clean += 1
                self._doubt = None if self._clean >= _CLEAN_WINDOWS else self._doubt
            self.windows += 1
            self._seconds, self._count, self._wrong = 0, 0, []
        return self._doubt

    def _holds(self, sample: Sample) -> bool:
        slack_w = sample.slack_w()
        if sample.pv_w < -slack_w or (sample.load_w < -slack_w and not self._plant.has_other_pv):
            return False
        return (
            sample.measured_load_w is None
            or abs(sample.measured_load_w - sample.load_w) <= 2 * slack_w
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
            suspects = [name for name in _NAMES if self._is_mended(name, factor)]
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

    def _is_mended(self, name: str, factor: float) -> bool:
        for sample in self._wrong:
            powers_w = [sample.battery_w, sample.pv_w, sample.grid_w]
            powers_w[_NAMES.index(name)] *= factor
            measured_load_w = sample.measured_load_w
            if measured_load_w is not None and sample.measured_load_uses_grid:
                measured_load_w += powers_w[2] - sample.grid_w
            if not self._holds(Sample(0, powers_w[0], powers_w[1], powers_w[2], measured_load_w)):
                return False
        return True


class Gauge:
    """The state of charge has to move as the battery's power says that it should."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._doubt: str | None = None
        self._start_percent = self._last_percent = -100.0
        self._gained_wh = 0.0

    def restart(self) -> None:
        """After a gap in the readings."""
        self._last_percent = -100.0

    def doubt(self, sample: Sample, seconds: int) -> str | None:
        soc_percent = sample.soc_percent
        # Gauges jump as they recalibrate, and dwell at the ends.
        if abs(soc_percent - self._last_percent) > _SOC_JUMP_PERCENT or not 1 < soc_percent < 99:
            self._start_percent, self._gained_wh = soc_percent, 0.0
        self._last_percent = soc_percent
        self._gained_wh -= self._plant.dc_w(sample.battery_w) * seconds / 3600
        moved = soc_percent - self._start_percent
        due = 100 * self._gained_wh / self._plant.capacity_wh
        if abs(moved) >= _SOC_SPAN_PERCENT or abs(due) >= _ENERGY_SPAN_PERCENT:
            self._doubt = self._judge(moved, due)
            self._start_percent, self._gained_wh = soc_percent, 0.0
        return self._doubt

    def _judge(self, moved: float, due: float) -> str | None:
        text = (
            f"The state of charge moved by {moved:.0f}% while the battery's power made {due:.0f}%"
        )
        if abs(due) >= _ENERGY_SPAN_PERCENT and abs(moved) < 1:
            return text + ": the gauge is frozen."
        if moved * due < 0 and abs(due) > abs(moved) / 2:
            return text + ". The battery reading " + advice_on("battery", -1)
        # Standing losses drain a battery with no power to show for it.
        if abs(due) > 3 * abs(moved) or moved > 4 * abs(due):
            return text + ". Check capacity_kwh in [battery], and the scale of the battery's power."
        return None
