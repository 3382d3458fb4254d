"""How measurements are converted to the core's integer units."""

import math

import numpy as np
import pytest

from mrdp.control import Measurement
from mrdp.device.units import to_input, to_samples
from mrdp.spec import LAYOUTS

POWERS = [
    (100.4, 100),
    (100.6, 101),
    (-3.0, 0),
    (1e9, 0xFFFE),
    (math.inf, 0xFFFE),
    (math.nan, 0xFFFF),
]


@pytest.mark.parametrize(("power_w", "whole_w"), POWERS)
def test_a_step_and_a_seed_round_a_power_alike(power_w, whole_w):
    assert to_input(Measurement(7, 1.2346, power_w, 5.0)) == (7, 1235, whole_w, 5)
    samples = to_samples(np.array([5.0]), np.array([power_w]))
    assert np.frombuffer(samples, LAYOUTS["sample"]).tolist() == [(5, whole_w)]


@pytest.mark.parametrize(
    ("energy_wh", "energy_mwh"), [(math.nan, -1), (-1e-3, 0), (1e12, 2**31 - 1)]
)
def test_only_a_lost_energy_reading_is_negative(energy_wh, energy_mwh):
    assert to_input(Measurement(7, energy_wh, 0, 0))[1] == energy_mwh
