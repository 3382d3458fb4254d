"""Runs the home, and ends a run safely however it ends."""

import machine

import micropython
from mrdp_board import files
from mrdp_board.chip import Led, watchdog
from mrdp_board.service import Service
from mrdp_board.traceback import format_exception

_FAULT_PATH = "state/fault.txt"
_FAULT_FLASHES = 200  # A minute of them, so that a lasting fault is no storm of restarts.


def start() -> None:
    settings = files.read_json("site/settings.json")
    if settings is None:
        print("mrdp has no home to run. Give it one with `mrdp flash --board ... --site FILE`.")
        return
    files.make_folder("state")
    service, led = None, Led(settings["chip"])
    try:
        try:
            watchdog.start(settings["chip"])
            service = Service(settings, led)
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
        watchdog.disarm()  # Or it would reset the board under whoever has taken the console.


def _close(service: Service | None) -> None:
    micropython.kbd_intr(-1)  # Ctrl-C must not cut the restoring short.
    watchdog.check_in()
    try:
        if service and not service.close():
            print("The inverter's own settings are not back. The next start restores them.")
    except Exception as error:
        print(format_exception(error))
    micropython.kbd_intr(3)


def _store_fault(error: Exception) -> None:
    """For `mrdp status`, as nobody may be listening."""
    text = format_exception(error)
    print(text)
    try:
        files.write(_FAULT_PATH, text.encode())
    except OSError:
        pass
