"""MicroPython: its source and programs, and the core as a module for it."""

from mrdp.errors import InputError

UNIX_BOARD = "micropython"  # What --board calls the unix port.
_CONTROLLERS = ("stochastic", "self-consumption")


def check_module_runs(controller: str) -> None:
    if controller not in _CONTROLLERS:
        raise InputError(
            f"The MicroPython module has no room for {controller}. "
            f"Give --controller {' or '.join(_CONTROLLERS)}, or another --board."
        )
