"""What `build`, `flash` and `status` do for a MicroPython board, which needs no host to run."""

import time
from pathlib import Path

from mrdp.cli.options import Connection, Home, Output
from mrdp.clock import DAY_MIN, Clock
from mrdp.data import ReadOptions, load_house
from mrdp.data.period import history_before
from mrdp.errors import InputError
from mrdp.report.terminal import note, progress_bar, say, show_facts
from mrdp.toolchain.bundle import install, site_files
from mrdp.toolchain.bundle.assemble import MAIN, assemble
from mrdp.toolchain.micropython import UNIX_BOARD
from mrdp.toolchain.micropython.programs import interpreter

_AMPLE_HEAP_BYTES = 200_000


def build(board: str, home: Home, control: bool, reading: ReadOptions, output: Output) -> None:
    if home.site is None and (control or home != Home()):
        raise InputError("--control and --data belong to a home. Give its --site too.")
    folder = output.folder(board)
    prepared = _prepare(board, home, control, reading) if home.site else None
    bundle = assemble(board, prepared)
    bundle.write(folder)
    say(f"Built {board}: {folder}")
    show_facts({"Files": f"{len(bundle.files)}, of {sum(map(len, bundle.files.values())):,} bytes"})
    if prepared is None:
        note("They run no home yet. Give --site, here or to `flash`.")
    else:
        note(f"No password or token is among them. `flash` adds {site_files.SECRETS_PATH}.")
    if board == UNIX_BOARD:
        say(f"In that folder, run: {interpreter().path} {MAIN}")


def flash(link: Connection, home: Home, control: bool, reading: ReadOptions) -> None:
    board = _real(link)
    if home.site is None:
        raise InputError(f"Give the home that the {board} is to run, with --site FILE.")
    site, _ = home.read_site(reading)
    site_files.check_site(site, board, control)
    secrets = site_files.secrets(site, board)
    port = link.port or install.find_port(board)
    bundle = assemble(board, _prepare(board, home, control, reading))
    say(f"Copying {len(bundle.files)} files to {port}.")
    before, after = install.install(bundle, secrets, port)
    if before.has_own_main:
        note(f"The board's own {MAIN} is kept as {install.OWN_MAIN}.")
    if "site/roots.bin" in bundle.files and after.heap_bytes < _AMPLE_HEAP_BYTES:
        note(
            f"The board has {after.heap_bytes // 1000} KB of heap, which a call to a feed can "
            "exceed. If it says that it ran out of memory, remove [mqtt] or use a Pico 2 W."
        )
    say("Flashed and started:")
    _show(after, port)


def status(link: Connection) -> None:
    port = link.port or install.find_port(_real(link))
    _show(install.read_status(port), port)
    note("Asking stopped the board's program, which has been started again.")


def _real(link: Connection) -> str:
    """The board's name. Raises `InputError` if the options ask for an emulated one."""
    if link.board == UNIX_BOARD or link.keep_flash:
        raise InputError(
            f"No emulator stands in for a MicroPython board. `build --board {UNIX_BOARD} "
            "--site FILE` writes files that run on this computer."
        )
    return str(link.board)


def _prepare(board: str, home: Home, control: bool, reading: ReadOptions) -> site_files.SiteFiles:
    site, reading = home.read_site(reading)
    site_files.check_site(site, board, control)
    export = None
    if home.data or home.house:
        with progress_bar() as progress:
            export = history_before(
                load_house(home.data, home.house, reading, progress, home.window), home.start
            )
    name = Path(home.site or "").stem
    prepared = site_files.prepare(site, name, board, control, export, int(time.time()) // 60)
    for text in prepared.notes:
        note(text)
    return prepared


def _show(info: install.BoardInfo, port: str) -> None:
    details = {"Board": f"{info.machine}, on {port}", "MicroPython": info.release}
    details["Heap"] = f"{info.heap_bytes:,} bytes"
    identity, controller = info.identity, info.controller
    if identity is None:
        show_facts(details | {"Firmware": "mrdp is not on it"})
        return
    details["Firmware"] = f"mrdp {identity['version']}, build {identity['build']}"
    does = (
        "drives the battery" if identity["control"] else "only watches, as --control is not given"
    )
    details["Site"] = f"{identity['site']}: it {does}" if identity["site"] else "none"
    if isinstance(controller, dict):
        held_min, end_minute = controller["history_min"], controller["history_end_minute"]
        details["History"] = f"{held_min:,} minutes ({held_min / DAY_MIN:.1f} days)"
        if held_min and end_minute:
            details["History"] += f", up to {Clock().label(end_minute)} UTC"
    elif identity["site"]:
        details["Controller"] = f"does not start: {controller}"
    if info.set_aside:
        details["Set aside"] = f"{', '.join(sorted(info.set_aside))}, which could not be read"
    if info.record is None:
        details["Inverter"] = f"{install.STATE_PATH} is damaged; `flash` says what to do"
    elif info.is_restore_pending:
        details["Inverter"] = "its own settings are not back yet; the board goes on trying"
    if info.fault:
        details["Last fault"] = " ".join(info.fault.split())
    show_facts(details)
