"""What the loop knows of the battery, the inverter and the grid's rules."""

NO_LIMIT_W = 1e6
SELF_CONSUMPTION = (-NO_LIMIT_W, NO_LIMIT_W)  # the band that leaves the battery to the inverter


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


class Sample:
    """One poll, on the AC side. The battery discharges and the grid imports when positive.

    `measured_load_w` is the demand as the inverter measures it on the AC side, where it does.
    """

    def __init__(
        self,
        soc_percent: float,
        battery_w: float,
        pv_w: float,
        grid_w: float,
        measured_load_w: float | None = None,
    ) -> None:
        self.soc_percent = soc_percent
        self.battery_w = battery_w
        self.pv_w = pv_w
        self.grid_w = grid_w
        self.measured_load_w = measured_load_w
        self.net_w = grid_w + battery_w
        self.load_w = self.net_w + pv_w
        self.measured_load_uses_grid = False  # whether the grid's reading is a part of it
        self.dc_pv_w = 0.0  # the part of `pv_w` that passes through the battery's inverter
        self.input_w: float | None = None  # into that inverter's AC input

    def slack_w(self) -> float:
        """How far the balance may be out from losses, and from readings taken a moment apart."""
        return 150 + 0.12 * (abs(self.battery_w) + abs(self.pv_w))


class Plant:
    """Made from a plain dictionary, which a board can load. Rates are on the AC side."""

    def __init__(self, facts: dict[str, float]) -> None:
        self.capacity_wh = facts["capacity_wh"]
        self.min_wh = facts["min_wh"]
        self.floor_wh = facts["floor_wh"]  # the reserve, if that is higher
        self.max_wh = facts["max_wh"]
        self.charge_w = facts["charge_w"]
        self.discharge_w = facts["discharge_w"]
        self.charge_efficiency = facts["charge_efficiency"]
        self.discharge_efficiency = facts["discharge_efficiency"]
        self.pv_efficiency = facts["pv_efficiency"]
        self.max_ac_w = facts["max_ac_w"]
        self.import_w = facts["import_w"]
        self.export_w = facts["export_w"]
        self.charging_import_w = facts["charging_import_w"]
        self.battery_export_w = facts["battery_export_w"]
        self.has_other_pv = bool(facts["has_other_pv"])

    def energy_wh(self, sample: Sample) -> float:
        return sample.soc_percent * self.capacity_wh / 100

    def ac_w(self, dc_w: float) -> float:
        return dc_w * self.discharge_efficiency if dc_w > 0 else dc_w / self.charge_efficiency

    def dc_w(self, ac_w: float) -> float:
        return ac_w / self.discharge_efficiency if ac_w > 0 else ac_w * self.charge_efficiency

    def lawful(
        self, band: tuple[float, float], net_w: float, pv_w: float, energy_wh: float
    ) -> tuple[float, float]:
        """The band, moved as little as the grid's rules need at this net load.

        Following the load breaks none of them, so only an edge that forces or holds back moves.
        """
        low_w, high_w = band
        spare_w = self.max_ac_w - pv_w
        low_w = min(low_w, max(0, min(net_w + self.battery_export_w, spare_w)))
        high_w = max(high_w, min(0, net_w - self.charging_import_w))
        if energy_wh > self.floor_wh:
            high_w = max(high_w, min(net_w - self.import_w, self.discharge_w))
        return low_w, high_w

    def is_at_limit(self, sample: Sample) -> bool:
        """Whether the export limit or the inverter's own may be holding PV back."""
        if sample.pv_w < 50:
            return False
        output_w = sample.pv_w + sample.battery_w
        return sample.grid_w <= 30 - 0.98 * self.export_w or output_w >= 0.98 * self.max_ac_w
