"""Turns the signals that would end or suspend a live run into requests to its service.

The service acts on them between two polls, so no signal interrupts a write to the inverter.
"""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mrdp.live.service import Service

# No system has them all.
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK", "SIGUSR1", "SIGUSR2")


@contextmanager
def _handling(handlers: dict[str, Any]) -> Iterator[None]:
    numbers = signal.Signals.__members__
    if "SIGHUP" in numbers and signal.getsignal(numbers["SIGHUP"]) == signal.SIG_IGN:
        handlers.pop("SIGHUP", None)  # Under nohup, a hang-up stays ignored.
    before = {
        numbers[name]: signal.signal(numbers[name], handler)
        for name, handler in handlers.items()
        if name in numbers
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def deferring_signals() -> Iterator[None]:
    """A signal that comes meanwhile takes effect at the end."""
    received: list[int] = []
    names = *_STOP_SIGNALS, "SIGTSTP"
    with _handling(dict.fromkeys(names, lambda number, _: received.append(number))):
        yield
    for number in received:
        signal.raise_signal(number)


@contextmanager
def handling_signals(service: Service, before_suspending: Callable[[], None]) -> Iterator[None]:
    def suspend_process() -> None:
        before_suspending()
        with _handling({"SIGTSTP": signal.SIG_DFL}):
            signal.raise_signal(signal.Signals["SIGTSTP"])

    handlers: dict[str, Any] = dict.fromkeys(_STOP_SIGNALS, lambda *_: service.stop())
    handlers["SIGTSTP"] = lambda *_: service.suspend(suspend_process)
    handlers["SIGTTOU"] = signal.SIG_IGN  # Or printing from the background could suspend it.
    with _handling(handlers):
        yield
