"""The boards, as the JSON files in firmware/boards describe them."""

import json
from dataclasses import dataclass, field
from typing import Any

from mrdp.errors import InputError
from mrdp.paths import FIRMWARE
from mrdp.toolchain.micropython import UNIX_BOARD

# For estimates of time on silicon: loads, stores and taken branches take two or three cycles.
CYCLES_PER_INSTRUCTION = 1.5
# These control a home without a host, and do not speak the serial protocol.
MICROPYTHON_BOARDS = ("pico-w", "pico2-w", "esp32-c3", UNIX_BOARD)


@dataclass(frozen=True)
class Machine:
    """How QEMU runs a board."""

    name: str
    icount_shift: int  # An instruction lasts 2^icount_shift ns.
    tick_ns: float
    store_address: int
    is_store_in_ram: bool
    serial: int = 0  # Which of its serial ports the host is on.

    def instructions(self, ticks: int) -> int:
        """Convert an interval's timer ticks to instructions.

        This is exact, as a tick lasts either exactly one instruction or at most half of one.
        """
        return round(ticks * self.tick_ns / (1 << self.icount_shift))


@dataclass(frozen=True)
class Board:
    name: str
    store_bytes: int
    usb_ids: frozenset[tuple[int, int]]
    machine: Machine | None  # None for the native program.
    clock_hz: int  # 0 for the native program.
    # For a board whose USB ids others share: the prefixes of its own serial numbers, and the names
    # of the other boards by their prefixes.
    usb_serials: tuple[str, ...] = ()
    lookalikes: dict[str, str] = field(default_factory=dict, compare=False)

    def estimated_s(self, instructions: float) -> float:
        return instructions * CYCLES_PER_INSTRUCTION / self.clock_hz


def board_names() -> list[str]:
    return sorted(path.stem for path in (FIRMWARE / "boards").glob("*.json"))


def board_named(name: str) -> Board:
    if name in MICROPYTHON_BOARDS:
        raise InputError(
            f"--board {name} runs a home by itself, and is for `build`, `flash` and `status`. "
            f"Here, choose from: {', '.join(board_names())}."
        )
    if name not in board_names():
        raise InputError(
            f"There is no board '{name}'. Choose from: {', '.join(board_names())}. "
            f"With MicroPython: {', '.join(MICROPYTHON_BOARDS)}."
        )
    manifest = json.loads((FIRMWARE / "boards" / f"{name}.json").read_text(encoding="utf-8"))
    hwids = manifest["build"].get("hwids", [])
    serials = manifest["build"].get("usb_serials", {})
    return Board(
        name=name,
        store_bytes=manifest["store"]["bytes"],
        usb_ids=frozenset((int(vendor, 0), int(product, 0)) for vendor, product in hwids),
        machine=_machine(manifest) if "qemu" in manifest else None,
        clock_hz=int(manifest["build"].get("f_cpu", "0").rstrip("L")),
        usb_serials=tuple(serials.get("own", ())),
        lookalikes=serials.get("others", {}),
    )


def _machine(manifest: dict[str, Any]) -> Machine:
    qemu, store = manifest["qemu"], manifest["store"]
    return Machine(
        name=qemu["machine"],
        icount_shift=qemu["icount_shift"],
        tick_ns=qemu["tick_ns"],
        store_address=int(store["address"], 0),
        is_store_in_ram=store["address"] == manifest["build"]["ram_address"],
        serial=qemu.get("serial", 0),
    )
