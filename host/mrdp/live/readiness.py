"""What a site file needs before a live home can start from it."""

import os
from pathlib import Path

from mrdp.errors import InputError
from mrdp.site import Site
from mrdp.site.checks import check_zone
from mrdp.site.profile import profile_names

_LOCAL_TIME = Path("/etc/localtime")
_BATTERY_KEYS = ("capacity_kwh", "min_kwh", "max_kwh", "max_charge_kw", "max_discharge_kw")


def with_zone(site: Site) -> Site:
    """With no time zone of its own, a live home follows the computer's, and says so."""
    if site.timezone:
        return site
    name = os.environ.get("TZ", "").lstrip(":") or str(_LOCAL_TIME.resolve())
    advice = 'Start the site file with your own, as in timezone = "Europe/Berlin".'
    try:
        zone = check_zone(name.rpartition("zoneinfo/")[2])
    except ValueError:
        raise InputError(f"This computer's time zone is not known. {advice}") from None
    site = site.model_copy(update={"timezone": zone})
    site.remark(f"The tariff's hours follow this computer's time zone, {zone}. {advice}")
    return site


def default_notes(site: Site) -> list[str]:
    """The defaults are the paper's. In a real home they are almost surely an oversight."""
    notes = []
    if missing := [key for key in _BATTERY_KEYS if key not in site.battery.model_fields_set]:
        values = ", ".join(f"{key} = {getattr(site.battery, key):g}" for key in missing)
        notes.append(f"It assumes {values}. Give your battery's own under [battery].")
    if not _has_tariff(site):
        notes.append("It plans on made-up prices. Give your own under [tariff].")
    return notes


def start_notes(site: Site, is_demo: bool) -> list[str]:
    notes = [] if is_demo else default_notes(site)
    if site.inverter.profile and not is_demo:
        notes.append(
            "No profile has met a real inverter yet: compare the readings with your inverter's app."
        )
    if site.tariff.charges_peaks:
        notes.append("The savings leave out the demand charge. `simulate` counts it.")
    return notes


def _has_tariff(site: Site) -> bool:
    return bool(site.tariff.has_own_periods or site.tariff.is_fed or site.tariff.dated)


def _check_stated(site: Site) -> None:
    """A real battery is never driven on an assumed size or on made-up prices."""
    missing = []
    if "capacity_kwh" not in site.battery.model_fields_set:
        missing.append("the battery's size, such as capacity_kwh = 10 under [battery]")
    if not _has_tariff(site):
        missing.append("what you pay, such as import = 0.3 under [tariff]")
    if missing:
        raise InputError(
            f"To control a battery, the site file has to state {', and '.join(missing)}. "
            "Without --control it only watches, and assumes what is missing."
        )


def check_ready(site: Site, control: bool, has_bus: bool = False) -> None:
    inverter = site.inverter
    if inverter.model is None:
        raise InputError(
            "The site file names no inverter. Give model and address under [inverter]. The models "
            f"are {', '.join(profile_names())}, and mqtt for any other."
        )
    if control:
        _check_stated(site)
    if (profile := inverter.profile) is None:
        return
    if inverter.address is None and not has_bus:
        example = f'address = "tcp://192.168.1.50:{profile.port}"'
        raise InputError(f"Give the inverter's address under [inverter], such as {example}.")
    if control and profile.control is None and site.mqtt is None:
        raise InputError(
            f"The profile for {profile.title} only reads. Leave out --control, or name a broker "
            "under [mqtt], so that Home Assistant can carry out the band."
        )
    if control and profile.control and profile.control.lasting:
        check_consent(site, profile.title)


def check_consent(site: Site, title: str) -> None:
    """For an inverter that is controlled through settings that do not lapse."""
    if not site.inverter.allow_lasting_writes:
        raise InputError(
            f"{title} is controlled through settings that do not lapse. If this computer "
            "dies, the battery stays as it was left, or at rest, until mrdp starts again or you "
            "reset it. To accept that, set allow_lasting_writes = true under [inverter]."
        )
