"""Steps a controller, first giving it any history, inputs and peak that it lacks."""

from math import nan

from mrdp.control import Command, Measurement
from mrdp.errors import DeviceError
from mrdp.live.planner.peak import Peak
from mrdp.live.planner.provisioning import ControllerInputs
from mrdp.live.storage.history import History
from mrdp.provision.target import Target

_LONGEST_GAP_MIN = 59  # The core fills a gap up to this long. After a longer one it is reseeded.
_RETRY_MIN = 1
_LONGEST_RETRY_MIN = 240  # Retries are rare because each one erases a board's flash.


class ControllerSession:
    """`peak` is the controller's own, as of the last step that was given one."""

    def __init__(self, target: Target, history: History) -> None:
        self.peak: Peak | None = None
        self.has_refused_peak = False
        self._target = target
        self._history = history
        self._installed: ControllerInputs | None = None
        self._minute: int | None = None
        self._failure = ""
        self._retry_minute = 0
        self._pause_min = _RETRY_MIN

    def step(
        self,
        inputs: ControllerInputs,
        measurement: Measurement,
        peak: Peak | None,
        *,
        was_obeyed: bool = True,
    ) -> Command:
        """Decides one minute. The history must end at the measurement's minute.

        Under a demand charge, the controller's peak is first raised to `peak`.

        Raises `DeviceError`. After a failure the target is left alone for a while, twice as long
        each time.
        """
        minute = measurement.minute
        if 0 < self._retry_minute - minute <= _LONGEST_RETRY_MIN:
            raise DeviceError(self._failure)
        try:
            if self._minute is None or not 0 < minute - self._minute <= _LONGEST_GAP_MIN:
                measurement = self._seed(measurement)
            if self._installed is not inputs:
                inputs.send(self._target, self._installed)
                self._installed = inputs
            if peak:
                self.has_refused_peak = not self._target.raise_peak(*peak)
            command = self._target.step(measurement, was_obeyed=was_obeyed)
            if peak:
                self.peak = Peak(*self._target.peak_w())
        except DeviceError as error:
            self._failure, self._minute = str(error), None
            self._retry_minute = minute + self._pause_min
            self._pause_min = min(2 * self._pause_min, _LONGEST_RETRY_MIN)
            raise
        self._minute, self._pause_min = minute, _RETRY_MIN
        return command

    def _seed(self, measurement: Measurement) -> Measurement:
        """Uploads the history except its newest sample, which the returned measurement carries."""
        self._installed = None
        load_w, pv_w = self._history.last_week_w()
        self._target.seed(load_w[:-1], pv_w[:-1], measurement.minute - 1)
        last_w = (load_w[-1], pv_w[-1]) if len(load_w) else (nan, nan)
        return Measurement(measurement.minute, measurement.energy_wh, *last_w)
