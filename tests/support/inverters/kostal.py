"""A Kostal Plenticore, with external battery management over Modbus switched on."""

from math import isfinite

from mrdp.demo.house import Band, Flows, House
from mrdp.demo.inverter import BAD_ADDRESS, READ_HOLDING, WRITE_MANY, Inverter, Refusal, clamp
from mrdp.demo.registers import Bank

SETPOINT, MOST_CHARGE, MOST_DISCHARGE = 1034, 1038, 1040
LEAST_SOC, MOST_SOC = 1042, 1044

_SETTINGS = SETPOINT, MOST_CHARGE, MOST_DISCHARGE
_BY_MODBUS = 2


class Kostal(Inverter):
    """One time-out serves all settings, so a set-point stays in force while limits are written.

    The meter's `position` is 2 at the grid connection, or 1 in front of the home's loads.
    """

    unit = 71
    functions = READ_HOLDING, WRITE_MANY
    writable = frozenset(at + word for at in _SETTINGS for word in (0, 1))

    def __init__(
        self, house: House, *, low_first: bool = True, timeout_s: float = 60, position: int = 2
    ) -> None:
        super().__init__(house, low_first=low_first)
        self._position = position
        self._timeout_s = timeout_s
        self._forced = False
        bank = self.bank
        for first, last in ((98, 287), (512, 588), (1024, 1082)):
            bank.fill(first, last)
        bank[5] = int(not low_first)
        bank[1080] = _BY_MODBUS
        bank.put(LEAST_SOC, "f32", 5)
        bank.put(MOST_SOC, "f32", 100)
        bank.put(1076, "f32", self.max_charge_w)
        bank.put(1078, "f32", self.max_discharge_w)
        self._lapse()

    def _take(self, bank: Bank, written: dict[int, int]) -> None:
        if min(written) not in _SETTINGS or len(written) % 2:
            raise Refusal(BAD_ADDRESS)
        super()._take(bank, written)
        self._forced |= SETPOINT in written
        self.lapses_s = self.now_s + self._timeout_s

    def _valid(self) -> bool:
        setpoint_w, *limits_w = (self.bank.number(at, "f32") for at in _SETTINGS)
        return isfinite(setpoint_w) and all(limit_w >= 0 for limit_w in limits_w)

    def _band(self) -> Band:
        setpoint_w, most_in_w, most_out_w = (self.bank.number(at, "f32") for at in _SETTINGS)
        band = self._ac_band(-most_in_w, most_out_w)
        return clamp(self.house.ac_w(setpoint_w), band) if self._forced else band

    def _lapse(self) -> None:
        self._forced = False
        for at, power_w in zip(
            _SETTINGS, (0, self.max_charge_w, self.max_discharge_w), strict=True
        ):
            self.bank.put(at, "f32", power_w)

    def _show(self, flows: Flows, soc_percent: float) -> None:
        put, output_w = self.bank.put, flows.pv_w + flows.battery_w
        put(514, "u16", soc_percent)
        put(210, "f32", round(soc_percent))
        put(582, "i16", flows.battery_dc_w)
        put(1066, "f32", flows.pv_dc_w)
        put(252, "f32", flows.grid_w if self._position == 2 else flows.load_w)
        # The home's consumption, by where it comes from: the grid, the battery and PV
        from_grid_w = min(max(flows.grid_w, 0), flows.load_w)
        from_battery_w = min(max(flows.battery_w, 0), flows.load_w - from_grid_w)
        put(108, "f32", from_grid_w)
        put(106, "f32", from_battery_w)
        put(116, "f32", flows.load_w - from_grid_w - from_battery_w)
        put(220, "f32", self.grid_hz)
        put(230, "f32", self.grid_v)
        put(172, "f32", output_w)
        put(575, "i16", output_w)
