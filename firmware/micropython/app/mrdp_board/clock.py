"""A monotonic clock, and UTC from an NTP server. Both count whole seconds."""

import os
import socket
import struct
import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

sleep_ms: "Callable[[int], None]" = time.sleep_ms  # type: ignore[attr-defined]
ticks_ms: "Callable[[], int]" = time.ticks_ms  # type: ignore[attr-defined]
ticks_add: "Callable[[int, int], int]" = time.ticks_add  # type: ignore[attr-defined]
ticks_diff: "Callable[[int, int], int]" = time.ticks_diff  # type: ignore[attr-defined]

_FROM_1900_S, _TO_2000_S = 2_208_988_800, 946_684_800
_ERA_S = 1 << 32  # NTP's seconds start again in 2036.
_CALENDAR_CYCLE_S = 883_612_800  # 28 years, after which dates fall on the same weekdays again
_PACKET_BYTES = 48
_CLIENT, _SERVER, _UNSYNCHRONISED = 0x23, 4, 3
_TIMEOUT_S = 2
_EVERY_S, _FIRST_RETRY_S, _LONGEST_RETRY_S = 3600, 8, 256
_MAX_DISAGREEMENT_S = 5
_VALID_FOR_S = 14 * 86400  # By then, a crystal that is off by 50 ppm has drifted a minute.


def sleep_s(duration_s: int) -> None:
    sleep_ms(1000 * duration_s)


class NtpClock:
    """Call `steady_s` at least every few days, as the chip's millisecond counter wraps around."""

    def __init__(self, server: str, port: int) -> None:
        self.is_server_reachable = False
        self._server = server, port
        self._ticks_ms = ticks_ms()
        self._steady_s = self._remainder_ms = 0
        self._offset_s = self._last_reply_offset_s = 0
        self._synced_s = -_VALID_FOR_S
        self._next_query_s, self._retry_s = 0, _FIRST_RETRY_S

    def steady_s(self) -> int:
        now_ms = ticks_ms()
        seconds, self._remainder_ms = divmod(
            self._remainder_ms + ticks_diff(now_ms, self._ticks_ms), 1000
        )
        self._ticks_ms = now_ms
        self._steady_s += seconds
        return self._steady_s

    def utc_s(self, steady_s: int) -> int:
        """Seconds since 1970 at that monotonic time, or 0 if the time is not known."""
        return steady_s + self._offset_s if steady_s - self._synced_s < _VALID_FOR_S else 0

    def sleep_until(self, steady_s: int) -> None:
        wait_ms = 1000 * (steady_s - self.steady_s()) - self._remainder_ms
        if wait_ms > 0:
            sleep_ms(wait_ms)

    def sync(self) -> None:
        """Queries the server if that is due. The time is set once two replies in a row agree."""
        if self.steady_s() < self._next_query_s:
            return
        utc_s, now_s = _query(*self._server), self.steady_s()
        self.is_server_reachable = utc_s is not None
        if utc_s is not None:
            offset_s, previous_s = utc_s - now_s, self._last_reply_offset_s
            self._last_reply_offset_s = offset_s
            if abs(offset_s - previous_s) <= _MAX_DISAGREEMENT_S:
                self._offset_s, self._synced_s = offset_s, now_s
                self._next_query_s, self._retry_s = now_s + _EVERY_S, _FIRST_RETRY_S
                _set_rtc(utc_s)
                return
        self._next_query_s = now_s + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)


def _query(server: str, port: int) -> int | None:
    """Returns UTC in seconds since 1970, or None if no valid reply came."""
    nonce = os.urandom(8)  # The server echoes it, which tells its reply from a stray packet.
    try:
        family, _, _, _, address = socket.getaddrinfo(server, port, socket.AF_INET)[0]
        connection = socket.socket(family, socket.SOCK_DGRAM)
        try:
            connection.settimeout(_TIMEOUT_S)
            connection.sendto(bytes([_CLIENT]) + bytes(_PACKET_BYTES - 9) + nonce, address)
            reply = connection.recv(_PACKET_BYTES)
        finally:
            connection.close()
    except OSError:
        return None
    if len(reply) < _PACKET_BYTES or reply[24:32] != nonce:
        return None
    if reply[0] & 7 != _SERVER or reply[0] >> 6 == _UNSYNCHRONISED or not 0 < reply[1] < 16:
        return None
    seconds: int = struct.unpack_from(">I", reply, 40)[0]
    return (seconds - _FROM_1900_S) % _ERA_S


def _set_rtc(utc_s: int) -> None:
    """Sets the chip's real-time clock, against which TLS checks a certificate's dates."""
    if hasattr(machine, "RTC") and utc_s >= _TO_2000_S:
        # gmtime may not count past 2038, but the calendar repeats every 28 years.
        cycles, seconds = divmod(utc_s - _TO_2000_S, _CALENDAR_CYCLE_S)
        seconds += 0 if time.gmtime(0)[0] == 2000 else _TO_2000_S
        year, month, day, hour, minute, second, weekday = time.gmtime(seconds)[:7]
        machine.RTC().datetime((year + 28 * cycles, month, day, weekday, hour, minute, second, 0))
