"""The header that tables and prices start with."""

import zlib

import numpy as np

from mrdp.spec import CONSTANTS, LAYOUTS

_HEADER = LAYOUTS["header"]


def seal(packed: bytes, magic: int, version: int | None = None) -> bytes:
    """Fill in the header of `packed`: its magic number, format, length and CRC.

    Without `version`, a format that is already in the header is kept.
    """
    version = version or _field(packed, "format") or CONSTANTS["FORMAT"]
    body = packed[_HEADER.itemsize :]
    return np.array((magic, version, len(packed), zlib.crc32(body)), _HEADER).tobytes() + body


def crc_of(blob: bytes) -> int:
    return _field(blob, "crc")


def _field(blob: bytes, name: str) -> int:
    return int(np.frombuffer(blob, _HEADER, count=1)[name][0])
