"""What a device says of itself: its identity and its status."""

from dataclasses import dataclass

import numpy as np

from mrdp.errors import DeviceError
from mrdp.spec import CONSTANTS, ENUMS, LAYOUTS


@dataclass(frozen=True)
class Identity:
    board: str
    protocol_version: int
    build_id: int
    code_bytes: int
    is_volatile: bool  # A power cut loses the tables and the history.


@dataclass(frozen=True)
class Status:
    site: str | None  # None, like the next two, on a device with no tables.
    controller: str | None  # "self-consumption", "deterministic" or "stochastic".
    tables_crc: int | None
    price_bits: int
    prices_end_minute: int | None
    history_min: int
    history_end_minute: int | None
    input_faults: dict[str, int]  # Steps that raised each flag, over the life of the store.
    last_reset: str  # "power", "pin", "request", "watchdog" or "fault".
    link_faults: int
    cpu_faults: int
    fault_address: int
    static_ram_bytes: int
    stack_bytes: int  # The deepest since the last reset.

    @property
    def ram_bytes(self) -> int:
        return self.static_ram_bytes + self.stack_bytes


def unpack(layout: str, body: bytes) -> np.void:
    """The struct that a reply holds."""
    if len(body) != LAYOUTS[layout].itemsize:
        raise DeviceError(f"The device's {layout} has the wrong length. Reflash the board.")
    record: np.void = np.frombuffer(body, LAYOUTS[layout])[0]
    return record


def read_identity(body: bytes) -> Identity:
    size = LAYOUTS["greeting"].itemsize
    greeting = unpack("greeting", body[:size].ljust(size, b"\0"))
    if greeting["magic"] != CONSTANTS["PROTOCOL_MAGIC"]:
        raise DeviceError("The device is not running mrdp firmware. Check the port, or flash it.")
    if greeting["version"] != CONSTANTS["PROTOCOL_VERSION"]:
        raise DeviceError(
            f"The device speaks protocol version {greeting['version']}, and this program version "
            f"{CONSTANTS['PROTOCOL_VERSION']}. Reflash the board with the `flash` task."
        )
    identity = unpack("identity", body)
    return Identity(
        board=_text(identity["board"].tobytes()),
        protocol_version=int(greeting["version"]),
        build_id=int(identity["build_id"]),
        code_bytes=int(identity["code_bytes"]),
        is_volatile=bool(identity["is_volatile"]),
    )


def read_status(body: bytes) -> Status:
    report = unpack("report", body)
    core, health, has_tables = report["core"], report["health"], report["has_tables"]
    return Status(
        site=_text(report["site"].tobytes()) if has_tables else None,
        controller=_name("controller", report["controller"]) if has_tables else None,
        tables_crc=int(report["tables_crc"]) if has_tables else None,
        price_bits=int(report["price_bits"]),
        prices_end_minute=int(report["prices_end_minute"]) or None,
        history_min=int(core["history_min"]),
        history_end_minute=int(core["history_end_minute"]) or None,
        input_faults={name: int(core["faults"][name]) for name in core["faults"].dtype.names},
        last_reset=_name("reset_reason", health["reset_reason"]).removeprefix("reset-"),
        link_faults=int(report["link_faults"]),
        cpu_faults=int(health["cpu_faults"]),
        fault_address=int(health["fault_address"]),
        static_ram_bytes=int(health["static_ram_bytes"]),
        stack_bytes=int(health["stack_bytes"]),
    )


def _text(padded: bytes) -> str:
    return padded.rstrip(b"\0").decode("utf-8", errors="replace")


def _name(enum: str, value: int) -> str:
    names = {number: name for name, number in ENUMS[enum].items()}
    return names.get(value, "unknown").lower().replace("_", "-")
