"""The task that runs a real home."""

from __future__ import annotations

import gc
import logging
import os
import sys
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

from mrdp.cli.command import command, option
from mrdp.cli.options import Chip, Method
from mrdp.data import ReadOptions
from mrdp.errors import DeviceError, InputError, MrdpError

if TYPE_CHECKING:
    from mrdp.data import Series
    from mrdp.live.service import Service
    from mrdp.live.timer import Timer
    from mrdp.site import Site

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


@command
def live(home: LiveHome, method: Method, chip: Chip, reading: ReadOptions) -> None:
    """Watch a real home, or with --control drive its battery. Not yet tried on a real inverter."""
    from mrdp.cli.background_log import logging_in_background
    from mrdp.cli.signals import handling_signals

    with ExitStack() as stack:
        output = stack.enter_context(logging_in_background(_log))
        if home.site:
            service = _start_real_home(home, home.site, method, chip, reading, stack)
        else:
            _check_options(home, chip)
            service = _start_service(_open_demo(home, stack), home, method, chip, stack)
        _return_freed_memory()
        with handling_signals(service, output.wait_until_printed):
            try:
                service.run()
            finally:
                failures = service.close()
    if failures:
        raise DeviceError(" ".join(failures))


class _Start(NamedTuple):
    site: Site
    history: Series | None
    timer: Timer
    folder: Path
    notes: list[str]


def _check_options(home: LiveHome, chip: Chip) -> None:
    if home.house and not home.data:
        raise InputError("--house chooses among the houses of --data. Give that too.")
    if chip.board and not home.port:
        raise InputError("--board names the board on --port. Give that too, or leave both out.")


def _start_real_home(
    home: LiveHome, site: Path, method: Method, chip: Chip, reading: ReadOptions, stack: ExitStack
) -> Service:
    """It restores the inverter before it does anything that can fail or take long."""
    from mrdp.cli.signals import deferring_signals
    from mrdp.live.recovery import RESTORED, restore_after_crash
    from mrdp.live.timer import SystemTimer

    states = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    folder, timer = home.state or states / "mrdp", SystemTimer()
    with deferring_signals():
        outcome = restore_after_crash(folder, site, home.control, timer)
    try:
        _check_options(home, chip)
        notes = [RESTORED] if outcome == RESTORED else []
        start = _Start(*_read_home(home, reading), timer, folder, notes)
        return _start_service(start, home, method, chip, stack)
    except MrdpError as error:
        raise type(error)(f"{error}\n{outcome or ''}".strip()) from None


def _start_service(
    start: _Start, home: LiveHome, method: Method, chip: Chip, stack: ExitStack
) -> Service:
    from mrdp.live.inbox import Inbox
    from mrdp.live.integrations.start import start_integrations
    from mrdp.live.integrations.status_log import StatusLog
    from mrdp.live.planner.serial_target import SerialTarget
    from mrdp.live.service import Service

    target, inbox = None, Inbox()
    if home.port:
        target = stack.enter_context(closing(SerialTarget(chip.board or "microbit", home.port)))
    service = Service(
        start.site,
        start.folder,
        control=home.control or home.demo,
        history=start.history,
        timer=start.timer,
        inbox=inbox,
        target=target,
        controller=method.controller,
        is_demo=home.demo,
        notes=start.notes,
    )
    stack.callback(service.abandon)
    service.integrations = [StatusLog(), *start_integrations(start.site, start.folder, inbox)]
    for integration in service.integrations:
        stack.callback(integration.close)
    _log.info("The log is %s. Ctrl-C stops.", start.folder / "log.csv")
    return service


def _open_demo(home: LiveHome, stack: ExitStack) -> _Start:
    from mrdp.demo import open_demo

    demo = stack.enter_context(open_demo())
    # It starts the same morning each time, so it cannot go on from an earlier run's state.
    if home.state and home.state.is_dir() and any(home.state.iterdir()):
        raise InputError(f"{home.state} is in use. Give the demo an empty --state, or none.")
    folder = home.state or Path(stack.enter_context(TemporaryDirectory(prefix="mrdp-demo-")))
    _log.info("This is a demo: the house is synthetic, and the inverter simulated.")
    return _Start(demo.site, demo.history, demo.timer, folder, [])


def _read_home(home: LiveHome, reading: ReadOptions) -> tuple[Site, Series | None]:
    from mrdp.data import load_house
    from mrdp.live.readiness import check_ready, with_zone
    from mrdp.report.terminal import progress_bar
    from mrdp.site import load_site

    site = with_zone(load_site(home.site, reading))
    check_ready(site, home.control)  # Before a long export is read
    if not home.data:
        return site, None
    with progress_bar() as progress:
        reading = replace(reading, timezone=reading.timezone or site.timezone)
        history = load_house(home.data, home.house, reading, progress)
    for warning in history.warnings:
        _log.info("Note: %s", warning)
    return site, history


def _return_freed_memory() -> None:
    """glibc would keep for good the tens of megabytes that reading a long export took."""
    import ctypes

    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
