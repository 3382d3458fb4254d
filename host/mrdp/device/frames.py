"""Frames: an envelope, a body and their CRC-32, COBS-encoded and ended by a zero."""

import struct
import zlib
from typing import NamedTuple

from cobs import cobs

from mrdp.spec import LAYOUTS

END = b"\0"

_ENVELOPE_BYTES = LAYOUTS["envelope"].itemsize
_CRC = struct.Struct("<I")


class Frame(NamedTuple):
    code: int
    sequence: int
    body: bytes = b""


def encode(frame: Frame) -> bytes:
    content = bytes([frame.code, frame.sequence]) + frame.body
    return bytes(cobs.encode(content + _CRC.pack(zlib.crc32(content)))) + END


def decode(encoded: bytes) -> Frame | None:
    """The frame in some bytes up to an END, or None if it is damaged."""
    try:
        decoded: bytes = cobs.decode(encoded.removesuffix(END))
    except cobs.DecodeError:
        return None
    content, crc = decoded[: -_CRC.size], decoded[-_CRC.size :]
    if len(content) < _ENVELOPE_BYTES or crc != _CRC.pack(zlib.crc32(content)):
        return None
    return Frame(content[0], content[1], content[_ENVELOPE_BYTES:])
