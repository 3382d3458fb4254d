"""Simulated inverters whose profiles only read."""

from mrdp.demo import Inverter
from mrdp.demo.inverter import READ_INPUT
from mrdp.demo.registers import Bank
from mrdp.demo.sunspec import lay_out, put_meter, put_scaled

# What a SolaX with two trackers has been seen to answer for a third. Registers that a model does
# not define hold this, so that a profile which reads one fails its tests.
UNDEFINED = 0xD0F9


class TwoPorts(Inverter):
    """With `batteries = 2`, two of one size share the power unevenly and differ in charge."""

    batteries = 1

    def _ports(self, flows, soc_percent):
        """Each port's state of charge and DC power."""
        dc_w = flows.battery_dc_w
        if self.batteries == 1:
            return (soc_percent, dc_w), (0, 0)
        return (soc_percent + 8, 0.7 * dc_w), (soc_percent - 8, 0.3 * dc_w)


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


class GoodWe(TwoPorts):
    unit = 247

    def __init__(self, house):
        super().__init__(house)
        for first, last in ((35100, 35224), (36000, 36044), (37000, 37023)):
            self.bank.fill(first, last)

    def _show(self, flows, soc_percent):
        put = self.bank.put
        ports = self._ports(flows, soc_percent)[: self.batteries]  # One port lacks the others.
        for (percent, dc_w), at in zip(ports, ((37007, 35182), (39005, 35264)), strict=False):
            put(at[0], "u16", percent)
            put(at[1], "i32", dc_w)
        for at, share in ((35105, 0.4), (35109, 0.3), (35113, 0.2), (35117, 0.1)):
            put(at, "u32", share * flows.pv_dc_w)
        put(36025, "i32", -flows.grid_w)
        put(36014, "u16", 100 * self.grid_hz)
        put(35187, "u16", 2 if self.faults.power_cut else 1)  # the work mode


class DeyeSinglePhase(TwoPorts):
    """The GEN port's use is 0 for a generator, 1 for a load and 2 for a PV inverter."""

    functions = 3, 16
    ports, grid, frequency = ((184, 190),), 169, 79
    strings = ((186, 0.4), (187, 0.3), (188, 0.2), (189, 0.1))
    gen_use, gen_power, gen_sign = 235, 166, -1
    unit_w = 1

    def __init__(self, house, *, grid_unit_w=1, gen_use=0):
        super().__init__(house, low_first=True)
        self.bank.fill(0, 799)
        self.bank[54] = self._grid_unit_w = grid_unit_w
        self.bank[self.gen_use] = gen_use

    def _show(self, flows, soc_percent):
        put, use = self.bank.put, self.bank[self.gen_use]
        for (percent, dc_w), at in zip(self._ports(flows, soc_percent), self.ports, strict=False):
            put(at[0], "u16", percent)
            put(at[1], "i16", dc_w / self.unit_w)
        gen_share = 0.25 if use == 2 else 0
        gen_w = self.gen_sign * gen_share * flows.pv_w
        put(self.gen_power, "i16", flows.load_w / 2 if use == 1 else gen_w)
        left = units = (1 - gen_share) * flows.pv_dc_w / self.unit_w
        for at, share in self.strings[1:]:
            put(at, "u16", share * units)
            left -= self.bank[at]
        put(self.strings[0][0], "u16", left)  # So rounding does not add up over the strings.
        put(self.grid, "i16", flows.grid_w / self._grid_unit_w)
        put(self.frequency, "u16", 100 * self.grid_hz)


class DeyeThreePhase(DeyeSinglePhase):
    ports, grid, frequency = ((588, 590),), 625, 609
    strings = ((672, 0.4), (673, 0.3), (674, 0.2), (675, 0.1))
    gen_use, gen_power, gen_sign = 133, 667, 1

    def __init__(self, house, **options):
        super().__init__(house, **options)
        self.bank.update(dict.fromkeys((589, 595, *range(727, 731)), UNDEFINED))
        self.bank[22] = len(self.strings) << 8 | 3  # its trackers and its phases


class DeyeHighVoltage(DeyeThreePhase):
    ports = (588, 590), (589, 595)
    unit_w = 10

    def __init__(self, house, *, trackers=4, **options):
        addresses = (*range(672, 676), *range(727, 731))[:trackers]
        self.strings = tuple((at, 1 / trackers) for at in addresses)
        super().__init__(house, **options)


class SolaX(TwoPorts):
    functions = (READ_INPUT,)
    ports, trackers = ((0x1C, 0x16),), (0x0A, 0x0B)

    def __init__(self, house):
        super().__init__(house, low_first=True)
        self.bank.fill(0, 0xCD)
        self.bank.update(dict.fromkeys(range(0x120, 0x130), UNDEFINED))

    def _show(self, flows, soc_percent):
        put = self.bank.put
        for (percent, dc_w), at in zip(self._ports(flows, soc_percent), self.ports, strict=False):
            put(at[0], "u16", percent)
            put(at[1], "i16", -dc_w)
        for at in self.trackers:
            put(at, "u16", flows.pv_dc_w / len(self.trackers))
        put(0x46, "i32", -flows.grid_w)
        put(0x09, "u16", 7 if self.faults.power_cut else 2)  # the run mode: EPS, or normal


class SolaXUltra(SolaX):
    ports, trackers = ((0x1C, 0x16), (0x12D, 0x129)), (0x0A, 0x0B, 0x124)


class FoxEss(TwoPorts):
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
        for (percent, _), at in zip(self._ports(flows, soc_percent), (37612, 38310), strict=True):
            put(at, "u16", percent)
        put(39065, "u32", self.faults.power_cut)
        put(39237, "i32", flows.battery_dc_w)  # of both ports
        for at, share in ((39279, 0.5), (39281, 0.3), (39283, 0.2)):
            put(at, "i32", share * flows.pv_dc_w)
        for at, share in ((38816, 0.5), (38818, 0.7), (38820, -0.2)):
            put(at, "i32", -10 * share * flows.grid_w)
