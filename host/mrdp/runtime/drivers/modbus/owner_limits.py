"""Keeps commands within the limits that the owner or the installer has set in the inverter."""

from mrdp.runtime.drivers.modbus.commands import WINDOW_EDGES
from mrdp.runtime.drivers.modbus.registers import Registers
from mrdp.runtime.plant import NO_LIMIT_W, Plant, Sample, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Control
    from mrdp.runtime.plant import Band


class OwnerLimits:
    """It narrows the plant's rates and range to those limits.

    The commissioning test, the write limiter and the response monitor share that plant, and so ask
    no more of the battery than it may give.
    """

    def __init__(self, control: "Control", plant: Plant) -> None:
        self._control = control
        self._plant = plant
        self._site = plant.charge_w, plant.discharge_w, plant.max_wh
        self._limits: dict[str, float] = {}

    def update(self, registers: Registers, saved: dict[str, list[int]]) -> None:
        """Call after reading the registers. `saved` stands in for those that we have written."""
        plant, self._limits = self._plant, {}
        for name, register in self._control["registers"].items():
            if "limit" in register:
                kind, value = register["limit"], registers.value(name, saved.get(name))
                volts = registers.value("battery_voltage")
                if kind == "max_charge_a" and value is not None and volts:
                    self._add("max_charge_w", value * volts, True)
                else:
                    self._add(kind, value, register.get("dc", False))
        self._add_standing_window(registers, saved)
        limit, (charge_w, discharge_w, max_wh) = self._limits.get, self._site
        discharge_w = min(discharge_w, limit("max_output_w", NO_LIMIT_W))
        plant.charge_w = min(charge_w, limit("max_charge_w", NO_LIMIT_W))
        plant.discharge_w = min(discharge_w, limit("max_discharge_w", NO_LIMIT_W))
        plant.device_floor_wh = limit("min_soc_percent", 0) * plant.capacity_wh / 100
        plant.max_wh = min(max_wh, limit("max_soc_percent", 100) * plant.capacity_wh / 100)

    def fit(self, band: "Band", sample: Sample) -> "Band":
        limit, plant = self._limits.get, self._plant
        # A limit of 100% is none: an inverter goes on charging there, to balance the cells.
        most_percent = limit("max_soc_percent", 100)
        low_w = 0 if most_percent < 100 and sample.soc_percent >= most_percent else -plant.charge_w
        high_w = 0 if sample.soc_percent <= limit("min_soc_percent", -1) else plant.discharge_w
        high_w = clamp(limit("max_output_w", NO_LIMIT_W) - sample.dc_pv_w, low_w, high_w)
        return clamp(band[0], low_w, high_w), clamp(band[1], low_w, high_w)

    def _add_standing_window(self, registers: Registers, saved: dict[str, list[int]]) -> None:
        """In SunSpec's mode, bit 0 puts the charge rate in force and bit 1 the discharge rate."""
        control, bits = self._control, 0
        for name, _ in control["window"]:
            if control["registers"][name].get("sunspec") == "storage.StorCtl_Mod":
                bits = round(registers.value(name, saved.get(name)) or 0)
        for name, quantity in control["window"]:
            if quantity in WINDOW_EDGES and bits >> WINDOW_EDGES.index(quantity) & 1:
                kind = "max_discharge_w" if quantity == "high_percent" else "max_charge_w"
                percent = registers.value(name, saved.get(name))
                rating_w = registers.value("rating")
                if percent is not None and rating_w:
                    self._add(kind, percent * rating_w / 100, control["dc"])

    def _add(self, kind: str, value: float | None, is_dc: bool) -> None:
        """Keeps the tightest limit of each kind. A negative value is no limit."""
        if value is None or value < 0:
            return
        if is_dc and kind.endswith("_w"):
            value = abs(self._plant.ac_w(-value if kind == "max_charge_w" else value))
        tightest = max if kind == "min_soc_percent" else min
        self._limits[kind] = tightest(value, self._limits.get(kind, value))
