"""Takes a sample at each poll, and says how far it is believed."""

from mrdp.runtime.drivers.modbus.bus import BusError, RefusedError
from mrdp.runtime.drivers.modbus.reader import Reader, ReadingError, vetted
from mrdp.runtime.monitors import FreezeGuard
from mrdp.runtime.plant import Plant, Sample
from mrdp.runtime.power_balance import Balance, Gauge

STALE_S = 15

_SEARCH_EVERY_S = 3600


class Validator:
    """With no `reader`, samples are handed to `poll`.

    `sample` is this poll's, if there is one. `doubt` is set unless it may be acted and learnt on;
    a poll or two without a sample raises none.
    """

    def __init__(self, reader: Reader | None, plant: Plant) -> None:
        self.reader = reader
        self.sample: Sample | None = None
        self.doubt: str | None = None
        self.is_silent = False
        self.balance = Balance(plant)
        self._plant = plant
        self._gauge = Gauge(plant)
        self._freeze = FreezeGuard()
        self._read_s: int | None = None
        self._unsearched_s = 0

    def poll(self, now_s: int, seconds: int, given: Sample | None) -> None:
        self._unsearched_s += seconds
        if self.reader and self._unsearched_s >= _SEARCH_EVERY_S:
            # An optional register, such as a string's, may have been missing for a moment only.
            self._unsearched_s = 0
            self.reader.forget()
        try:
            sample = self._take(given)
        except (BusError, ReadingError) as error:
            self.sample = None
            if self.reader:
                self.reader.forget()
            if self._read_s is None or now_s - self._read_s >= STALE_S:
                self._gauge.restart()
                self.is_silent = isinstance(error, BusError)
                self.doubt = _explain(error)
            return
        self.sample, self._read_s, self.is_silent = sample, now_s, False
        self.doubt = self._freeze.doubt(sample, now_s)
        if self.doubt:
            self._gauge.restart()
        else:
            gauge_doubt = self._gauge.doubt(sample, seconds)
            self.doubt = self.balance.doubt(sample, seconds) or gauge_doubt

    def _take(self, given: Sample | None) -> Sample:
        if self.reader:
            return self.reader.read()
        if given is None:
            raise ReadingError("No fresh readings have come.")
        return vetted(given, self._plant)


def _explain(error: Exception) -> str:
    if not isinstance(error, BusError):
        return str(error)
    is_absent = isinstance(error, RefusedError) and error.is_absence()
    advice = " Check model and unit in [inverter]." if is_absent else ""
    return f"The inverter cannot be read: {error}.{advice}"
