"""A Sungrow SH hybrid."""

from math import ceil, inf

from mrdp.demo.house import Band, Flows, House
from mrdp.demo.inverter import READ_INPUT, Inverter, clamp
from mrdp.demo.registers import Bank

MODE, COMMAND, POWER, HEARTBEAT = 13049, 13050, 13051, 13079
MOST_CHARGE, MOST_DISCHARGE = 33046, 33047  # in 10 W
MOST_SOC, LEAST_SOC = 13057, 13058  # in 0.1%
BACKUP_RESERVE = 13099  # in %
SELF_CONSUMPTION, FORCED, EXTERNAL = 0, 2, 3
CHARGE, DISCHARGE, STOP = 0xAA, 0xBB, 0xCC

_SIGNS = {CHARGE: -1, DISCHARGE: 1, STOP: 0}
_LONGEST_HEARTBEAT_S = 1000


class Sungrow(Inverter):
    """Only the external mode lapses, when a heartbeat that was written counts down to zero.

    Its state of charge runs from 0 to 100% between the least and the most that are set in it.
    """

    writable = MODE, COMMAND, POWER, HEARTBEAT, MOST_CHARGE, MOST_DISCHARGE
    stored = MODE, MOST_CHARGE, MOST_DISCHARGE

    def __init__(self, house: House, least_percent: float = 0, most_percent: float = 100) -> None:
        super().__init__(house, low_first=True)
        self.inputs = Bank(low_first=True)
        for first, last in ((4999, 5035), (5213, 5214), (12999, 13046)):
            self.inputs.fill(first, last)
        self.bank.fill(MODE, HEARTBEAT)
        self.bank.update({COMMAND: STOP, BACKUP_RESERVE: 0})
        self.bank.put(LEAST_SOC, "u16", 10 * least_percent)
        self.bank.put(MOST_SOC, "u16", 10 * most_percent)
        self.bank.put(MOST_CHARGE, "u16", ceil(self.max_charge_w / 10))
        self.bank.put(MOST_DISCHARGE, "u16", ceil(self.max_discharge_w / 10))

    def _bank_of(self, unit: int, function: int) -> Bank:
        if unit == self.unit and function == READ_INPUT:
            return self.inputs
        self.bank[HEARTBEAT] = ceil(self.lapses_s - self.now_s) if self.lapses_s < inf else 0
        return super()._bank_of(unit, function)

    def _take(self, bank: Bank, written: dict[int, int]) -> None:
        super()._take(bank, written)
        if HEARTBEAT in written:
            self.lapses_s = self.now_s + written[HEARTBEAT]

    def _valid(self) -> bool:
        bank = self.bank
        return (
            bank[MODE] in (SELF_CONSUMPTION, FORCED, EXTERNAL)
            and bank[COMMAND] in _SIGNS
            and bank[POWER] <= max(self.max_charge_w, self.max_discharge_w)
            and bank[HEARTBEAT] <= _LONGEST_HEARTBEAT_S
            and min(bank[MOST_CHARGE], bank[MOST_DISCHARGE]) >= 1
        )

    def _band(self) -> Band:
        bank = self.bank
        band = self._ac_band(-10 * bank[MOST_CHARGE], 10 * bank[MOST_DISCHARGE])
        if bank[MODE] == SELF_CONSUMPTION:
            return band
        return clamp(self.house.ac_w(_SIGNS[bank[COMMAND]] * bank[POWER]), band)

    def _lapse(self) -> None:
        if self.bank[MODE] == EXTERNAL:
            self.bank[MODE] = SELF_CONSUMPTION

    def _show(self, flows: Flows, soc_percent: float) -> None:
        put, dc_w = self.inputs.put, flows.battery_dc_w
        least, most = self.bank[LEAST_SOC], self.bank[MOST_SOC]
        put(13022, "u16", min(1000, 1000 * (10 * soc_percent - least) / (most - least)))
        put(5213, "i32", dc_w)
        put(13021, "u16", abs(dc_w))
        put(13000, "u16", (flows.pv_w > 0) | (dc_w < 0) << 1 | (dc_w > 0) << 2)
        put(5016, "u32", flows.pv_dc_w)
        put(13007, "i32", flows.load_w)
        put(13009, "i32", -flows.grid_w)
        put(13033, "i32", flows.pv_w + flows.battery_w)
        states = {SELF_CONSUMPTION: 0x40, FORCED: 0x800, EXTERNAL: 0x4000}
        put(12999, "u16", 0x1000 if self.faults.power_cut else states[self.bank[MODE]])
