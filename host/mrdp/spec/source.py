"""Reads the spec files and turns their layouts into NumPy dtypes."""

import re
import tomllib
from typing import Any

import numpy as np

from mrdp.paths import SPEC

Document = dict[str, Any]

# In name order, so a file may use the constants and structs of the ones before it.
DOCUMENTS: list[Document] = [
    tomllib.loads(path.read_text(encoding="utf-8")) for path in sorted(SPEC.glob("*.toml"))
]


def split_type(declared: str) -> tuple[str, list[str]]:
    """`u8[12][N]` becomes `u8` and `["12", "N"]`."""
    base, *sizes = re.findall(r"\w+", declared)
    return base, sizes


def members(enum: Document) -> dict[str, tuple[int, str]]:
    """The value and meaning of each member of an enum."""
    return {name: (entry[0], entry[1]) for name, entry in enum.items() if name != "doc"}


CONSTANTS: dict[str, int] = {
    name: value for document in DOCUMENTS for name, (value, _) in document["constants"].items()
}
ENUMS: dict[str, dict[str, int]] = {
    name: {member: value for member, (value, _) in members(enum).items()}
    for document in DOCUMENTS
    for name, enum in document["enums"].items()
}


def _layouts() -> dict[str, np.dtype[np.void]]:
    layouts: dict[str, np.dtype[np.void]] = {}
    for document in DOCUMENTS:
        for name, struct in document["structs"].items():
            fields = []
            for declared, field, _ in struct["fields"]:
                base, sizes = split_type(declared)
                shape = tuple(int(size) if size.isdigit() else CONSTANTS[size] for size in sizes)
                element = layouts[base] if base in layouts else f"<{base[0]}{int(base[1:]) // 8}"
                fields.append((field, element, shape))
            layouts[name] = np.dtype(fields)
    return layouts


LAYOUTS = _layouts()


def struct_format(name: str) -> str:
    """A layout without arrays as a flat format for `struct`, which is quicker for one record."""

    def codes(dtype: np.dtype[Any]) -> str:
        return "".join(codes(dtype[field]) for field in dtype.names) if dtype.names else dtype.char

    return "<" + codes(LAYOUTS[name])
