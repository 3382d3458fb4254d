"""The tasks that build firmware, upload it, send data to a board and show its status."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mrdp.cli.command import command, option
from mrdp.cli.options import Chip, Connection, Home, Method, Output
from mrdp.data import ReadOptions
from mrdp.errors import DeviceError, InputError
from mrdp.progress import Progress

if TYPE_CHECKING:
    from mrdp.device.device import Device
    from mrdp.provision.provisions import Provisions


@dataclass(frozen=True)
class Trained:
    tables: Path | None = option("A tables.bin from `train`, in place of a house and a site.")


@dataclass(frozen=True)
class Priced:
    site: Path | None = option("The board's site file, which names the price file.")


@dataclass(frozen=True)
class WeatherOptions:
    site: Path | None = option("The board's site file, which names the PV forecast's file.")


@dataclass(frozen=True)
class ControlOption:
    control: bool = option(
        "A MicroPython board drives the battery. Without this, it watches.", False
    )


@command
def build(
    chip: Chip, home: Home, mode: ControlOption, reading: ReadOptions, output: Output
) -> None:
    """Build the firmware and print its sizes, or write the files of a MicroPython board."""
    from mrdp.report.tables import show_image
    from mrdp.toolchain import build as firmware

    if chip.runs_micropython:
        from mrdp.cli import micropython_board

        micropython_board.build(str(chip.board), home, mode.control, reading, output)
        return
    if (home, mode, reading, output) != (Home(), ControlOption(), ReadOptions(), Output()):
        raise InputError(
            "One image serves every home: give the home to `flash`. These options are for a "
            "MicroPython board, such as --board pico-w."
        )
    show_image(firmware.build(chip.choose_board()))


@command
def flash(
    link: Connection,
    home: Home,
    method: Method,
    trained: Trained,
    mode: ControlOption,
    reading: ReadOptions,
) -> None:
    """Build, upload and read the identity back. Given a house or a site, provision it too."""
    from mrdp.device.connect import connect
    from mrdp.report.tables import show_device, show_image
    from mrdp.report.terminal import note, progress_bar, say
    from mrdp.toolchain import build as firmware
    from mrdp.toolchain.upload import upload

    if link.runs_micropython:
        from mrdp.cli import micropython_board

        if (method, trained) != (Method(), Trained()):
            raise InputError(
                "A MicroPython board runs `stochastic`, with tables made from --site and --data. "
                "Leave out --controller and --tables."
            )
        micropython_board.flash(link, home, mode.control, reading)
        return
    if mode.control:
        raise InputError("--control is for a MicroPython board. With this one, use `live --port`.")
    with progress_bar() as progress:
        provisions = _provisions(home, method, trained, reading, progress)
    if provisions:
        note(*provisions.notes)
    board, port = _find(link)
    image = firmware.build(board)
    show_image(image)
    if port:
        upload(board, port)
    with connect(board, port, link.keep_flash) as device, progress_bar() as progress:
        if image.build_id and device.identity.build_id != image.build_id:
            raise DeviceError("The board does not run the firmware that was just uploaded.")
        if provisions:
            provisions.install(device, progress)
        identity, state = device.identity, device.status()
    say("Flashed and provisioned:" if provisions else "Flashed:")
    show_device(identity, state, _where(board, port))
    if provisions and not (port or link.keep_flash):
        note("The emulated board forgets this when it stops. --keep-flash FILE keeps it.")


@command
def status(link: Connection) -> None:
    """Show a board's identity, site, history, last reset and fault counts."""
    if link.runs_micropython:
        from mrdp.cli import micropython_board

        micropython_board.status(link)
        return
    with _connected(link):
        pass


@command
def prices(link: Connection, priced: Priced, reading: ReadOptions) -> None:
    """Send the dated prices that are published by now to a running board."""
    from mrdp.provision.provisions import send_prices

    if priced.site is None:
        raise InputError("Give --site, with the price file in its [tariff] prices.")
    site, reading = Home(site=priced.site).read_site(reading)
    with _connected(link) as device:
        send_prices(device, site, reading.timezone, _now_minute())


@command
def weather(link: Connection, options: WeatherOptions, reading: ReadOptions) -> None:
    """Send the PV forecast that is known by now to a running board."""
    from mrdp.provision.provisions import send_weather
    from mrdp.report.terminal import note, say

    if options.site is None:
        raise InputError("Give --site, with the forecast's file in its [pv] forecast.")
    site, reading = Home(site=options.site).read_site(reading)
    with _connected(link) as device:
        send_weather(device, site, reading.timezone, _now_minute())
        say("The PV forecast is stored.")
        if device.status().controller != "stochastic":
            note("Only `stochastic` plans on it, and the board does not run that: see `flash`.")


@contextmanager
def _connected(link: Connection) -> Iterator[Device]:
    """Connect to a board without changing its firmware, and show its status afterwards."""
    from mrdp.device.connect import connect
    from mrdp.report.tables import show_device

    if link.keep_flash and not link.keep_flash.exists():
        raise InputError(f"{link.keep_flash} does not exist. `flash --keep-flash` makes it.")
    board, port = _find(link)
    with connect(board, port, link.keep_flash) as device:
        yield device
        show_device(device.identity, device.status(), _where(board, port))


def _now_minute() -> int:
    return int(time.time()) // 60


def _provisions(
    home: Home, method: Method, trained: Trained, reading: ReadOptions, progress: Progress
) -> Provisions | None:
    from mrdp.provision.provisions import Provisions
    from mrdp.provision.setup import Setup

    now_minute = _now_minute()
    if trained.tables:
        if home != Home() or method != Method():
            raise InputError(
                "--tables already holds a house, a site and a controller. "
                "Leave those options out, or give them to `train`."
            )
        return Provisions.from_file(trained.tables)
    if home.data or home.house:
        setup = Setup.trained(*home.history(reading, progress))
        return Provisions.trained(setup, method.controller, now_minute)
    if home.site:
        site, reading = home.read_site(reading)
        return Provisions.untrained(
            site, reading.timezone, home.site.stem, method.controller, now_minute
        )
    if method != Method():
        raise InputError("--controller is part of the tables: give --data or --site with it.")
    return None


def _find(link: Connection) -> tuple[str, str | None]:
    """The board's name and serial port. The port is None if the emulator is to be used."""
    from mrdp.report.terminal import note, say
    from mrdp.toolchain.upload import find_board, lookalike_notes

    wanted = link.board or "microbit"
    if port := link.port or (None if link.keep_flash else find_board(wanted)):
        return wanted, port
    if not link.keep_flash:
        note(*lookalike_notes(wanted))
    board = link.choose_board()
    if board != "native" and not link.keep_flash:
        say(f"No {board} board is attached: using the emulated one.")
    return board, None


def _where(board: str, port: str | None) -> str:
    return f"on {port}" if port else "a host program" if board == "native" else "emulated"
