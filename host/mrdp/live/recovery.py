"""Restores the inverter after a crash. It is the first thing that a start does.

It needs only inverter.json, so that a fault in any other file cannot leave the battery forced.
"""

from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mrdp.errors import InputError
from mrdp.live.drivers import DriverContext, open_site_driver
from mrdp.live.inbox import Inbox
from mrdp.live.inverter_lock import lock_inverter
from mrdp.live.storage.folder import FolderState, StateFolder, read_inverter_record
from mrdp.live.timer import Timer
from mrdp.provision.runtime_config import plant_config
from mrdp.runtime.plant import Plant
from mrdp.runtime.restore import Restorer
from mrdp.runtime.state import is_restore_pending
from mrdp.site import Site
from mrdp.site.source import Source
from mrdp.site.toml_file import read_toml

RESTORED = "The last run had ended abruptly. The inverter's settings are back."
NOT_RESTORED = (
    "The inverter may still be following mrdp's last command. Its own settings are kept, and the "
    "next start restores them. Until then, check in its app that it is in its own mode."
)


def restore_after_crash(
    folder: Path, site_path: Path, may_control: bool, timer: Timer
) -> str | None:
    """Returns RESTORED or NOT_RESTORED, or None if the last run left nothing to undo."""
    if not is_restore_pending(read_inverter_record(folder)):
        return None
    return RESTORED if _restore(folder, site_path, may_control, timer) else NOT_RESTORED


def _restore(path: Path, site_path: Path, may_control: bool, timer: Timer) -> bool:
    with closing(StateFolder(path, may_be_read_only=True)) as folder:
        site = _inverter_site(site_path, dict(read_inverter_record(path)).get("site"))
        if site is None:
            return False
        state = FolderState(folder, site, may_control)
        context = DriverContext(site, Plant(plant_config(site)), state, False, timer, Inbox())
        unlock = lock_inverter(site)
        try:
            with closing(open_site_driver(context)) as driver:
                restorer = Restorer(driver, state)
                return restorer.restore_before_exit(round(timer.steady_s()), timer.sleep)
        finally:
            unlock()


def _inverter_site(path: Path, stored: object) -> Site | None:
    """The site's inverter and battery alone: from its file, or else as the last run stored them."""
    written: dict[str, Any] = {}
    with suppress(InputError):
        written = {key.strip().lower(): value for key, value in read_toml(path).items()}
    inverter = {"inverter": written.get("inverter", {})}
    for sections in (inverter | {"battery": written.get("battery", {})}, stored, inverter):
        with suppress(ValidationError, InputError):
            site = Site.model_validate(sections, context=Source(path.parent))
            if site.inverter.model and site.inverter.address:
                return site
    return None
