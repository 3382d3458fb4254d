"""Integer rounding for the scenarios, which the model defines in whole watts."""

import numpy as np

from mrdp.arrays import Ints

MAX_READING_W = 65534


def rounded_mean(total: Ints, count: Ints | int) -> Ints:
    """A mean, with halves rounded away from zero."""
    mean: Ints = np.sign(total) * ((abs(total) + count // 2) // count)
    return mean


def interpolate(start: Ints | int, end: Ints | int, share: Ints | int, whole: int) -> Ints:
    """`share / whole` of the way, rounded down."""
    return np.asarray(start + (end - start) * share // whole)
