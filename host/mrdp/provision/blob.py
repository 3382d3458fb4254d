"""The header that tables and prices start with."""

import zlib

import numpy as np

from mrdp.spec import CONSTANTS, LAYOUTS

_HEADER = LAYOUTS["header"]


def seal(packed: bytes, magic: int) -> bytes:
    """`packed` with the header at its start filled in."""
    body = packed[_HEADER.itemsize :]
    header = (magic, CONSTANTS["FORMAT"], len(packed), zlib.crc32(body))
    return np.array(header, _HEADER).tobytes() + body


def crc_of(blob: bytes) -> int:
    return int(np.frombuffer(blob, _HEADER, count=1)["crc"][0])
