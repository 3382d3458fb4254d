"""A controller at the far end of a serial link."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from mrdp.arrays import Floats
from mrdp.control import Command, Measurement
from mrdp.device.link import Link, Reply
from mrdp.device.reports import Status, read_identity, read_status, unpack
from mrdp.device.units import to_input, to_samples
from mrdp.errors import DeviceError
from mrdp.progress import Progress, silent
from mrdp.spec import CONSTANTS, ENUMS, LAYOUTS
from mrdp.spec.source import DOCUMENTS, members
from mrdp.toolchain.emulator import Emulator

_IDENTIFY_PATIENCE_S = 4.0
_TRANSFER_ATTEMPTS = 10
_WORD_BYTES = 4
_CHUNK_WORDS = CONSTANTS["CHUNK_WORDS"]
_CHUNK_BYTES = _CHUNK_WORDS * _WORD_BYTES
_FORMAT_BYTES = slice(4, 8)  # Of an mrdp_header.
_REPEATED = ENUMS["flag"]["FLAG_REPEATED"]
_RESULTS = ENUMS["error"] | ENUMS["refusal"]
_MEANINGS = dict(
    entry
    for document in DOCUMENTS
    for name, enum in document["enums"].items()
    if name in ("error", "refusal")
    for entry in members(enum).values()
)


class RefusedError(DeviceError):
    """The device understood a request, and would not or could not carry it out."""

    def __init__(self, message: str, result: int) -> None:
        meaning = _MEANINGS.get(result, f"Error {result}.")
        if result in (_RESULTS["ERR_FORMAT"], _RESULTS["UNKNOWN_MESSAGE"]):
            meaning += " Its firmware may be older than this program: run `flash`."
        super().__init__(f"The device refused {message.lower().replace('_', ' ')}. {meaning}")
        self.result = result


class Device:
    """A board, an emulated board or the native program. It is a `mrdp.control.Controller`."""

    def __init__(self, link: Link, emulator: Emulator | None = None) -> None:
        self.link = link
        self.emulator = emulator
        self.identity = read_identity(link.ask("IDENTIFY", patience_s=_IDENTIFY_PATIENCE_S).body)
        self.profile = False
        # Under QEMU, an entry for each step that was computed and not merely repeated.
        self.instructions: list[int] = []
        # The same by mrdp_phase, for the steps made while `profile` was set.
        self.phase_instructions: list[tuple[int, ...]] = []
        self._machine = emulator.board.machine if emulator else None
        self._last_minute: int | None = None

    @property
    def emulated(self) -> bool:
        """Whether this is an ARM image under QEMU, and so counts instructions."""
        return self._machine is not None

    @cached_property
    def reads_format_2(self) -> bool:
        """False for the first release's firmware, which also lacks the PEAK message."""
        return self.link.ask("PEAK").result != _RESULTS["UNKNOWN_MESSAGE"]

    @cached_property
    def _takes_feedback(self) -> bool:
        """Firmware that knows the message refuses an empty one as malformed, and does nothing."""
        return self.link.ask("STEP_NOT_OBEYED").result != _RESULTS["UNKNOWN_MESSAGE"]

    def status(self) -> Status:
        return read_status(self._ask("STATUS").body)

    def upload_tables(self, blob: bytes, progress: Progress = silent) -> None:
        """Replaces the tables, which drops the dated prices and keeps the history."""
        self._upload("BANK_TABLES", blob, progress)

    def upload_prices(self, blob: bytes) -> None:
        """Replaces the dated prices."""
        self._upload("BANK_PRICES", blob, silent)

    def add_weather(self, part: bytes) -> None:
        """Adds an `mrdp_weather_part` to the PV forecast that the device keeps."""
        is_forgetting = not any(part)
        if self.reads_format_2 or not is_forgetting:
            self._ask("WEATHER", part)

    def peak_w(self) -> tuple[int, int]:
        """The fields of `mrdp_peak`."""
        allowed_w, window_w = unpack("peak", self._ask("PEAK").body).item()
        return allowed_w, window_w

    def raise_peak(self, allowed_w: int, window_w: int) -> bool:
        """Calls `mrdp_raise_peak`. Returns False if the firmware is too old to have it."""
        try:
            self._ask("RAISE_PEAK", np.array((allowed_w, window_w), LAYOUTS["peak"]).tobytes())
        except RefusedError as refusal:
            if refusal.result != _RESULTS["UNKNOWN_MESSAGE"]:
                raise
            return False
        return True

    def seed(
        self, load_w: Floats, pv_w: Floats, end_minute: int, progress: Progress = silent
    ) -> None:
        """Replaces the history with the minutes before `end_minute`, of which a week is kept."""
        week_min = CONSTANTS["WEEK_MIN"]
        samples = to_samples(load_w[-week_min:], pv_w[-week_min:])

        def transfer() -> None:
            for offset, chunk in _chunks(samples, "Seeding the history", progress):
                self._ask("SEED", _word(offset // _WORD_BYTES) + chunk)
            self._ask("SEED_FINISH", _word(end_minute))

        _despite_resets(transfer, "ERR_ARGUMENT")
        self._last_minute = None

    def step(self, measurement: Measurement, *, was_obeyed: bool = True) -> Command:
        minute, energy_mwh, *sample = to_input(measurement)
        message = "STEP_PROFILED" if self.profile else "STEP"
        if not was_obeyed and self._takes_feedback:
            message = "STEP_NOT_OBEYED"
        elif not was_obeyed and energy_mwh >= 0:
            # Older firmware cannot be told. It does not call a gauge frozen if that moves at all.
            energy_mwh = abs(energy_mwh - minute % 2)
        body = np.array((minute, energy_mwh, tuple(sample)), LAYOUTS["input"]).tobytes()
        reply, is_profiled = self._ask(message, body), message == "STEP_PROFILED"
        answer = unpack("profiled_decision" if is_profiled else "decision", reply.body)
        decision = answer["decision"] if is_profiled else answer
        low_w, high_w, flags, valid_min = decision["command"].item()

        if self._machine and not flags & _REPEATED:
            self.instructions.append(self._machine.instructions(int(decision["ticks"])))
            if is_profiled:
                counts = map(self._machine.instructions, answer["phase_ticks"].tolist())
                self.phase_instructions.append(tuple(counts))
        # If the device reset before replying, the link's retry made a new minute look repeated.
        is_new = reply.was_retried if self._last_minute is None else minute != self._last_minute
        self._last_minute = minute
        flags = flags & ~_REPEATED if is_new else flags
        return Command(float(low_w), float(high_w), flags, valid_min)

    def forecast(self) -> tuple[Floats, Floats]:
        """The trained forecast of demand and PV for the next day, which `mrdp` and `dp` plan on."""
        starts = range(0, CONSTANTS["DAY_MIN"], _CHUNK_WORDS)
        replies = (self._ask("FORECAST", _word(first_min)) for first_min in starts)
        samples = np.concatenate([unpack("forecast", reply.body)["samples"] for reply in replies])
        return samples["load_w"].astype(np.float64), samples["pv_w"].astype(np.float64)

    def reset(self) -> None:
        """Restarts the device, and waits until it is back."""
        self._ask("RESET")
        self._ask("IDENTIFY")

    def _upload(self, bank: str, blob: bytes, progress: Progress) -> None:
        # Refuse before erasing anything: on some boards an upload overwrites the tables in use.
        if blob[_FORMAT_BYTES] == _word(CONSTANTS["FORMAT_2"]) and not self.reads_format_2:
            raise RefusedError(f"the {bank.removeprefix('BANK_')}", _RESULTS["ERR_FORMAT"])
        whole_words = blob + bytes(-len(blob) % _WORD_BYTES)

        def transfer() -> None:
            self._ask("UPLOAD_BEGIN", _word(ENUMS["bank"][bank]))
            for offset, chunk in _chunks(whole_words, "Uploading the tables", progress):
                self._ask("UPLOAD_WRITE", _word(offset) + chunk)
            self._ask("UPLOAD_COMMIT")

        _despite_resets(transfer, "NO_UPLOAD")

    def _ask(self, message: str, body: bytes = b"") -> Reply:
        reply = self.link.ask(message, body)
        if reply.result == _RESULTS["OK"]:
            return reply
        if reply.result == _RESULTS["ERR_NO_TABLES"] and self.status().site is None:
            cause = " It keeps them in RAM, so a power cut loses them." * self.identity.is_volatile
            raise DeviceError(f"The device has no tables.{cause} Provision it, and try again.")
        raise RefusedError(message, reply.result)


def _word(value: int) -> bytes:
    return int(value).to_bytes(_WORD_BYTES, "little")


def _chunks(data: bytes, label: str, progress: Progress) -> Iterator[tuple[int, bytes]]:
    """Each chunk with its offset. No data is one empty chunk."""
    for offset in range(0, len(data) or 1, _CHUNK_BYTES):
        yield offset, data[offset : offset + _CHUNK_BYTES]
        progress(label, min(offset + _CHUNK_BYTES, len(data)), len(data))


def _despite_resets(transfer: Callable[[], None], result_after_reset: str) -> None:
    """Retries a transfer from the start if a reset made the device forget it."""
    for _ in range(_TRANSFER_ATTEMPTS - 1):
        try:
            return transfer()
        except RefusedError as refusal:
            if refusal.result != _RESULTS[result_after_reset]:
                raise
    return transfer()
