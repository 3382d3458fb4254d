"""The certificates that a board trusts, in the form that `mrdp_board.feeds.trust` reads."""

import re
import ssl
import struct
from pathlib import Path

import certifi

from mrdp.errors import InputError

_PEM = re.compile(r"-----BEGIN CERTIFICATE-----.+?-----END CERTIFICATE-----", re.DOTALL)
_VERSION_TAG, _SEQUENCE_TAG = 0xA0, 0x30
_BLANK_SIGNATURE = b"\x03\x02\x00\x00"  # A bit string of one zero byte


def pack_roots(ca_file: Path | None) -> bytes:
    """Pack Mozilla's root certificates, and those in the owner's `ca_file`.

    The owner's stay whole: one may be a server's own, which TLS then compares byte for byte.
    """
    own = [] if ca_file is None else _own(ca_file)
    certificates = [*map(_without_signature, _certificates(Path(certifi.where()))), *own]
    return b"".join(
        struct.pack("<HH", len(name), len(der)) + name + der
        for der in certificates
        for name in [_subject(der)]
    )


def _own(path: Path) -> list[bytes]:
    try:
        certificates = _certificates(path)
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=b"".join(certificates))
    except (OSError, ValueError):
        raise InputError(f"board.ca_file: {path} is no readable PEM certificate.") from None
    return certificates


def _certificates(path: Path) -> list[bytes]:
    text = path.read_text(encoding="utf-8", errors="replace")
    return [ssl.PEM_cert_to_DER_cert(pem) for pem in _PEM.findall(text)]


def _without_signature(der: bytes) -> bytes:
    """A root is trusted for being in the list, so TLS never checks its signature of itself.

    These signatures would take over a quarter of the file.
    """
    signed, algorithm, _ = _members(der)
    content = signed + algorithm + _BLANK_SIGNATURE
    return struct.pack(">BBH", _SEQUENCE_TAG, 0x82, len(content)) + content  # 0x82: a 2-byte length


def _subject(der: bytes) -> bytes:
    signed = _members(der)[0]
    fields = _members(signed)
    # The serial number, the algorithm, the issuer and the validity come first.
    return fields[5 if fields[0][0] == _VERSION_TAG else 4]


def _members(sequence: bytes) -> list[bytes]:
    members, rest = [], sequence[_sizes(sequence)[0] :]
    while rest:
        end = sum(_sizes(rest))
        members.append(rest[:end])
        rest = rest[end:]
    return members


def _sizes(element: bytes) -> tuple[int, int]:
    """The lengths in bytes of a DER element's header and of its content."""
    if element[1] < 0x80:
        return 2, element[1]
    head = 2 + (element[1] & 0x7F)
    return head, int.from_bytes(element[2:head], "big")
