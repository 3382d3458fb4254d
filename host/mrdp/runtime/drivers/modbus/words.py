"""Numbers in 16-bit registers."""

import struct

_FORMATS = {"u16": ">H", "i16": ">h", "u32": ">I", "i32": ">i", "f32": ">f"}
_RANGES = {
    "u16": (0, 0xFFFE),
    "i16": (-0x7FFF, 0x7FFE),
    "u32": (0, 0xFFFFFFFE),
    "i32": (-0x7FFFFFFF, 0x7FFFFFFE),
    "f32": (-1e30, 1e30),
}


def size_of(kind: str) -> int:
    """In registers."""
    return 1 if kind in ("u16", "i16") else 2


def decode(kind: str, words: list[int], low_first: bool) -> float | None:
    """None for "no value", which makers write as an end of the type's range, or as NaN."""
    if len(words) == 1:
        packed = struct.pack(">H", words[0])
    else:
        packed = struct.pack(">HH", words[low_first], words[not low_first])
    value: float = struct.unpack(_FORMATS[kind], packed)[0]
    least, most = _RANGES[kind]
    return value if least <= value <= most else None


def encode(kind: str, value: float, low_first: bool) -> list[int]:
    """A value beyond the type's range stops at its end: it never wraps round."""
    least, most = _RANGES[kind]
    value = min(max(value, least), most)
    packed = struct.pack(_FORMATS[kind], value + 0.0 if kind == "f32" else round(value))
    words = list(struct.unpack(">" + "H" * size_of(kind), packed))
    if low_first:
        words.reverse()
    return words
