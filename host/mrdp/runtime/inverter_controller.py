"""Turns the planner's command into the one that a driver is given, the same way for every driver.

Until the inverter has passed the commissioning test, that test's command takes the planner's place.
"""

from mrdp.runtime.commissioning import CommissioningTest, choose_test_power_w
from mrdp.runtime.drivers.interface import SET_POINT, BatteryCommand, Capabilities, Driver
from mrdp.runtime.limits import (
    CurtailmentProbe,
    apply_device_limits,
    apply_direction_limits,
    apply_grid_limits_at,
)
from mrdp.runtime.minute_means import Minute
from mrdp.runtime.plant import SELF_CONSUMPTION, Plant, Sample
from mrdp.runtime.response_monitor import MeterMonitor, ResponseMonitor
from mrdp.runtime.state import StoredState
from mrdp.runtime.write_limiter import WriteLimiter, needs_write_limiter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.plant import Band


class InverterController:
    """`band` is what the inverter was last told. `test_result` is set if it passed in this run."""

    def __init__(self, driver: Driver, plant: Plant, state: StoredState) -> None:
        self.band = SELF_CONSUMPTION
        self.test: CommissioningTest | None = None
        self.test_result = ""
        self._identity = driver.identity
        self._capabilities = capabilities = driver.capabilities or Capabilities(SET_POINT, None)
        self._plant = plant
        self._state = state
        self._limiter = None
        if needs_write_limiter(capabilities):
            changes_s = state.record.setdefault("changes", [])
            self._limiter = WriteLimiter(capabilities, plant, changes_s)
        self._response = ResponseMonitor(plant)
        self._meter = MeterMonitor(plant)
        self._probe = CurtailmentProbe()

    def is_commissioned(self) -> bool:
        return bool(self.test_result) or self._state.record.get("checked", "") == self._identity

    def are_changes_spent(self) -> bool:
        return bool(self._limiter and self._limiter.is_spent())

    def start_minute(self, utc_s: int, band: "Band", sample: Sample, last: Minute) -> None:
        """Call as each minute under control starts, before `next_command`."""
        if self._limiter:
            net_w = last.grid_w + last.battery_w - last.held_back_w
            self._limiter.step(utc_s, band, self._plant.energy_wh(sample), net_w, last.battery_w)

    def next_command(
        self, planned: BatteryCommand, sample: Sample, utc_s: int, now_s: int, elapsed_s: int
    ) -> BatteryCommand | None:
        """None leaves the inverter to its own mode. Raises `ControlError` if it disobeys."""
        capabilities, curtails = self._capabilities, False
        if self.is_commissioned():
            self._check_response(sample, now_s, elapsed_s)
            band = self._limited(planned.band, sample, utc_s, now_s)
            curtails = capabilities.can_curtail
        else:
            band = self._test_band(sample, now_s)
        if band is None:
            self._forget_command()
            return None
        return BatteryCommand(
            apply_device_limits(self._plant, capabilities, band, sample.net_w),
            planned.valid_until_s,
            curtails and planned.hold_exports,
            curtails and planned.hold_pv,
        )

    def reset(self, utc_s: int, keeps_setting: bool = False) -> None:
        """Call on each release. With `keeps_setting`, the write limiter keeps its last setting."""
        self.test = None
        if self._limiter and not keeps_setting:
            self._limiter.release(utc_s)
        self._forget_command()

    def _forget_command(self) -> None:
        self.band = SELF_CONSUMPTION
        self._response.reset()
        self._meter.reset()

    def _check_response(self, sample: Sample, now_s: int, elapsed_s: int) -> None:
        if self.band == SELF_CONSUMPTION:
            return
        # An owner's automation may turn any band into a set-point.
        if self.band[0] == self.band[1] or self._capabilities.is_delegated:
            self._meter.check(sample, now_s)
        self._response.check(sample, self.band, elapsed_s)

    def _limited(self, band: "Band", sample: Sample, utc_s: int, now_s: int) -> "Band | None":
        plant = self._plant
        if self._limiter:
            energy_wh = plant.energy_wh(sample)
            band = self._limiter.within_grid_limits(utc_s, sample.net_w, sample.pv_w, energy_wh)
            return None if band == SELF_CONSUMPTION else band
        band = apply_grid_limits_at(plant, apply_direction_limits(self._capabilities, band), sample)
        if self._capabilities.control == SET_POINT:
            band = self._probe.adjust(plant, band, sample, now_s)
        return band

    def _test_band(self, sample: Sample, now_s: int) -> "Band | None":
        test = self.test
        if test is None:
            power_w = choose_test_power_w(self._plant, self._capabilities, sample)
            if power_w is None:
                return None
            test = self.test = CommissioningTest(power_w, sample, now_s)
        elif test.has_passed(sample, now_s):
            self.test, self.test_result = None, test.result()
            if self._identity:
                self._state.record["checked"] = self._identity
                self._state.try_to_save()
        if not test.is_forcing:
            return None
        band = test.power_w, test.power_w
        if apply_grid_limits_at(self._plant, band, sample) != band:
            self.test = None  # The load has changed. A later poll starts it anew.
            return None
        return band
