"""The supported MicroPython boards, and a check that a board's firmware can load the module."""

from dataclasses import dataclass

from mrdp.errors import DeviceError

_THUMB = ("armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp")  # All run the first's code.
# In the order of their numbers in an .mpy file's header and in `sys.implementation._mpy`.
_ARCHS = (None, "x86", "x64", "armv6", *_THUMB, "xtensa", "xtensawin", "rv32imc")


@dataclass(frozen=True)
class MicroPythonBoard:
    name: str
    title: str
    arch: str
    download: str  # MicroPython's name for its firmware.
    min_release: str  # The first release that loads its native modules in .mpy 6.3.


BOARDS = {
    board.name: board
    for board in (
        MicroPythonBoard("pico-w", "Raspberry Pi Pico W", "armv6m", "RPI_PICO_W", "1.23"),
        MicroPythonBoard("pico2-w", "Raspberry Pi Pico 2 W", "armv6m", "RPI_PICO2_W", "1.25"),
        MicroPythonBoard("esp32-c3", "ESP32-C3", "rv32imc", "ESP32_GENERIC_C3", "1.25"),
    )
}


def check_can_load(board: str, module: bytes, mpy: int | None) -> None:
    """Raises unless a board can import `module`, and with it the bytecode from the same source.

    `mpy` is the board's `sys.implementation._mpy`, which is absent before MicroPython 1.19.
    """
    described = BOARDS[board]
    version, arch = _decoded(int.from_bytes(module[1:3], "little"))
    its_version, its_arch = _decoded(mpy or 0)
    firmware = f"https://micropython.org/download/{described.download}"
    if its_version != version:
        loads = "version {}.{}".format(*its_version) if mpy else "an older version"
        advice = f"Install the release of the source in MPY_DIR, from {firmware}."
        if version == (6, 3):
            advice = f"Install {described.min_release} or later, from {firmware}."
        if its_version > version:
            advice = "Set MPY_DIR to a checkout of the board's release, and run this again."
        raise DeviceError(
            f"The board's MicroPython loads .mpy files of {loads}, and the module is of version "
            f"{version[0]}.{version[1]}. {advice}"
        )
    if its_arch is None:
        raise DeviceError(
            f"The board's MicroPython was built to load no native code. Install the stock "
            f"firmware, {described.min_release} or later, from {firmware}."
        )
    if arch != its_arch and not (arch == _THUMB[0] and its_arch in _THUMB):
        raise DeviceError(
            f"The board runs {its_arch} code, and the module for the {described.title} is {arch}. "
            f"Check --board. If that is right, install the firmware for {arch} from {firmware}."
        )


def _decoded(header: int) -> tuple[tuple[int, int], str | None]:
    number = header >> 10 & 0xF
    return (header & 0xFF, header >> 8 & 3), _ARCHS[number] if number < len(_ARCHS) else "other"
