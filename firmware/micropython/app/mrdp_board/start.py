"""Runs the home, and ends a run safely however it ends."""

import machine

import micropython
from mrdp_board import files
from mrdp_board.chip import Led, watchdog
from mrdp_board.console import log
from mrdp_board.recovery import NOT_RESTORED, InverterLink
from mrdp_board.traceback import format_exception

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp_board.service import Service

_FAULT_PATH = "state/fault.txt"
_FAULT_FLASHES = 200  # They take a minute, so a lasting fault restarts the board only that often.


def start() -> None:
    settings = files.read_json("site/settings.json")
    if settings is None:
        log("mrdp has no home to run. Give it one with `mrdp flash --board ... --site FILE`.")
        return
    files.make_folder("state")
    service, led = None, Led(settings["chip"])
    try:
        try:
            watchdog.start(settings["chip"])
            link = InverterLink(settings)
            watchdog.check_in()
            from mrdp_board.service import Service  # Only now, as loading it can fail.

            service = Service(settings, link, led)
            del settings
            service.run()
        finally:
            _close(service)
    except KeyboardInterrupt:
        pass
    except Exception as error:
        _store_fault(error)
        watchdog.check_in()
        led.flash(_FAULT_FLASHES)
        if hasattr(machine, "reset"):
            machine.reset()
        raise
    finally:
        watchdog.disarm()  # Or it would reset the board while someone is using the console.


def _close(service: "Service | None") -> None:
    micropython.kbd_intr(-1)  # Ctrl-C must not cut the restoring short.
    watchdog.check_in()
    try:
        if service and not service.close():
            log(NOT_RESTORED)
    except Exception as error:
        log(format_exception(error))
    micropython.kbd_intr(3)


def _store_fault(error: Exception) -> None:
    """Stores the traceback for `mrdp status`, as nobody may be reading the console."""
    try:
        text = format_exception(error)
        log(text)
        files.try_to_write(_FAULT_PATH, text.encode())
    except MemoryError:
        pass  # The restart matters more.
