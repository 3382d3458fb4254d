"""Formats whole columns of numbers at once, as a year's trace has five million of them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mrdp.arrays import Floats

# One row of ASCII per cell, padded with zero bytes that `lines` removes.
Cells = NDArray[np.uint8]

_EXACT_BELOW = 2**52  # Above this, a double cannot represent a half.


def words(texts: list[str]) -> Cells:
    padded = np.array(texts, np.bytes_)
    return padded.view(np.uint8).reshape(len(texts), padded.itemsize)


def in_full(values: Floats, spec: str = "") -> Cells:
    """Format each value as `format` does. This is fast where few values are distinct."""
    bits, which = np.unique(np.asarray(values, float).view(np.int64), return_inverse=True)
    return words([format(value, spec) for value in bits.view(float).tolist()])[which]


def rounded(values: Floats, decimals: int) -> Cells:
    """Format each value as `format` does with `decimals` >= 1, but with no negative zero."""
    spec, scaled = f"z.{decimals}f", values * 10**decimals
    if not np.all(np.abs(scaled) < _EXACT_BELOW):
        return in_full(values, spec)
    whole = np.rint(scaled).astype(np.int64)
    for index in np.flatnonzero(np.abs(scaled - whole) == 0.5):
        # The product has a rounding error of its own, so let `format` decide a tie.
        whole[index] = int(format(values[index], spec).replace(".", ""))
    left, columns = np.abs(whole), []
    for place in range(max(decimals + 1, len(str(left.max(initial=0))))):
        higher = left // 10
        digit = left - 10 * higher + ord("0")
        columns.append(digit if place <= decimals else digit * (left > 0))
        left = higher
    columns.insert(decimals, np.full(len(whole), ord(".")))
    columns.append((whole < 0) * ord("-"))
    return np.array(columns[::-1], np.uint8).T


def lines(columns: Iterable[Cells]) -> bytes:
    """Join columns into rows of CSV. No cell may need quoting."""
    parts: list[Cells] = []
    for cells in columns:
        parts += cells, np.full((len(cells), 1), ord(","), np.uint8)
    parts[-1][:] = ord("\n")
    return np.hstack(parts).tobytes().replace(b"\0", b"")
