"""One request and one reply at a time, over a port that may lose, damage or repeat frames."""

import time
from collections import defaultdict
from typing import NamedTuple, Protocol

from mrdp.device import frames
from mrdp.errors import DeviceError
from mrdp.spec import CONSTANTS, ENUMS
from mrdp.toolchain.serial_port import PATIENCE_S, POLL_S, open_port

__all__ = ["PATIENCE_S", "Link", "Port", "Reply", "open_port"]

_REPLY_BIT = CONSTANTS["REPLY_BIT"]
_FIRST_ROUND_TRIP_S = 0.03
_LONGEST_WAIT_S = 2.0

# A busy board does not read its UART, so an early retry overruns it and counts as a link fault.
# A micro:bit takes 1.1 s to erase a table slot and up to 1.3 s for a step, so wait longer.
_BUSY_S = {"UPLOAD_BEGIN": 1.5, "STEP": 1.5, "STEP_PROFILED": 1.5}
_USUALLY_BUSY_S = 0.5
_EMULATOR_BUSY_S = 0.02  # An emulator's socket buffers unread bytes, so retries are safe.


class Port(Protocol):
    """The part of a pyserial port that a link uses. Reads must time out promptly."""

    def write(self, data: bytes, /) -> int | None: ...

    def read_until(self, expected: bytes, /) -> bytes: ...


class Reply(NamedTuple):
    result: int  # An mrdp_error or a wire_refusal.
    body: bytes
    was_retried: bool


class Link:
    def __init__(self, port: Port, *, is_emulated: bool = False) -> None:
        self.port = port
        self._is_emulated = is_emulated
        self._sequence = 0
        self._received = b""
        self._has_heard_noise = False
        self._round_trip_s: dict[str, float] = defaultdict(lambda: _FIRST_ROUND_TRIP_S)

    def ask(self, message: str, body: bytes = b"", patience_s: float = PATIENCE_S) -> Reply:
        """Sends a request until its reply comes. Every request is safe to repeat."""
        self._sequence = (self._sequence + 1) % 256
        request = frames.encode(frames.Frame(ENUMS["message"][message], self._sequence, body))
        usual_s = self._round_trip_s[message]
        busy_s = _EMULATOR_BUSY_S if self._is_emulated else _BUSY_S.get(message, _USUALLY_BUSY_S)
        wait_s = max(3 * usual_s, busy_s)
        start, waited_s, was_retried = time.monotonic(), 0.0, False
        self._has_heard_noise = False
        while waited_s < patience_s:
            # A retry first ends whatever part of a frame the device is holding.
            reply = self._exchange(frames.END + request if was_retried else request, wait_s)
            if reply:
                # Time spent on retries counts too, so that the wait adapts to a slow device.
                self._round_trip_s[message] += (time.monotonic() - start - usual_s) / 8
                return Reply(reply.code - _REPLY_BIT, reply.body, was_retried)
            # Only the waits are counted, so a host that was suspended does not give up at once.
            waited_s += wait_s
            wait_s = min(2 * wait_s, _LONGEST_WAIT_S, patience_s - waited_s + POLL_S)
            was_retried = True
        if self._has_heard_noise or self._received:
            raise DeviceError(
                "What is on the port does not answer as mrdp firmware does. "
                "Check that it is the right port, and flash the board."
            )
        raise DeviceError(
            f"The device gave no answer in {patience_s:g} s. "
            "Check the port, the cable and the power, and that the board has been flashed."
            + " A step of `dp` on a non-convex tariff can take longer."
            * message.startswith("STEP")
        )

    def _exchange(self, request: bytes, wait_s: float) -> frames.Frame | None:
        """Late and repeated replies to earlier requests are ignored."""
        try:
            self.port.write(request)
            deadline = time.monotonic() + wait_s
            while time.monotonic() < deadline:
                frame = self._read_reply()
                if frame and frame.sequence == self._sequence:
                    return frame
        except OSError as error:
            raise DeviceError(f"The link to the device broke: {error}.") from error
        return None

    def _read_reply(self) -> frames.Frame | None:
        arrived = self.port.read_until(frames.END)
        self._received += arrived
        if not arrived.endswith(frames.END):
            return None
        encoded, self._received = self._received, b""
        frame = frames.decode(encoded)
        if frame and frame.code & _REPLY_BIT:
            return frame
        self._has_heard_noise |= encoded != frames.END
        return None
