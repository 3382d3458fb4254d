"""Simulated inverters whose profiles only read."""

from mrdp.demo import Inverter
from mrdp.demo.inverter import READ_INPUT
from mrdp.demo.registers import Bank
from mrdp.demo.sunspec import lay_out, put_meter, put_scaled


class SolarEdge(Inverter):
    """SunSpec for the inverter and meter, and low words first for the battery."""

    def __init__(self, house):
        super().__init__(house)
        lay_out(self.bank, 40000, "SolarEdge", {1: 65, 103: 50})
        # The meter follows in the same chain, under a common model of its own.
        self.bank.put_words(40121, [1, 65] + [0] * 65 + [203, 105] + [0] * 105 + [0xFFFF, 0])
        self.bank.fill(0xE100, 0xE199)

    def _show(self, flows, soc_percent):
        battery = Bank(low_first=True)
        battery.put(0xE184, "f32", soc_percent)
        battery.put(0xE174, "f32", -flows.battery_dc_w)
        self.bank.update(battery)
        put_scaled(self.bank, 40084, "i16", {40083: flows.pv_w + flows.battery_w})
        put_scaled(self.bank, 40101, "i16", {40100: flows.pv_dc_w + flows.battery_dc_w})
        put_meter(self.bank, 40188, -flows.grid_w, self.grid_v, self.grid_hz)


class Huawei(Inverter):
    def __init__(self, house):
        super().__init__(house)
        for first, last in ((32064, 32115), (37100, 37138), (37758, 37787)):
            self.bank.fill(first, last)

    def _show(self, flows, soc_percent):
        put = self.bank.put
        put(37760, "u16", 10 * soc_percent)
        put(37765, "i32", -flows.battery_dc_w)
        put(32064, "i32", flows.pv_dc_w)
        put(32080, "i32", flows.pv_w + flows.battery_w)
        put(37113, "i32", -flows.grid_w)
        put(37101, "i32", 10 * self.grid_v)
        put(37118, "i16", 100 * self.grid_hz)


class GoodWe(Inverter):
    unit = 247

    def __init__(self, house):
        super().__init__(house)
        for first, last in ((35100, 35224), (36000, 36044), (37000, 37023)):
            self.bank.fill(first, last)

    def _show(self, flows, soc_percent):
        put = self.bank.put
        put(37007, "u16", soc_percent)
        put(35182, "i32", flows.battery_dc_w)
        for at, share in ((35105, 0.4), (35109, 0.3), (35113, 0.2), (35117, 0.1)):
            put(at, "u32", share * flows.pv_dc_w)
        put(36025, "i32", -flows.grid_w)
        put(36014, "u16", 100 * self.grid_hz)
        put(35187, "u16", 2 if self.faults.power_cut else 1)  # the work mode


class DeyeSinglePhase(Inverter):
    functions = 3, 16
    soc, battery, grid, frequency = 184, 190, 169, 79
    strings = ((186, 0.6), (187, 0.4))
    unit_w = 1

    def __init__(self, house):
        super().__init__(house)
        self.bank.fill(0, 699)

    def _show(self, flows, soc_percent):
        put = self.bank.put
        put(self.soc, "u16", soc_percent)
        put(self.battery, "i16", flows.battery_dc_w / self.unit_w)
        for at, share in self.strings:
            put(at, "u16", share * flows.pv_dc_w / self.unit_w)
        put(self.grid, "i16", flows.grid_w)
        put(self.frequency, "u16", 100 * self.grid_hz)


class DeyeThreePhase(DeyeSinglePhase):
    soc, battery, grid, frequency = 588, 590, 625, 609
    strings = ((672, 0.4), (673, 0.3), (674, 0.2), (675, 0.1))


class DeyeHighVoltage(DeyeThreePhase):
    unit_w = 10


class SolaX(Inverter):
    functions = (READ_INPUT,)

    def __init__(self, house):
        super().__init__(house, low_first=True)
        self.bank.fill(0, 0xCD)

    def _show(self, flows, soc_percent):
        put = self.bank.put
        put(0x1C, "u16", soc_percent)
        put(0x16, "i16", -flows.battery_dc_w)
        put(0x0A, "u16", 0.6 * flows.pv_dc_w)
        put(0x0B, "u16", 0.4 * flows.pv_dc_w)
        put(0x46, "i32", -flows.grid_w)
        put(0x09, "u16", 7 if self.faults.power_cut else 2)  # the run mode: EPS, or normal


class FoxEss(Inverter):
    unit = 247

    def __init__(self, house):
        super().__init__(house)
        for first, last in (
            (37609, 37620),
            (38801, 38846),
            (39063, 39069),
            (39201, 39238),
            (39279, 39290),
        ):
            self.bank.fill(first, last)

    def _show(self, flows, soc_percent):
        put = self.bank.put
        put(37612, "u16", soc_percent)
        put(39065, "u32", self.faults.power_cut)
        put(39237, "i32", flows.battery_dc_w)
        for at, share in ((39279, 0.5), (39281, 0.3), (39283, 0.2)):
            put(at, "i32", share * flows.pv_dc_w)
        for at, share in ((38816, 0.5), (38818, 0.7), (38820, -0.2)):
            put(at, "i32", -10 * share * flows.grid_w)
