"""The battery, inverter and grid connection under control, and one reading of them.

Powers are on the AC side. The battery discharges and the grid imports when positive.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    # The least and the most battery power. Between them the battery follows the net load.
    Band = tuple[float, float]

NO_LIMIT_W = 1e6
SELF_CONSUMPTION = (-NO_LIMIT_W, NO_LIMIT_W)  # The band that an inverter follows by itself


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def is_obeyed(band: "Band", net_w: float, battery_w: float) -> bool:
    """Whether the battery gave at least half of the power that a band asked for.

    The core has to be told if not, or it would take the state of charge for frozen.
    """
    asked_w = clamp(net_w, band[0], band[1])
    return asked_w == 0 or battery_w / asked_w >= 0.5


class Sample:
    """The readings of one poll.

    `load_w` is the demand that the other three powers imply. `measured_load_w` is the demand as
    the inverter measures it on the AC side, if it does.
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
        self.has_grid: bool | None = None  # False in a power cut; None if the device cannot tell
        self.measured_load_uses_grid = False  # Whether `grid_w` is a term of `measured_load_w`
        self.dc_pv_w = 0.0  # The part of `pv_w` that passes through the battery's inverter
        self.input_w: float | None = None  # The power into that inverter's AC input

    def values(self) -> tuple[float, float, float, float]:
        """Real readings flicker, so a sample with the last one's values has not been refreshed."""
        return self.soc_percent, self.battery_w, self.pv_w, self.grid_w

    def tolerance_w(self) -> float:
        """How far the powers may fail to balance, through losses and through timing."""
        return 150 + 0.12 * (abs(self.battery_w) + abs(self.pv_w))


class Plant:
    """The site's ratings and limits, from a plain dictionary that a board can load as JSON."""

    def __init__(self, config: dict[str, float]) -> None:
        self.capacity_wh = config["capacity_wh"]
        self.min_wh = config["min_wh"]
        self.site_floor_wh = config["floor_wh"]  # `min_wh`, or the reserve if that is higher
        self.device_floor_wh = 0.0  # The least that the inverter is set to keep, if that is known
        self.max_wh = config["max_wh"]
        self.charge_w = config["charge_w"]
        self.discharge_w = config["discharge_w"]
        # A driver narrows the rates and range above to the inverter's own limits, but not this.
        self.rated_w = max(self.charge_w, self.discharge_w)
        self.charge_efficiency = config["charge_efficiency"]
        self.discharge_efficiency = config["discharge_efficiency"]
        self.pv_efficiency = config["pv_efficiency"]
        self.max_ac_w = config["max_ac_w"]  # Shared by the PV and the battery
        self.import_w = config["import_w"]
        self.export_w = config["export_w"]
        self.charging_import_w = config["charging_import_w"]  # The most import while charging
        self.battery_export_w = config["battery_export_w"]  # The most export while discharging
        self.has_other_pv = bool(config["has_other_pv"])

    @property
    def floor_wh(self) -> float:
        return max(self.site_floor_wh, self.device_floor_wh)

    def energy_wh(self, sample: Sample) -> float:
        return sample.soc_percent * self.capacity_wh / 100

    def ac_w(self, dc_w: float) -> float:
        return dc_w * self.discharge_efficiency if dc_w > 0 else dc_w / self.charge_efficiency

    def dc_w(self, ac_w: float) -> float:
        return ac_w / self.discharge_efficiency if ac_w > 0 else ac_w * self.charge_efficiency

    def may_be_curtailing(self, sample: Sample) -> bool:
        """Whether the export limit or the inverter's rating may be holding PV back."""
        if sample.pv_w < 50:
            return False
        output_w = sample.pv_w + sample.battery_w
        return sample.grid_w <= 30 - 0.98 * self.export_w or output_w >= 0.98 * self.max_ac_w
