"""The wear curve as slopes that never fall, which the merge kernel relies on."""

import numpy as np
from scipy.optimize import isotonic_regression

from mrdp.arrays import Floats, Ints
from mrdp.provision.prices import price_units
from mrdp.site import Site
from mrdp.spec import CONSTANTS

_CURVE_ERROR_W = 0.15  # The curve is this close, in watts at the dearest price.
_WATT_MINUTES_PER_KWH = 60_000


def wear_slopes(site: Site, knots_w: Floats) -> Ints:
    """The cost of each unit of energy between cell powers that run outward from zero."""
    if len(knots_w) < 2:
        return np.zeros(0, np.int64)
    widths_w = np.abs(np.diff(knots_w))
    per_kwh = np.diff(site.wear_cost_per_min(knots_w)) / widths_w * _WATT_MINUTES_PER_KWH
    slopes = np.minimum(per_kwh * price_units(site), CONSTANTS["MAX_PRICE"])
    # The least-squares rising fit to a curve's slopes is the slopes of its lower convex hull.
    convex: Floats = isotonic_regression(slopes, weights=widths_w).x
    return np.rint(convex).astype(np.int64)


def wear_curve(site: Site) -> tuple[Floats, Ints]:
    """Where each straight piece of the curve ends, from the fastest charge up, and its slope."""
    charge_w = _knots(site, -1000 * site.battery.max_charge_kw)
    discharge_w = _knots(site, 1000 * site.battery.max_discharge_kw)
    slopes = np.concatenate([-wear_slopes(site, charge_w)[::-1], wear_slopes(site, discharge_w)])
    return np.concatenate([charge_w[-2::-1], discharge_w[1:]]), slopes


def _knots(site: Site, limit_w: float) -> Floats:
    """Splits the worst piece until the curve is close enough. That finds corners to the watt."""
    size_w = np.arange(np.ceil(abs(limit_w)) + 1)
    cost = site.wear_cost_per_min(np.copysign(size_w, limit_w))
    allowed = _CURVE_ERROR_W * site.dearest_price / _WATT_MINUTES_PER_KWH
    knots = [0, len(size_w) - 1]
    while len(knots) <= CONSTANTS["MAX_CURVE_SEGMENTS"] // 2:
        error = np.abs(np.interp(size_w, size_w[knots], cost[knots]) - cost)
        if error.max() <= allowed:
            break
        knots = sorted([*knots, int(error.argmax())])
    return np.copysign(size_w[knots], limit_w)
