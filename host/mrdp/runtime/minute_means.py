"""Averages samples into the minutes that the planner learns from, with curtailed PV added back."""

from mrdp.runtime.plant import Plant, Sample, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import MutableSequence

SLOT_MIN = 15
_SLOTS = 1440 // SLOT_MIN
_LEAST_SECONDS = 20
_DECAY = 0.999  # Of a slot's highest PV, for each minute that falls short of it
_IDLE_W = 50


class Minute:
    """Means over the minute that starts at `minute`. `pv_w` includes `held_back_w`.

    `was_obeyed` is false if the battery gave less than half of the power that was planned.
    """

    def __init__(self, minute: int, means_w: list[float], soc_percent: float) -> None:
        self.minute = minute
        self.load_w, self.pv_w, self.battery_w, self.grid_w, self.held_back_w = means_w
        self.soc_percent = soc_percent
        self.was_obeyed = True


class CurtailmentEstimator:
    """Estimates PV under curtailment: a recent clear day's, times the last clearness measured."""

    def __init__(self, clear_w: "MutableSequence[float] | None" = None) -> None:
        self._clear_w = clear_w or [0.0] * _SLOTS  # By quarter of an hour, in UTC
        self._clearness = 1.0

    def available_w(self, minute: int, pv_w: float, is_held_back: bool) -> float:
        slot = minute // SLOT_MIN % _SLOTS
        clear_w = max(pv_w, self._clear_w[slot] * (1 if is_held_back else _DECAY))
        self._clear_w[slot] = clear_w
        if clear_w < _IDLE_W:
            return pv_w
        if is_held_back:
            self._clearness = max(self._clearness, pv_w / clear_w)
            return clear_w * self._clearness
        self._clearness += 0.1 * (pv_w / clear_w - self._clearness)
        return pv_w


def demand_and_pv_w(sample: Sample, plant: Plant) -> tuple[float, float]:
    """Prefers the measured load to the implied one, in which conversion errors count as demand."""
    load_w, pv_w = sample.load_w, max(0, sample.pv_w)
    if (
        sample.measured_load_w is not None
        and abs(sample.measured_load_w - load_w) <= sample.tolerance_w()
    ):
        load_w = sample.measured_load_w
    if load_w < 0 and plant.has_other_pv:
        pv_w -= load_w
    return max(0, load_w), pv_w


class MinuteMeans:
    """Each sample is weighted by the seconds until the next poll."""

    def __init__(self, plant: Plant, curtailment: CurtailmentEstimator) -> None:
        self._plant = plant
        self._curtailment = curtailment
        self._minute = 0
        self._sums = [0.0] * 5
        self._seconds = 0
        self._soc_percent = 0.0

    def add(self, sample: Sample, seconds: int, low_w: float) -> None:
        """`low_w` is the lower edge of the band in force, which limits charging."""
        plant, battery_w = self._plant, sample.battery_w
        has_room = plant.energy_wh(sample) < plant.max_wh - 0.03 * plant.capacity_wh
        most_in_w = clamp(low_w, -plant.charge_w, 0)
        # No PV is curtailed while the battery discharges, or charges at less than it could.
        is_taking_all = battery_w > _IDLE_W or (
            has_room and 0.95 * most_in_w + _IDLE_W < battery_w < -_IDLE_W
        )
        is_held_back = plant.may_be_curtailing(sample) and not is_taking_all
        values = demand_and_pv_w(sample, plant) + (battery_w, sample.grid_w, is_held_back)
        for index, value in enumerate(values):
            self._sums[index] += value * seconds
        self._seconds += seconds
        self._soc_percent = sample.soc_percent

    def start(self, minute: int) -> Minute | None:
        """Starts `minute`, and returns the one before it if enough of that was measured."""
        finished = None
        if minute == self._minute + 1 and self._seconds >= _LEAST_SECONDS:
            means = [total / self._seconds for total in self._sums]
            available_w = self._curtailment.available_w(self._minute, means[1], means[4] > 0.5)
            means[1], means[4] = available_w, available_w - means[1]
            finished = Minute(self._minute, means, self._soc_percent)
        self._minute, self._sums, self._seconds = minute, [0.0] * 5, 0
        return finished
