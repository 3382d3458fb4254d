"""TLS with the certificate checked, though only a few of the roots fit in memory.

`site/roots.bin` has all the root certificates. Each record holds the length of the root's name and
that of its certificate, and then the name and the certificate. A handshake that fails still shows
which issuers the server's chain names, so the next one loads the roots with those names.
"""

import gc
import struct

import tls

from mrdp.runtime.feeds.errors import UnreachableError
from mrdp_board.chip import watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PATH = "site/roots.bin"
_NO_MEMORY = 12, 16, -0x2880, -0x3F80, -0x4D80  # ENOMEM, and Mbed TLS's own codes for it
_VERIFY_BYTES = 16384  # With less free heap, Mbed TLS may report a good signature as bad.
_VERSION_TAG = 0xA0


class TlsSession:
    """`root_offsets` locates the roots to trust. It is updated in place, for the next call."""

    def __init__(self, root_offsets: list[int]) -> None:
        self._root_offsets = root_offsets
        self._issuers: list[bytes] = []  # from the top of the chain down
        self._is_low_on_memory = False

    def wrap(self, connection: "Any", host: str) -> "Any":
        gc.collect()
        context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        context.verify_mode = tls.CERT_REQUIRED
        context.verify_callback = self._note_issuer
        with open(_PATH, "rb") as file:
            for offset in self._root_offsets or (0,):
                file.seek(offset)
                name_bytes, certificate_bytes = struct.unpack("<HH", file.read(4))
                file.seek(name_bytes, 1)
                context.load_verify_locations(file.read(certificate_bytes))
        gc.collect()
        self._tls = context.wrap_socket(
            connection, server_hostname=host, do_handshake_on_connect=False
        )
        return self._tls

    def write(self, data: bytes) -> "Any":
        """Also advances the handshake, whose arithmetic can outlast the watchdog's time-out.

        That allocates and frees megabytes in small pieces, so the threshold for garbage collection
        is switched off meanwhile.
        """
        threshold = gc.threshold()  # type: ignore[attr-defined]
        gc.threshold(-1)  # type: ignore[attr-defined]
        watchdog.disarm()
        try:
            return self._tls.write(data)
        finally:
            watchdog.arm()
            gc.threshold(threshold)  # type: ignore[attr-defined]

    def choose_other_roots(self) -> bool:
        """False if there are none. It prefers those nearest the server, which need least work."""
        found: list[list[int]] = [[] for _ in self._issuers]
        with open(_PATH, "rb") as file:
            while header := file.read(4):
                name_bytes, certificate_bytes = struct.unpack("<HH", header)
                if (name := file.read(name_bytes)) in self._issuers:
                    found[self._issuers.index(name)].append(file.tell() - 4 - name_bytes)
                file.seek(certificate_bytes, 1)
        found = [offsets for offsets in found if offsets]
        if not found or found[-1] == self._root_offsets:
            return False
        self._root_offsets[:] = found[-1]
        return True

    def explain(self, error: Exception) -> Exception:
        """What to raise for a handshake that has failed with `error`."""
        if self._is_low_on_memory or error.args[0] in _NO_MEMORY:
            return MemoryError()
        if self._issuers and isinstance(error, ValueError):
            return UnreachableError("its certificate is not trusted")
        return UnreachableError("no secure connection could be made")

    def _note_issuer(self, certificate: memoryview, depth: int) -> int:
        """Called for each certificate. Returning zero leaves Mbed TLS's verdict unchanged."""
        self._is_low_on_memory = gc.mem_free() < _VERIFY_BYTES  # type: ignore[attr-defined]
        self._issuers.append(issuer_of(certificate))
        return 0


def issuer_of(certificate: "Any") -> bytes:
    """The issuer's name, in DER.

    It follows two SEQUENCE headers, an optional version, the serial number and the algorithm.
    """
    start = _element(certificate, _element(certificate, 0)[0])[0]
    for _ in range(3 if certificate[start] == _VERSION_TAG else 2):
        start = _element(certificate, start)[1]
    return bytes(certificate[start : _element(certificate, start)[1]])


def _element(der: "Any", start: int) -> tuple[int, int]:
    """Where the content of the DER element at `start` starts and ends."""
    length, start = der[start + 1], start + 2
    if length > 0x7F:
        end = start + (length & 0x7F)
        length, start = int.from_bytes(bytes(der[start:end]), "big"), end
    return start, start + length
