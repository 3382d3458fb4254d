"""What all simulated inverters share: a house, a time-out, counts of writes, and faults."""

import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from math import inf

from mrdp.demo.house import PV_EFFICIENCY, Band, Flows, House
from mrdp.demo.registers import Bank

READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY = 3, 4, 6, 16
BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE, NO_SUCH_UNIT = 1, 2, 3, 11

SELF_CONSUMPTION: Band = (-inf, inf)
AT_REST: Band = (0.0, 0.0)


class Refusal(Exception):
    """A request that is answered by a Modbus exception."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}")
        self.code = code


@dataclass
class Faults:
    """What a test can switch on in the inverter. Those of the wire are the server's."""

    frozen: bool = False  # the readings stay as they were
    stuck: bool = False  # the battery rests, whatever it is told
    ignores_commands: bool = False  # settings are taken, and the battery goes its own way
    drops_writes: bool = False  # writes are acknowledged and dropped
    power_cut: bool = False  # the grid is gone, and the inverter alone supplies the house
    misread: Callable[[Flows], Flows] | None = None  # a meter fitted backwards, say


class Inverter(ABC):
    """Time passes only in `advance`. Left alone, the battery follows the net load."""

    unit = 1
    functions: Container[int] = (READ_HOLDING, WRITE_ONE, WRITE_MANY)
    writable: Container[int] = ()
    stored: Container[int] = ()  # those of them that may wear a flash memory
    obeys_in_backup = False  # whether a command still limits the battery in a power cut

    def __init__(self, house: House, *, low_first: bool = False) -> None:
        self.house = house
        self.faults = Faults()
        self.bank = Bank(low_first=low_first)
        self.writes = 0  # requests, refused or not
        self.stored_writes: Counter[int] = Counter()  # by address
        self.lapses_s = inf  # when the time-out ends
        self.max_charge_w = 1000 * house.site.battery.max_charge_kw
        self.max_discharge_w = 1000 * house.site.battery.max_discharge_kw
        self._lock = threading.RLock()
        self._shown: tuple[Flows, float, bool] | None = None

    @property
    def now_s(self) -> float:
        """Seconds since 1970, in UTC."""
        return self.house.now_s

    @property
    def held(self) -> bool:
        """Whether anything that was written keeps the battery from the inverter's own mode."""
        return self._band() != SELF_CONSUMPTION

    @property
    def flows(self) -> Flows:
        """The truth, whatever the registers say."""
        with self._lock:
            flows = self.house.flows(self._obeyed())
            if not self.faults.power_cut:
                return flows
            if self.is_dark:
                return Flows(0, 0, 0, 0, 0, 0)
            pv_w = flows.load_w - flows.battery_w  # A surplus has nowhere to go.
            return flows._replace(grid_w=0, pv_w=pv_w, pv_dc_w=pv_w / PV_EFFICIENCY)

    @property
    def is_dark(self) -> bool:
        """Whether the grid is gone, and PV and the battery do not cover the demand."""
        with self._lock:
            return self.faults.power_cut and self.house.flows(self._backup_band()).grid_w > 1

    @property
    def grid_hz(self) -> float:
        return 0 if self.faults.power_cut else 50

    @property
    def grid_v(self) -> float:
        return 0 if self.faults.power_cut else 230

    def advance(self, to_s: float) -> None:
        """Run the house until a time, or until its series ends."""
        house = self.house
        to_s = min(to_s, house.end_s)
        with self._lock:
            while house.now_s < to_s:
                house.run(self._obeyed(), min(to_s, house.minute_end_s, self.lapses_s))
                if house.now_s >= self.lapses_s:
                    self.lapses_s = inf
                    self._lapse()

    def restart(self) -> None:
        """Lose all that is not stored."""
        with self._lock:
            self.lapses_s = inf
            self._lapse()

    def read(self, unit: int, function: int, address: int, count: int) -> list[int]:
        with self._lock:
            bank = self._bank_of(unit, function)
            now = self.flows, self.house.soc_percent, self.faults.power_cut
            if now != self._shown and not (self.faults.frozen and self._shown):
                self._shown = flows, soc_percent, _ = now
                misread = self.faults.misread
                self._show(misread(flows) if misread else flows, soc_percent)
            return self._words(bank, address, count)

    def write(self, unit: int, function: int, address: int, words: Sequence[int]) -> None:
        with self._lock:
            self.writes += 1
            bank = self._bank_of(unit, function)
            if not self.faults.drops_writes:
                written = dict(enumerate(words, address))
                self._take(bank, written)
                self.stored_writes.update(at for at in written if at in self.stored)

    def _obeyed(self) -> Band:
        if self.faults.stuck or self.is_dark:
            return AT_REST
        if self.faults.power_cut:
            return self._backup_band()
        return SELF_CONSUMPTION if self.faults.ignores_commands else self._band()

    def _backup_band(self) -> Band:
        """With no grid a command cannot force the battery, but it may still block it."""
        low_w, high_w = self._band() if self.obeys_in_backup else SELF_CONSUMPTION
        return AT_REST if self.faults.stuck else (min(low_w, 0), max(high_w, 0))

    def _ac_band(self, low_dc_w: float, high_dc_w: float) -> Band:
        """A band at the battery's terminals, on the AC side. An edge at a rating holds nothing."""
        low_w = self.house.ac_w(low_dc_w) if low_dc_w > -self.max_charge_w else -inf
        high_w = self.house.ac_w(high_dc_w) if high_dc_w < self.max_discharge_w else inf
        return low_w, high_w

    def _within_charge(self, band: Band, least_percent: float, most_percent: float = inf) -> Band:
        """The band, less what would take the state of charge beyond the inverter's own limits."""
        low_w = 0 if self.house.soc_percent >= most_percent else -inf
        high_w = 0 if self.house.soc_percent <= least_percent else inf
        return clamp(band[0], (low_w, high_w))[0], clamp(band[1], (low_w, high_w))[0]

    def _bank_of(self, unit: int, function: int) -> Bank:
        if unit != self.unit:
            raise Refusal(NO_SUCH_UNIT)
        if function not in self.functions:
            raise Refusal(BAD_FUNCTION)
        return self.bank

    def _words(self, bank: Bank, address: int, count: int) -> list[int]:
        try:
            return [bank[at] for at in range(address, address + count)]
        except KeyError:
            raise Refusal(BAD_ADDRESS) from None

    def _take(self, bank: Bank, written: dict[int, int]) -> None:
        """Carry out a write, or refuse all of it."""
        if not all(at in self.writable and at in bank for at in written):
            raise Refusal(BAD_ADDRESS)
        before = {at: bank[at] for at in written}
        bank.update(written)
        if not self._valid():
            bank.update(before)
            raise Refusal(BAD_VALUE)

    def _valid(self) -> bool:
        """Whether the settings, as they now stand, are allowed."""
        return True

    def _band(self) -> Band:
        """What the settings ask of the battery now, on the AC side."""
        return SELF_CONSUMPTION

    def _lapse(self) -> None:  # noqa: B027 (an inverter that is only read has nothing to lose)
        """The time-out has ended."""

    @abstractmethod
    def _show(self, flows: Flows, soc_percent: float) -> None:
        """Put the readings in their registers."""


def clamp(power_w: float, band: Band) -> Band:
    """The band that holds the battery at a power, or as near to it as another band allows."""
    held_w = min(max(power_w, band[0]), band[1])
    return held_w, held_w
