"""The groups of options that tasks share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mrdp.cli.command import option
from mrdp.controllers import CONTROLLERS, check_controller
from mrdp.data import ReadOptions
from mrdp.data.options import Window
from mrdp.errors import InputError
from mrdp.progress import Progress
from mrdp.toolchain.boards import MICROPYTHON_BOARDS, board_named
from mrdp.toolchain.micropython import UNIX_BOARD
from mrdp.toolchain.tools import install_advice, missing_tools

if TYPE_CHECKING:
    from mrdp.data import Series
    from mrdp.simulation.case import Case
    from mrdp.site import Site


@dataclass(frozen=True)
class Data:
    data: Path | None = option(
        "A file or folder of series. Default: data/, or a synthetic house if that is empty."
    )


@dataclass(frozen=True)
class Home(Data):
    house: str | None = option("Which house in the data; needless where there is one.")
    site: Path | None = option("A site file. Default: the paper's battery, tariff and horizon.")
    start: str | None = option("Where the period starts. Training sees only what lies before it.")

    @property
    def window(self) -> Window:
        return Window(self.start)

    def read_site(self, reading: ReadOptions) -> tuple[Site, ReadOptions]:
        """The site, and the reading options with the site's time zone as their default."""
        from mrdp.site import load_site

        site = load_site(self.site, reading)
        return site, replace(reading, timezone=reading.timezone or site.timezone)

    def read(self, reading: ReadOptions, progress: Progress) -> tuple[Site, Series]:
        from mrdp.data import load_house

        site, reading = self.read_site(reading)
        return site, load_house(self.data, self.house, reading, progress, self.window)

    def history(self, reading: ReadOptions, progress: Progress) -> tuple[Site, Series]:
        """What to train on: the data up to `start`, or else all of it."""
        from mrdp.data.period import history_before

        site, series = self.read(reading, progress)
        return site, history_before(series, self.start)


@dataclass(frozen=True)
class Period(Home):
    days: int | None = option("Length of the period. Default: 7, the last whole days.")

    @property
    def window(self) -> Window:
        return Window(self.start, self.days)

    def case(self, reading: ReadOptions, progress: Progress) -> Case:
        from mrdp.data.period import choose_period
        from mrdp.simulation.case import Case

        site, series = self.read(reading, progress)
        return Case.prepare(site, *choose_period(series, self.start, self.days))


@dataclass(frozen=True)
class Method:
    controller: str = option(
        f"One of {', '.join(CONTROLLERS)}. Default: the first.", CONTROLLERS[0]
    )

    def __post_init__(self) -> None:
        check_controller(self.controller)


@dataclass(frozen=True)
class Chip:
    board: str | None = option(
        "microbit (default), f405, native; or pico-w, pico2-w, esp32-c3, micropython (unix port)."
    )

    def __post_init__(self) -> None:
        if self.board is not None and not self.runs_micropython:
            board_named(self.board)

    @property
    def runs_micropython(self) -> bool:
        return self.board in MICROPYTHON_BOARDS

    def choose_board(self) -> str:
        """The board asked for. By default the micro:bit, or native where its tools are missing."""
        from mrdp.report.terminal import note

        if self.board is None and (missing := missing_tools("microbit")):
            note(f"Using --board native, which is not ARM code. {install_advice(missing)}")
            return "native"
        return self.board or "microbit"


@dataclass(frozen=True)
class Connection(Chip):
    port: str | None = option("A real board: a device name or pyserial URL. Default: the emulator.")
    keep_flash: Path | None = option("A file in which the emulated board keeps its flash.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.port and self.keep_flash:
            raise InputError("--keep-flash is for the emulator: a board on --port keeps its own.")

    def choose_board(self) -> str:
        return (self.board or "microbit") if self.port else super().choose_board()


@dataclass(frozen=True)
class LoopConnection(Connection):
    board: str | None = option(f"microbit (default), f405, native or {UNIX_BOARD}.")

    def __post_init__(self) -> None:
        if self.board != UNIX_BOARD:
            super().__post_init__()
        elif self.port or self.keep_flash:
            raise InputError(
                f"--board {UNIX_BOARD} runs on this computer and keeps nothing: "
                "leave out --port and --keep-flash."
            )


@dataclass(frozen=True)
class Output:
    out: Path | None = option("Where results go. Default: a folder under results/.")

    def folder(self, name: str) -> Path:
        from mrdp.report.files import make_folder

        return make_folder(self.out or Path("results", name))
