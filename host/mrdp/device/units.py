"""Turns measurements into the whole numbers that the C core takes."""

import math

import numpy as np

from mrdp.arrays import Floats
from mrdp.control import Measurement
from mrdp.spec import CONSTANTS, LAYOUTS

_NO_READING_W = CONSTANTS["NO_READING_W"]
_MAX_READING_W = CONSTANTS["MAX_READING_W"]
_NO_ENERGY_MWH = -1
_MAX_ENERGY_MWH = 2**31 - 1


def to_input(measurement: Measurement) -> tuple[int, int, int, int]:
    """The fields of an `mrdp_input`: minute, energy_mwh, load_w and pv_w."""
    minute, energy_wh, load_w, pv_w = measurement
    return (
        int(minute),
        _whole(energy_wh * 1000, _MAX_ENERGY_MWH, _NO_ENERGY_MWH),
        _whole(load_w, _MAX_READING_W, _NO_READING_W),
        _whole(pv_w, _MAX_READING_W, _NO_READING_W),
    )


def to_samples(load_w: Floats, pv_w: Floats) -> bytes:
    """An array of `mrdp_sample`, rounded as `to_input` rounds."""
    samples = np.empty(len(load_w), LAYOUTS["sample"])
    for field, power_w in (("load_w", load_w), ("pv_w", pv_w)):
        whole_w = np.rint(np.clip(power_w, 0, _MAX_READING_W))
        samples[field] = np.where(np.isnan(power_w), _NO_READING_W, whole_w)
    return samples.tobytes()


def _whole(value: float, highest: int, missing: int) -> int:
    return missing if math.isnan(value) else round(min(max(float(value), 0), highest))
