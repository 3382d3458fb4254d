"""Restores the inverter after a crash. It is the first thing that a start does.

It needs only inverter.json, so that a fault in any other file cannot leave the battery forced.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError

from mrdp.errors import DeviceError, InputError
from mrdp.live.drivers import DriverContext, open_site_driver
from mrdp.live.inbox import Inbox
from mrdp.live.inverter_lock import lock_inverter
from mrdp.live.storage.folder import FolderState, StateFolder, read_inverter_record
from mrdp.live.timer import Timer
from mrdp.provision.runtime_config import plant_config
from mrdp.runtime.drivers.interface import Driver, ReadingError
from mrdp.runtime.plant import Plant
from mrdp.runtime.restore import EXIT_PAUSES_S, Restorer
from mrdp.runtime.state import is_restore_pending
from mrdp.runtime.validation import check_range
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
        stored = _inverter_site(dict(read_inverter_record(path)).get("site"), site_path)
        written = _written_site(site_path, stored)
        # The site file may now name another inverter, so first see if the old one is still there.
        if stored and written and _place(stored) != _place(written):
            with _connected(stored, folder, False, timer) as (driver, context):
                if _reads_as_its_model(driver, context):
                    if _restore_now(driver, context):
                        return True
                    raise DeviceError(
                        f"The last run's inverter, at {stored.inverter.address}, has not taken its "
                        "own settings back. Start once with that inverter in the site file."
                    )
        if (site := written or stored) is None:
            return False
        with _connected(site, folder, may_control, timer) as (driver, context):
            return _restore_now(driver, context)


@contextmanager
def _connected(
    site: Site, folder: StateFolder, may_control: bool, timer: Timer
) -> Iterator[tuple[Driver, DriverContext]]:
    state = FolderState(folder, site, may_control)
    context = DriverContext(site, Plant(plant_config(site)), state, False, timer, Inbox())
    unlock = lock_inverter(site)
    try:
        with closing(open_site_driver(context)) as driver:
            yield driver, context
    finally:
        unlock()


def _restore_now(driver: Driver, context: DriverContext) -> bool:
    now_s = round(context.timer.steady_s())
    return Restorer(driver, context.state).restore_before_exit(now_s, context.timer.sleep)


def _reads_as_its_model(driver: Driver, context: DriverContext) -> bool:
    """So that nothing is written to another device that has taken over the address."""
    for pause_s in (0, *EXIT_PAUSES_S):
        context.timer.sleep(pause_s)
        with suppress(ReadingError):
            check_range(driver.read(round(context.timer.steady_s())), context.plant)
            return True
    return False


def _place(site: Site) -> tuple[object, ...]:
    return site.inverter.model, site.inverter.address, site.inverter.unit


def _written_site(path: Path, stored: Site | None) -> Site | None:
    """The site file's inverter and battery alone, so that a fault elsewhere in it is no matter."""
    try:
        written = {key.strip().lower(): value for key, value in read_toml(path).items()}
    except InputError:
        return None
    inverter = {"inverter": written.get("inverter", {})}
    batteries: list[object] = [written.get("battery", {}), stored.battery if stored else {}]
    sites = (_inverter_site(inverter | {"battery": battery}, path) for battery in batteries)
    return next(filter(None, sites), None)


def _inverter_site(sections: object, site_path: Path) -> Site | None:
    try:
        site = Site.model_validate(sections, context=Source(site_path.parent))
    except (ValidationError, InputError):
        return None
    return site if site.inverter.model and site.inverter.address else None
