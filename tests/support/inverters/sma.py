"""An SMA Tripower Smart Energy, under external battery management."""

from math import inf

from mrdp.demo.house import Band, Flows, House
from mrdp.demo.inverter import (
    BAD_ADDRESS,
    READ_HOLDING,
    READ_INPUT,
    SELF_CONSUMPTION,
    WRITE_MANY,
    Inverter,
    Refusal,
    clamp,
)
from mrdp.demo.registers import Bank

MODE, LEAST_CHARGE, MOST_CHARGE = 40236, 40793, 40795
LEAST_DISCHARGE, MOST_DISCHARGE, GRID_SETPOINT = 40797, 40799, 40801
LEAST_SOC = 31009  # Not every model has it.
DEFAULT, AUTOMATIC, CHARGE, DISCHARGE = 2424, 1438, 2289, 2290

_SIX = MODE, LEAST_CHARGE, MOST_CHARGE, LEAST_DISCHARGE, MOST_DISCHARGE, GRID_SETPOINT
_TOGETHER_S = 10
_TIMEOUT_S = 300
_NO_READING = -(2**31)


class Sma(Inverter):
    """The six settings act only when all come within ten seconds, and cannot be read back.

    Reports differ on what makes it export, so `exports_by` is the grid's set-point or the least
    discharge. One that `sleeps` has no value for its battery while that is empty and idle.
    """

    unit = 3
    functions = READ_HOLDING, READ_INPUT, WRITE_MANY
    writable = frozenset(at + word for at in _SIX for word in (0, 1))

    def __init__(self, house: House, *, exports_by: str = "grid", sleeps: bool = False) -> None:
        super().__init__(house)
        self._exports_by, self._sleeps = exports_by, sleeps
        self._inbox = Bank()
        self._inbox.update(dict.fromkeys(self.writable, 0))
        self._inbox.put(MODE, "u32", DEFAULT)
        self._came_s: dict[int, float] = {}
        self._acting: list[float] = []
        self.bank.update(dict.fromkeys(self.writable, 0xFFFF))

    def _words(self, bank: Bank, address: int, count: int) -> list[int]:
        # A block may span gaps, which read as "no value", but must start on a register.
        if address not in bank or count % 2:
            raise Refusal(BAD_ADDRESS)
        return [bank.get(at, 0xFFFF) for at in range(address, address + count)]

    def _take(self, bank: Bank, written: dict[int, int]) -> None:
        if min(written) not in _SIX or len(written) % 2:
            raise Refusal(BAD_ADDRESS)
        inbox = self._inbox
        super()._take(inbox, written)
        self._came_s.update({at: self.now_s for at in _SIX if at in written})
        if all(self.now_s - self._came_s.get(at, -inf) <= _TOGETHER_S for at in _SIX):
            self._acting = [inbox.number(at, "i32") for at in _SIX]
            self._came_s.clear()
            self.lapses_s = self.now_s + _TIMEOUT_S

    def _valid(self) -> bool:
        mode, *limits_w = (self._inbox.number(at, "i32") for at in _SIX[:-1])
        return mode in (DEFAULT, AUTOMATIC, CHARGE, DISCHARGE) and min(limits_w) >= 0

    def _band(self) -> Band:
        if not self._acting:
            return SELF_CONSUMPTION
        mode, least_in_w, most_in_w, least_out_w, most_out_w, grid_w = self._acting
        band = self._ac_band(-most_in_w, most_out_w)
        wanted_w = self.house.net_w - grid_w
        if mode == CHARGE:
            return clamp(min(wanted_w, self.house.ac_w(-least_in_w)), band)
        if self._exports_by == "least":
            return clamp(self.house.ac_w(least_out_w), band) if mode == DISCHARGE else band
        if mode == DISCHARGE:
            return clamp(max(wanted_w, 0.0), band)
        return clamp(wanted_w, band) if grid_w else band

    def _obeyed(self) -> Band:
        least = self.bank.number(LEAST_SOC, "u32") if LEAST_SOC in self.bank else -inf
        return self._within_charge(super()._obeyed(), least)

    def _lapse(self) -> None:
        self._acting = []

    def _show(self, flows: Flows, soc_percent: float) -> None:
        put = self.bank.put
        put(30845, "u32", soc_percent)
        put(31393, "u32", -flows.battery_dc_w)
        put(31395, "u32", flows.battery_dc_w)
        is_empty = self.house.energy_wh <= 1000 * self.house.site.battery.min_kwh + 1
        if self._sleeps and is_empty and not flows.battery_dc_w:
            for at in (30845, 31393, 31395):
                put(at, "u32", 2**32 - 1)
        # Strings give no reading at night, and the third never does on a unit that has two.
        for at, share in ((30773, 0.6), (30961, 0.4), (30967, 0)):
            put(at, "i32", share * flows.pv_dc_w or _NO_READING)
        put(30775, "i32", flows.pv_w + flows.battery_w)
        put(30865, "i32", max(0, flows.grid_w))
        put(30867, "i32", max(0, -flows.grid_w))
        put(31447, "u32", 100 * self.grid_hz)
        put(30235, "u32", 1441 if self.faults.power_cut else 1440)  # the state of backup mode
