"""Chooses which of a profile's tables carries out a band, and works out the values in it."""

from mrdp.runtime.drivers.interface import BAND, LIMITS, SET_POINT, Capabilities
from mrdp.runtime.plant import Plant, Sample, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Control, TableName
    from mrdp.runtime.plant import Band

# The tables that carry out a band
ACTIONS: "tuple[TableName, ...]" = ("window", "limits", "charge", "discharge", "rest")
# The quantities that bound a window: how far it lets the battery charge, and discharge
WINDOW_EDGES = ("minus_low_percent", "high_percent")


def capabilities_of(control: "Control") -> Capabilities:
    registers = control["registers"].values()
    kind = BAND if control["window"] else LIMITS if control["limits"] else SET_POINT
    capabilities = Capabilities(kind, control["timeout_s"])
    capabilities.is_lasting = control["lasting"]
    capabilities.reads_keep_alive = control["reads_keep_alive"]
    capabilities.can_force_charge = bool(control["window"] or control["charge"])
    capabilities.can_force_discharge = bool(control["window"] or control["discharge"])
    capabilities.wears_flash = control["is_rationed"]
    if any(register.get("stored", True) and register.get("keeps_alive") for register in registers):
        capabilities.renewal_s = control["refresh_s"] - 60  # The write limiter acts once a minute.
    return capabilities


def is_grid_charging_switch(control: "Control", name: str) -> bool:
    return control["registers"][name].get("sunspec") == "storage.ChaGriSet"


def choose_table(control: "Control", band: "Band") -> "tuple[TableName, Band]":
    """The table's name, and the band that it carries out: a rest, if there is none for a power."""
    if control["window"]:
        return "window", band
    if control["limits"] and band[0] <= 0 <= band[1]:
        return "limits", band
    table: TableName = "charge" if band[0] < 0 else "discharge"
    if abs(band[0]) >= 1 and control[table]:
        return table, band
    return "rest" if control["rest"] else "limits", (0, 0)


def quantities(
    control: "Control", plant: Plant, band: "Band", sample: Sample, rating_w: float
) -> dict[str, float]:
    """What a table may name in place of a number. docs/reference/inverters.md defines each."""

    def as_written_w(ac_w: float) -> float:
        power_w = plant.dc_w(ac_w) if control["dc"] else ac_w
        # Rounding toward zero passes no limit.
        return control["step_w"] * int(round(power_w) / control["step_w"])

    low_w, high_w = as_written_w(band[0]), as_written_w(band[1])
    if sample.input_w:
        input_w = sample.input_w + sample.battery_w - band[0]
    else:
        input_w = -band[0] - sample.dc_pv_w
    return {
        "power_w": low_w,
        "high_percent": clamp(100 * high_w / rating_w, -100, 100),
        "minus_low_percent": clamp(-100 * low_w / rating_w, -100, 100),
        "charge_w": max(0, -low_w),
        "discharge_w": max(0, high_w),
        "grid_w": sample.net_w - band[0],
        "input_w": input_w,
    }
