"""The task that runs a real home."""

from __future__ import annotations

import gc
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from mrdp.cli.command import command, option
from mrdp.cli.options import Chip, Method
from mrdp.data import ReadOptions
from mrdp.errors import DeviceError, InputError, MrdpError, sanitized

if TYPE_CHECKING:
    from mrdp.data import Series
    from mrdp.live.service import Service
    from mrdp.live.timer import Timer
    from mrdp.site import Site

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # No system has them all.

_log = logging.getLogger("mrdp.live")


@dataclass(frozen=True)
class LiveHome:
    site: Path | None = option("The site file, with the inverter's model and address.")
    control: bool = option("Drive the battery. Without this, it only watches.", False)
    state: Path | None = option("Where history and logs are kept. Default: ~/.local/state/mrdp.")
    data: Path | None = option("An export to start from, so that it plans from the first minute.")
    house: str | None = option("Which house in the data; needless where there is one.")
    port: str | None = option("A board that decides, in place of the core in this process.")
    demo: bool = option("Run a simulated inverter and the synthetic house, sped up.", False)

    def __post_init__(self) -> None:
        if self.demo and (self.site or self.data or self.house):
            raise InputError("--demo brings its own home. Leave out --site, --data and --house.")
        if not self.demo and self.site is None:
            raise InputError("Give --site FILE for your home, or --demo to see a simulated one.")
        if self.house and not self.data:
            raise InputError("--house chooses among the houses of --data. Give that too.")


@command
def live(home: LiveHome, method: Method, chip: Chip, reading: ReadOptions) -> None:
    """Watch a real home, or with --control drive its battery. Not yet tried on a real inverter."""
    from mrdp.live.inbox import Inbox
    from mrdp.live.integrations.start import start_integrations
    from mrdp.live.integrations.status_log import StatusLog
    from mrdp.live.planner.serial_target import SerialTarget
    from mrdp.live.service import Service

    if chip.board and not home.port:
        raise InputError("--board names the board on --port. Give that too, or leave both out.")
    with ExitStack() as stack:
        stack.enter_context(_logging_to_terminal())
        site, history, timer, folder = _open_home(home, reading, stack)
        target = None
        if home.port:
            target = stack.enter_context(closing(SerialTarget(chip.board or "microbit", home.port)))
        inbox = Inbox()
        service = Service(
            site,
            folder,
            control=home.control or home.demo,
            history=history,
            timer=timer,
            inbox=inbox,
            target=target,
            controller=method.controller,
            is_demo=home.demo,
        )
        stack.callback(service.abandon)
        del history
        _return_freed_memory()
        try:
            integrations = [StatusLog(), *start_integrations(site, folder, inbox)]
        except MrdpError:
            service.close()  # What a crash left must not wait for a token or a port.
            raise
        for integration in integrations:
            stack.callback(integration.close)
        service.integrations = integrations
        _log.info("The log is %s. Ctrl-C stops.", folder / "log.csv")
        with _stopping_on_signals(service, timer):
            try:
                service.run()
            finally:
                is_restored = service.close()
    if not is_restored:
        raise DeviceError(
            "The inverter could not be given its own settings back. They are kept, and the next "
            "start restores them. Until then, check in its app that it is in its own mode."
        )


def _open_home(
    home: LiveHome, reading: ReadOptions, stack: ExitStack
) -> tuple[Site, Series | None, Timer, Path]:
    from mrdp.data import load_house
    from mrdp.demo import open_demo
    from mrdp.live.readiness import check_ready, with_zone
    from mrdp.live.timer import SystemTimer
    from mrdp.report.terminal import progress_bar
    from mrdp.site import load_site

    if home.demo:
        demo = stack.enter_context(open_demo())
        # It starts the same morning each time, so it cannot go on from an earlier run's state.
        if home.state and home.state.is_dir() and any(home.state.iterdir()):
            raise InputError(f"{home.state} is in use. Give the demo an empty --state, or none.")
        folder = home.state or Path(stack.enter_context(TemporaryDirectory(prefix="mrdp-demo-")))
        _log.info("This is a demo: the house is synthetic, and the inverter simulated.")
        return demo.site, demo.history, demo.timer, folder
    site = with_zone(load_site(home.site, reading))
    check_ready(site, home.control)  # before a long export is read
    history = None
    if home.data:
        with progress_bar() as progress:
            reading = replace(reading, timezone=reading.timezone or site.timezone)
            history = load_house(home.data, home.house, reading, progress)
        for warning in history.warnings:
            _log.info("Note: %s", warning)
    states = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return site, history, SystemTimer(), home.state or states / "mrdp"


def _return_freed_memory() -> None:
    """glibc would keep for good the tens of megabytes that reading a long export took."""
    import ctypes

    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class _Inert(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return sanitized(super().format(record))


@contextmanager
def _logging_to_terminal() -> Iterator[None]:
    handler = logging.StreamHandler(sys.stdout)
    handler.setFormatter(_Inert())
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    try:
        yield
    finally:
        _log.removeHandler(handler)


@contextmanager
def _stopping_on_signals(service: Service, timer: Timer) -> Iterator[None]:
    """No signal interrupts a write, or the restoring of the owner's settings."""
    from mrdp.live.timer import SystemTimer

    def stop(*_: object) -> None:
        service.stop()
        if isinstance(timer, SystemTimer):
            timer.wake()

    # Under nohup, a hang-up stays ignored.
    numbers = [
        number
        for number in signal.Signals
        if number.name in _STOP_SIGNALS
        and (number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN)
    ]
    before = [signal.signal(number, stop) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
