"""A site and its inverter's profile, as the runtime loads them and as the planner sees them."""

import hashlib
import json
from typing import TYPE_CHECKING, Any, cast

from mrdp.runtime.drivers.modbus.reader import NEEDED_READINGS
from mrdp.runtime.plant import NO_LIMIT_W
from mrdp.runtime.write_limiter import CHANGES_A_DAY
from mrdp.site import Site
from mrdp.site.profile import Register

if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Profile

# Keys that release 25b7e3c did not have. A profile that does not use one goes without it, and so
# keeps its identity. Add each new key here.
_OPTIONAL_KEYS = {
    *("zero_is_blank", "ignore_sign", "one_of", "when", "limit"),
    *("grid_frequency", "off_grid_status", "second_port_soc", "soc_between"),
    *("sleeps_when_empty", "home_meter_advice"),
}


def plant_config(site: Site) -> dict[str, float]:
    """For `mrdp.runtime.plant.Plant`."""
    battery, grid, inverter = site.battery, site.grid, site.inverter
    config = {
        "capacity_wh": 1000 * battery.capacity_kwh,
        "min_wh": 1000 * battery.min_kwh,
        "floor_wh": 1000 * battery.floor_kwh,
        "max_wh": 1000 * battery.max_kwh,
        "charge_w": 1000 * battery.max_charge_kw / battery.charge_efficiency,
        "discharge_w": 1000 * battery.max_discharge_kw * battery.discharge_efficiency,
        "charge_efficiency": battery.charge_efficiency,
        "discharge_efficiency": battery.discharge_efficiency,
        "pv_efficiency": inverter.pv_efficiency,
        "max_ac_w": inverter.max_ac_w,
        "import_w": grid.max_import_w,
        "export_w": grid.max_export_w,
        "charging_import_w": grid.charging_import_w,
        "battery_export_w": grid.battery_export_w,
        "has_other_pv": float(inverter.other_pv),
    }
    return {name: min(value, NO_LIMIT_W) for name, value in config.items()}


def profile_config(site: Site) -> "Profile | None":
    """The profile with the site's changes. A new "identity" repeats the commissioning test."""
    inverter = site.inverter
    if (profile := inverter.profile) is None:
        return None
    config = profile.model_dump(mode="json")
    config["unit"] = profile.unit if inverter.unit is None else inverter.unit
    config["word_order"] = inverter.word_order or profile.word_order
    if inverter.second_unit:
        config["second_units"] = [inverter.second_unit]
    for reading in set(inverter.reversed):
        for place in config["readings"][reading]:
            place["scale"] *= -1
    for name, places in config["readings"].items():
        for place in places:
            place["optional"] |= name not in NEEDED_READINGS
    if profile.control:
        config["control"] = profile.control.plain() | {"may_last": inverter.allow_lasting_writes}
    # Timing changes no reading, so it does not repeat the commissioning test.
    del config["connect_pause_s"], config["reply_timeout_s"], config["least_poll_s"]
    config = _without_unused_keys(config)
    described = json.dumps([config, inverter.address], sort_keys=True)
    config["identity"] = hashlib.sha256(described.encode()).hexdigest()[:16]
    return cast("Profile", _without_defaults(config))


def modbus_timing(site: Site) -> dict[str, int]:
    """The pauses and the time-out, as `ModbusClient` takes them."""
    inverter, profile = site.inverter, site.inverter.profile
    assert profile is not None
    return {
        "pause_ms": round(1000 * profile.pause_s),
        "connect_pause_ms": round(1000 * profile.connect_pause_s),
        "reply_timeout_ms": round(1000 * (inverter.reply_timeout_s or profile.reply_timeout_s)),
    }


def _without_defaults(config: dict[str, Any]) -> dict[str, Any]:
    """Takes from each place the keys that are at their defaults, to save a board's heap."""
    places = [place for reading in config["readings"].values() for place in reading]
    places += config["control"]["registers"].values() if config["control"] else []
    for place in places + [place["when"] for place in places if "when" in place]:
        for key, field in Register.model_fields.items():
            if key in place and place[key] in (field.default, []):
                del place[key]
    return config


def _without_unused_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_unused_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = (key for key, item in value.items() if item or key not in _OPTIONAL_KEYS)
    return {key: _without_unused_keys(value[key]) for key in kept}


def poll_interval_s(site: Site, control: bool) -> int:
    """The site's, unless the inverter needs more time or a command has to be refreshed sooner."""
    poll_s, profile = site.inverter.poll_s, site.inverter.profile
    # Each minute starts with a poll, so the minute's last interval may be a shorter one.
    while profile and (60 % poll_s or poll_s) < profile.least_poll_s:
        poll_s += 1
    if control and profile and profile.control:
        return min(poll_s, profile.control.refresh_s)
    return poll_s


def as_driven(site: Site) -> tuple[Site, list[str]]:
    """The site without what its inverter's profile cannot do, and notes that say so."""
    profile, notes = site.inverter.profile, []
    if profile is None:
        return site, []
    if profile.control is None:
        return site, [
            f"The profile for {profile.title} only reads. Savings need something else, such as "
            "Home Assistant, to carry out the band, and assume that it does so exactly."
        ]
    if profile.control.wears_flash:
        notes.append(
            f"{profile.title}: its settings may wear its memory, so the band is followed with at "
            f"most {CHANGES_A_DAY} changes a day."
        )
    if site.inverter.can_curtail:
        notes.append("No profile holds PV back at negative prices, so can_curtail is left out.")
        site = site.model_copy(
            update={"inverter": site.inverter.model_copy(update={"can_curtail": False})}
        )
    return site, notes
