"""TLS with the certificate checked, though only a few of the roots fit in memory.

`site/roots.bin` has them all: the lengths of a name and of a certificate, and then the two. A
handshake that fails shows whose names the server's chain leads to, and the next one trusts those.
"""

import gc
import struct

import tls

from mrdp.runtime.feeds.errors import UnreachedError
from mrdp_board.chip import watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PATH = "site/roots.bin"
_NO_MEMORY = 12, 16, -0x2880, -0x3F80, -0x4D80  # ENOMEM, and those of Mbed TLS's parts
_CHECKING_BYTES = 8192  # A signature that finds no room to be checked is called wrong.
_VERSION_TAG = 0xA0


class Trust:
    """`roots` has the places in the file of those to trust, and is the caller's to keep."""

    def __init__(self, roots: list[int]) -> None:
        self._roots = roots
        self._issuers: list[bytes] = []  # from the top of the chain down
        self._is_short = False

    def wrap(self, link: "Any", host: str) -> "Any":
        gc.collect()
        context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        context.verify_mode = tls.CERT_REQUIRED
        context.verify_callback = self._meet
        with open(_PATH, "rb") as file:
            for place in self._roots or (0,):
                file.seek(place)
                name_bytes, certificate_bytes = struct.unpack("<HH", file.read(4))
                file.seek(name_bytes, 1)
                context.load_verify_locations(file.read(certificate_bytes))
        gc.collect()
        self._tls = context.wrap_socket(link, server_hostname=host, do_handshake_on_connect=False)
        return self._tls

    def write(self, data: bytes) -> "Any":
        """It also moves the handshake on, whose sums can outlast the watchdog.

        They take and free megabytes in small pieces, which must not each bring a collection.
        """
        threshold = gc.threshold()  # type: ignore[attr-defined]
        gc.threshold(-1)  # type: ignore[attr-defined]
        watchdog.disarm()
        try:
            return self._tls.write(data)
        finally:
            watchdog.arm()
            gc.threshold(threshold)  # type: ignore[attr-defined]

    def choose_again(self) -> bool:
        """Whether there are other roots to try. The nearest to the server spare the most sums."""
        found: list[list[int]] = [[] for _ in self._issuers]
        with open(_PATH, "rb") as file:
            while head := file.read(4):
                name_bytes, certificate_bytes = struct.unpack("<HH", head)
                if (name := file.read(name_bytes)) in self._issuers:
                    found[self._issuers.index(name)].append(file.tell() - 4 - name_bytes)
                file.seek(certificate_bytes, 1)
        found = [places for places in found if places]
        if not found or found[-1] == self._roots:
            return False
        self._roots[:] = found[-1]
        return True

    def blame(self, error: Exception) -> Exception:
        """What to raise for a handshake that has failed with `error`."""
        if self._is_short or error.args[0] in _NO_MEMORY:
            return MemoryError()
        if self._issuers and isinstance(error, ValueError):
            return UnreachedError("its certificate is not trusted")
        return UnreachedError("no secure connection could be made")

    def _meet(self, certificate: memoryview, depth: int) -> int:
        """It only looks. A zero leaves the library's verdict as it is."""
        self._is_short = gc.mem_free() < _CHECKING_BYTES  # type: ignore[attr-defined]
        self._issuers.append(issuer_of(certificate))
        return 0


def issuer_of(certificate: "Any") -> bytes:
    """The name in DER. Before it lie two heads, perhaps a version, a number and an algorithm."""
    start = _element(certificate, _element(certificate, 0)[0])[0]
    for _ in range(3 if certificate[start] == _VERSION_TAG else 2):
        start = _element(certificate, start)[1]
    return bytes(certificate[start : _element(certificate, start)[1]])


def _element(der: "Any", start: int) -> tuple[int, int]:
    """Where its content starts and ends."""
    length, start = der[start + 1], start + 2
    if length > 0x7F:
        end = start + (length & 0x7F)
        length, start = int.from_bytes(bytes(der[start:end]), "big"), end
    return start, start + length
