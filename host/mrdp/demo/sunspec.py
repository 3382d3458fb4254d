"""Inverters that speak SunSpec and take a band through model 124: a plain one, and a GEN24."""

from collections.abc import Sequence
from math import inf
from typing import Literal

from mrdp.demo.house import Band, Flows, House
from mrdp.demo.inverter import SELF_CONSUMPTION, Inverter
from mrdp.demo.registers import Bank, Kind

# Model 124's points, counted from the model's ID.
W_CHA_MAX, STOR_CTL_MOD, MIN_RSV_PCT, CHA_STATE, CHA_ST = 2, 5, 7, 8, 11
OUT_W_RTE, IN_W_RTE, WIN_TMS, RVRT_TMS, RMP_TMS, CHA_GRI_SET = 12, 13, 14, 15, 16, 17
_MIN_RSV_PCT_SF, _CHA_STATE_SF, _RATE_SF = 21, 22, 25
_SETTINGS = STOR_CTL_MOD, MIN_RSV_PCT, OUT_W_RTE, IN_W_RTE, WIN_TMS, RVRT_TMS, RMP_TMS, CHA_GRI_SET
_LIMITS_CHARGE, _LIMITS_DISCHARGE = 1, 2

_LENGTHS = {103: 50, 113: 60, 120: 26, 121: 30, 122: 44, 123: 24, 124: 24}
_LENGTHS |= {203: 105, 213: 124, 802: 62}
_MODULE_WORDS = 20


def lay_out(bank: Bank, base: int, maker: str, models: dict[int, int]) -> dict[int, int]:
    """Write a chain of models with the given lengths, and return the address of each one's ID."""
    bank.put_text(base, 2, "SunS")
    starts, at = {}, base + 2
    for model, length in models.items():
        starts[model] = at
        bank.put_words(at, [model, length] + [0] * length)
        at += 2 + length
    bank.put_words(at, [0xFFFF, 0])
    bank.put_text(starts[1] + 2, 16, maker)
    bank.put_text(starts[1] + 18, 16, "Simulated")
    return starts


def put_scaled(bank: Bank, scale_at: int, kind: Kind, values: dict[int, float]) -> None:
    """Points that share a scale factor, which moves to suit the largest, as on real devices."""
    most, scale = max(map(abs, values.values())), -2
    while most > (32000 if kind == "i16" else 65000) * 10.0**scale:
        scale += 1
    bank.put(scale_at, "i16", scale)
    for at, value in values.items():
        bank.put(at, kind, value / 10.0**scale)


def put_meter(bank: Bank, at: int, power_w: float, volts: float, hertz: float) -> None:
    """The readings of the meter whose model starts at this address."""
    if bank[at] > 210:
        for offset, value in ((10, volts), (26, hertz), (28, power_w)):
            bank.put(at + offset, "f32", value)
    else:
        for offset, scale_offset, value in ((7, 15, volts), (16, 17, hertz), (18, 22, power_w)):
            put_scaled(bank, at + scale_offset, "i16", {at + offset: value})


def _lengths(*models: int) -> dict[int, int]:
    return {model: _LENGTHS[model] for model in models}


class _Storage(Inverter):
    """Model 124. Its rates are shares of `WChaMax`, at the battery's terminals."""

    def __init__(
        self,
        house: House,
        base: int,
        maker: str,
        models: dict[int, int],
        modules: Sequence[str],
        rate_scale: int,
    ) -> None:
        super().__init__(house)
        bank = self.bank
        self.models = lay_out(bank, base, maker, models)
        self.storage = at = self.models[124]
        self.writable = {at + point for point in _SETTINGS}
        self._rating_w = max(self.max_charge_w, self.max_discharge_w)
        self._whole = 100 * 10**-rate_scale
        bank.put(at + W_CHA_MAX, "u16", self._rating_w)
        bank.put(at + _RATE_SF, "i16", rate_scale)
        for scale in (_MIN_RSV_PCT_SF, _CHA_STATE_SF):
            bank.put(at + scale, "i16", -2)
        bank.put(self.models[160] + 8, "u16", len(modules))
        self._modules = [self.models[160] + 10 + _MODULE_WORDS * n for n in range(len(modules))]
        for number, (start, name) in enumerate(zip(self._modules, modules, strict=True), 1):
            bank.put(start, "u16", number)
            bank.put_text(start + 1, 8, name)
        self._lapse()

    def _window(self) -> Band:
        """The least and most battery power, as shares of the rating."""
        bank, at = self.bank, self.storage
        mode = bank[at + STOR_CTL_MOD]
        low = -bank.number(at + IN_W_RTE, "i16") / self._whole if mode & _LIMITS_CHARGE else -1
        high = bank.number(at + OUT_W_RTE, "i16") / self._whole if mode & _LIMITS_DISCHARGE else 1
        return low, high

    def _valid(self) -> bool:
        low, high = self._window()
        bank, at = self.bank, self.storage
        return -1 <= low <= high <= 1 and bank[at + STOR_CTL_MOD] < 4 and bank[at + CHA_GRI_SET] < 2

    def _band(self) -> Band:
        if not self.bank[self.storage + STOR_CTL_MOD]:
            return SELF_CONSUMPTION
        low, high = self._window()
        low_w, high_w = self._ac_band(low * self._rating_w, high * self._rating_w)
        if not self.bank[self.storage + CHA_GRI_SET]:
            high_w = max(high_w, -self.house.pv_w)
        return low_w, high_w

    def _obeyed(self) -> Band:
        reserve_percent = (
            0 if self.faults.power_cut else self.bank[self.storage + MIN_RSV_PCT] / 100
        )
        return self._within_charge(super()._obeyed(), reserve_percent or -inf)

    def _restart_timeout(self) -> None:
        """Start the time-out again, if one is set."""
        timeout_s = self.bank[self.storage + RVRT_TMS]
        self.lapses_s = self.now_s + timeout_s if timeout_s else inf

    def _lapse(self) -> None:
        self.bank[self.storage + STOR_CTL_MOD] = 0
        self.bank.put_words(self.storage + OUT_W_RTE, [self._whole, self._whole])

    def _show_storage(self, flows: Flows, soc_percent: float, modules_w: Sequence[float]) -> None:
        bank, dc_w = self.bank, flows.battery_dc_w
        bank.put(self.storage + CHA_STATE, "u16", 10 * round(10 * soc_percent))
        bank.put(self.storage + CHA_ST, "u16", 3 if dc_w > 0 else 4 if dc_w < 0 else 6)
        powers_w = {start + 11: w for start, w in zip(self._modules, modules_w, strict=True)}
        put_scaled(bank, self.models[160] + 4, "u16", powers_w)
        output_w, input_w = flows.pv_w + flows.battery_w, flows.pv_dc_w + dc_w
        output_hz = 0 if self.is_dark else 50  # In backup the inverter makes its own frequency.
        if at := self.models.get(103):
            put_scaled(bank, at + 17, "u16", {at + 16: output_hz})
            put_scaled(bank, at + 15, "i16", {at + 14: output_w})
            put_scaled(bank, at + 32, "i16", {at + 31: input_w})
        else:
            bank.put(self.models[113] + 22, "f32", output_w)
            bank.put(self.models[113] + 24, "f32", output_hz)
            bank.put(self.models[113] + 38, "f32", input_w)


class SunSpec(_Storage):
    """One unit, with the battery in model 802 and the meter in the same chain.

    The standard does not say that any setting is volatile, so all count as stored.
    """

    def __init__(self, house: House, *, base: int = 40000) -> None:
        models = {1: 66, **_lengths(103), 160: 8 + 2 * _MODULE_WORDS, **_lengths(124, 802, 203)}
        super().__init__(house, base, "SunSpec", models, ["PV 1", "PV 2"], rate_scale=-1)
        self.stored = self.writable
        self.bank.put(self.models[802] + 56, "i16", -1)

    def _take(self, bank: Bank, written: dict[int, int]) -> None:
        super()._take(bank, written)
        self._restart_timeout()

    def _show(self, flows: Flows, soc_percent: float) -> None:
        self._show_storage(flows, soc_percent, [0.6 * flows.pv_dc_w, 0.4 * flows.pv_dc_w])
        bank, battery, meter = self.bank, self.models[802], self.models[203]
        bank.put(battery + 11, "u16", 10 * soc_percent)
        put_scaled(bank, battery + 63, "i16", {battery + 47: flows.battery_dc_w})
        put_meter(bank, meter, flows.grid_w, self.grid_v, self.grid_hz)


class Fronius(_Storage):
    """A GEN24. The battery is the last two modules of model 160, and the meter a unit of its own.

    Any request from any client starts the time-out again. A write to a register that takes none
    is dropped in silence. It checks its window after each word of a request, as real
    ones are suspected to. In backup operation it still obeys that window.
    """

    meter_unit = 200
    obeys_in_backup = True
    # In a power cut the meter reads zeros, has no values, or is no longer a unit.
    unpowered_meter: Literal["zero", "blank", "gone"] = "zero"

    def __init__(self, house: House, *, floats: bool = False, strings: int = 2) -> None:
        names = [f"MPPT {number + 1}" for number in range(strings)]
        names += [f"StCha {strings + 1}", f"StDisCha {strings + 2}"]
        models = {1: 65, **_lengths(113 if floats else 103, 120, 121, 122, 123)}
        models |= {160: 8 + len(names) * _MODULE_WORDS, **_lengths(124)}
        super().__init__(house, 40000, "Fronius", models, names, rate_scale=-2)
        self.stored = {self.storage + MIN_RSV_PCT, self.storage + CHA_GRI_SET}
        self._strings = strings
        self._meter = Bank()
        meter_models = {1: 65, **_lengths(213 if floats else 203)}
        self._meter_models = lay_out(self._meter, 40000, "Fronius", meter_models)

    def restart(self) -> None:
        super().restart()
        self.bank[self.storage + RVRT_TMS] = 0

    def _bank_of(self, unit: int, function: int) -> Bank:
        self._restart_timeout()
        is_gone = self.faults.power_cut and self.unpowered_meter == "gone"
        if unit == self.meter_unit and function in self.functions and not is_gone:
            return self._meter
        return super()._bank_of(unit, function)

    def _take(self, bank: Bank, written: dict[int, int]) -> None:
        if bank is self.bank:
            for at in sorted(written):
                if at in self.writable:
                    super()._take(bank, {at: written[at]})
            self._restart_timeout()

    def _show(self, flows: Flows, soc_percent: float) -> None:
        strings_w, dc_w = [flows.pv_dc_w / self._strings] * self._strings, flows.battery_dc_w
        self._show_storage(flows, soc_percent, [*strings_w, max(0, -dc_w), max(0, dc_w)])
        at = max(self._meter_models.values())
        put_meter(self._meter, at, flows.grid_w, self.grid_v, self.grid_hz)
        if self.faults.power_cut and self.unpowered_meter == "blank":
            self._meter.fill(at + 2, at + 30, 0x8000 if self._meter[at] == 203 else 0x7FC0)
