"""A Victron ESS behind its GX device, with half of the PV on the DC side."""

from math import inf

from mrdp.demo.house import Band, Flows, House
from mrdp.demo.inverter import (
    AT_REST,
    BAD_ADDRESS,
    READ_HOLDING,
    READ_INPUT,
    SELF_CONSUMPTION,
    WRITE_MANY,
    WRITE_ONE,
    Inverter,
    Refusal,
    clamp,
)
from mrdp.demo.registers import Bank

GRID_SETPOINT, MOST_DISCHARGE, OVERRIDE, MODE, DYNAMIC_ESS = 2700, 2704, 2716, 2902, 5423
MOST_CHARGE_A, MOST_DISCHARGE_W, MOST_EXPORT, MOST_EXPORT_W = 2705, 2720, 2706, 2722
FEEDS_IN_DC, BLOCKS_AC_FEED_IN, IS_LIMITING_FEED_IN = 2707, 2708, 2709
BATTERY_LIFE, LEAST_SOC, BATTERY_LIFE_SOC = 2900, 2901, 2903
INPUT_SETPOINTS = 37, 40, 41  # of the inverter's own unit, by phase
EXTERNAL = 3

_DC_SHARE = 0.5
_NO_LIMIT = -1
_PASS_THROUGH_S = 60


class Victron(Inverter):
    """The grid set-point has a volatile override, which reads as zero while there is none.

    Owners report that it lapses after 180 s or 300 s, and the maker's list promises nothing, so it
    stays unless `override_s` is given. The external mode is stored, and when its set-point lapses
    the battery rests: it does not return to self-consumption. That mode heeds none of the owner's
    limits.

    Its two limits on power count in 10 W and 100 W, so the -1 W of "no limit" reads as 0. Firmware
    that `has_exact_limits` also gives them in watts.
    """

    unit = 100
    inverter_unit = 227
    functions = READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY
    stored = GRID_SETPOINT, MOST_DISCHARGE, MODE, DYNAMIC_ESS
    writable = *stored, OVERRIDE, OVERRIDE + 1, *INPUT_SETPOINTS

    def __init__(
        self,
        house: House,
        *,
        phases: int = 1,
        override_s: float = inf,
        has_exact_limits: bool = True,
    ) -> None:
        super().__init__(house)
        self._setpoints = INPUT_SETPOINTS[:phases]
        self._override_s = override_s
        self._fresh = False  # whether the set-point of the present mode is in force
        self._inverter = Bank()
        self._inverter.fill(3, 41)
        for first, last in ((800, 826), (840, 846), (850, 851), (2700, 2718), (2900, 2903)):
            self.bank.fill(first, last)
        self.bank.put(MOST_CHARGE_A, "i16", _NO_LIMIT)
        if has_exact_limits:
            self.bank.put(MOST_DISCHARGE_W, "i32", _NO_LIMIT)
            self.bank.put(MOST_EXPORT_W, "i32", _NO_LIMIT)
        self.bank.update({MODE: 1, DYNAMIC_ESS: 0, FEEDS_IN_DC: 1, 840: 500})
        self.bank.update({BATTERY_LIFE: 10, LEAST_SOC: 100, 5400: 0})  # 5400: Dynamic ESS acts now

    def limit_export(self, limit_w: int) -> None:
        """As the owner would in its settings. A limit of -1 is none."""
        self.bank.put(MOST_EXPORT, "i16", round(limit_w / 100))
        self.bank[IS_LIMITING_FEED_IN] = int(limit_w != _NO_LIMIT)
        if MOST_EXPORT_W in self.bank:
            self.bank.put(MOST_EXPORT_W, "i32", limit_w)

    def _bank_of(self, unit: int, function: int) -> Bank:
        if unit == self.inverter_unit and function in self.functions:
            return self._inverter
        return super()._bank_of(unit, function)

    def _take(self, bank: Bank, written: dict[int, int]) -> None:
        if (OVERRIDE in written) != (OVERRIDE + 1 in written):
            raise Refusal(BAD_ADDRESS)
        was_external = self.bank[MODE] == EXTERNAL
        super()._take(bank, written)
        external = self.bank[MODE] == EXTERNAL
        if external != was_external:
            self._lapse()
        if (self._setpoints[0] if external else OVERRIDE) in written:
            self._fresh = True
            self.lapses_s = self.now_s + (_PASS_THROUGH_S if external else self._override_s)

    def _valid(self) -> bool:
        return self.bank[MODE] in (1, 2, EXTERNAL)

    def _band(self) -> Band:
        bank, house = self.bank, self.house
        if bank[MODE] == EXTERNAL:
            input_w = sum(self._inverter.number(at, "i16") for at in self._setpoints)
            return (
                clamp(-input_w - _DC_SHARE * house.pv_w, SELF_CONSUMPTION)
                if self._fresh
                else AT_REST
            )
        most = bank.number(MOST_DISCHARGE, "i16")
        is_zero = MOST_DISCHARGE_W in bank and bank.number(MOST_DISCHARGE_W, "i32") == 0
        band = (-inf, 10 * most) if most > 0 or is_zero else SELF_CONSUMPTION
        band = self._within_charge(band, bank[LEAST_SOC] / 10)
        grid_w = bank.number(OVERRIDE, "i32") if self._fresh else bank.number(GRID_SETPOINT, "i16")
        return clamp(house.net_w - grid_w, band) if grid_w else band

    @property
    def held(self) -> bool:
        bank = self.bank
        moved = self._fresh and bank.number(OVERRIDE, "i32") != bank.number(GRID_SETPOINT, "i16")
        return moved or bank[MODE] == EXTERNAL

    def _lapse(self) -> None:
        self._fresh = False
        self.bank.put(OVERRIDE, "i32", 0)

    def _show(self, flows: Flows, soc_percent: float) -> None:
        put = self.bank.put
        put(843, "u16", soc_percent)
        put(826, "u16", 240 if self.faults.power_cut else 1)  # the active input: none, or the grid
        put(842, "i16", -flows.battery_dc_w)
        put(850, "u16", _DC_SHARE * flows.pv_dc_w)
        share, input_w = 1 / len(self._setpoints), -flows.battery_w - _DC_SHARE * flows.pv_w
        for phase in range(len(self._setpoints)):
            put(811 + phase, "u16", share * (1 - _DC_SHARE) * flows.pv_w)
            put(817 + phase, "u16", share * flows.load_w)
            put(820 + phase, "i16", share * flows.grid_w)
            self._inverter.put(12 + phase, "i16", share * input_w / 10)
