"""The service reads and drives a device whose registers pysunspec2 lays out and decodes."""

import struct

import pytest
from sunspec2.device import Device, Model

from mrdp.demo.inverter import SELF_CONSUMPTION, Inverter
from support.live_home import LiveHome
from support.scripted_home import ScriptedHome

BASE = 40000


class Peer(Inverter):
    """No offset, type or scale here is ours: points are set and read by their names."""

    def __init__(self, house, inverter_id, meter_id):
        super().__init__(house)
        self.device = Device()
        self.inverter, self.meter = Model(inverter_id), Model(meter_id)
        self.mppt = Model(
            160, model_len=48, data=struct.pack(">50H", 160, 48, *[0] * 6, 2, *[0] * 41)
        )
        self.storage, self.battery = storage, battery = Model(124), Model(802)
        self.models = Model(1), self.inverter, Model(123), self.mppt, storage, battery, self.meter
        for model in self.models:
            self.device.add_model(model)
            model.L.value = len(model.get_mb()) // 2 - 2
            for name, point in model.points.items():
                if name.endswith("_SF"):
                    point.value = {"ChaState_SF": -1, "InOutWRte_SF": -2, "WChaMax_SF": 1}.get(
                        name, 0
                    )
        storage.WChaMax.cvalue, storage.InWRte.cvalue, storage.OutWRte.cvalue = 4000, 100, 100
        storage.StorCtl_Mod.value = storage.ChaGriSet.value = storage.InOutWRte_RvrtTms.value = 0
        self.at = BASE + 2 + sum(len(model.get_mb()) // 2 for model in self.models[:4])
        self.writable = {
            self.at + p.offset for p in storage.points.values() if p.pdef.get("access") == "RW"
        }

    def _show(self, flows, soc_percent):
        self.storage.ChaState.cvalue = soc_percent
        self.battery.W.cvalue, self.meter.W.cvalue = flows.battery_dc_w, flows.grid_w
        self.meter.Hz.cvalue, self.inverter.Hz.cvalue = self.grid_hz, 50
        self.inverter.W.cvalue = flows.pv_w + flows.battery_w
        for module, share in zip(self.mppt.module, (0.7, 0.3), strict=True):
            module.DCW.cvalue = share * flows.pv_dc_w
        data = b"SunS" + b"".join(model.get_mb() for model in self.models) + b"\xff\xff\0\0"
        self.bank.put_words(BASE, struct.unpack(f">{len(data) // 2}H", data))

    def _take(self, bank, written):
        super()._take(bank, written)
        self.storage.set_mb(struct.pack(">26H", *(bank[self.at + n] for n in range(26))))

    def _band(self):
        storage = self.storage
        if storage.StorCtl_Mod.value != 3:
            return SELF_CONSUMPTION
        percent_w = storage.WChaMax.cvalue / 100
        return self._ac_band(-storage.InWRte.cvalue * percent_w, storage.OutWRte.cvalue * percent_w)


@pytest.mark.parametrize("ids", [(101, 201), (103, 203), (113, 213)], ids=str)
def test_it_is_read_and_made_to_charge(ids, tmp_path):
    keys = {"build": lambda house: Peer(house, *ids), "inverter": {"poll_s": 15}}
    with LiveHome("sunspec", tmp_path, framing="tcp", powers_w=(900, 600), **keys) as home:
        home.start_charging().run(30)
        shown, true, storage = home.status.flows, home.inverter.flows, home.inverter.storage
        for name in ("load_w", "pv_w", "battery_w", "grid_w"):
            assert getattr(shown, name) == pytest.approx(getattr(true, name), abs=5), name
        assert shown.soc_percent == pytest.approx(home.house.soc_percent, abs=0.3)
        assert true.battery_w == pytest.approx(
            home.service._loop.supervisor.controller.band[1], abs=5
        )
        assert (storage.InOutWRte_RvrtTms.value, storage.ChaGriSet.value) == (7200, 1)
        home.stop()
        assert (storage.StorCtl_Mod.value, storage.OutWRte.cvalue) == (0, 100)


@pytest.mark.parametrize("ids", [(101, 201), (113, 213)], ids=str)
def test_its_reserve_and_its_meters_frequency_are_found(ids):
    home = ScriptedHome("sunspec", build=lambda house: Peer(house, *ids))
    home.inverter.storage.MinRsvPct.cvalue = 40
    home.start(control=False).run(5)
    assert (home.loop.plant.floor_wh, home.loop.validator.has_grid) == (4000, True)
    home.inverter.faults.power_cut = True
    home.run(5)
    assert home.loop.validator.has_grid is False
