"""The wear cost as a convex piecewise-linear curve. The merge kernel relies on its convexity."""

import numpy as np
from scipy.optimize import isotonic_regression

from mrdp.arrays import Floats, Ints
from mrdp.clock import WATT_MINUTES_PER_KWH
from mrdp.provision.prices import PriceUnit
from mrdp.site import Site
from mrdp.spec import CONSTANTS

_CURVE_ERROR_W = 0.15  # The error allowed: the cost of this power at the highest price.


def wear_slopes(site: Site, actions_w: Floats, unit: PriceUnit | None = None) -> Ints:
    """The marginal wear cost between evenly spaced cell powers, running outward from zero."""
    unit = unit or PriceUnit.of_site(site)
    return np.rint(_convex_slopes(site, unit, actions_w)).astype(np.int64)


def wear_curve(site: Site, unit: PriceUnit | None = None) -> tuple[Floats, Ints]:
    """Where each straight piece of the curve ends, from the fastest charge up, and its slope."""
    unit = unit or PriceUnit.of_site(site)
    charge_w, charge_slopes = _pieces(site, unit, -1000 * site.battery.max_charge_kw)
    discharge_w, discharge_slopes = _pieces(site, unit, 1000 * site.battery.max_discharge_kw)
    slopes = np.rint(np.concatenate([-charge_slopes[::-1], discharge_slopes])).astype(np.int64)
    return np.concatenate([charge_w[-2::-1], discharge_w[1:]]), slopes


def _convex_slopes(site: Site, unit: PriceUnit, cell_w: Floats) -> Floats:
    per_w_min = np.diff(site.wear_cost_per_min(cell_w)) / np.abs(np.diff(cell_w))
    slopes = per_w_min * WATT_MINUTES_PER_KWH * unit.per_price
    if len(slopes) == 0:
        return slopes
    # Isotonic regression of a curve's slopes gives the slopes of its lower convex hull.
    convex: Floats = isotonic_regression(np.minimum(slopes, CONSTANTS["MAX_PRICE"])).x
    return convex


def _pieces(site: Site, unit: PriceUnit, limit_w: float) -> tuple[Floats, Floats]:
    """Approximate one direction's wear, adding a knot at the worst error until it is small."""
    size_w = np.arange(np.ceil(abs(limit_w)) + 1)
    cell_w = np.copysign(size_w, limit_w)
    cost = np.concatenate([[0.0], np.cumsum(_convex_slopes(site, unit, cell_w))])
    allowed = _CURVE_ERROR_W * unit.dearest_price * unit.per_price
    # Start with knots where `stochastic` reads the curve: where cycling wear first exceeds calendar
    # wear, and at a quarter and a half of the charge rate.
    wear, rate_w = site.wear_cost_per_min(cell_w), int(round(abs(limit_w), 6))
    shares_w = (rate_w // 4, rate_w // 2) if limit_w < 0 and wear[-1] > wear[0] else ()
    knots = sorted({0, int(np.flatnonzero(wear == wear[0])[-1]), *shares_w, len(size_w) - 1})
    while len(knots) <= CONSTANTS["MAX_CURVE_SEGMENTS"] // 2:
        error = np.interp(size_w, knots, cost[knots]) - cost
        if error.max() <= allowed:
            break
        knots = sorted([*knots, int(error.argmax())])
    return cell_w[knots], np.diff(cost[knots]) / np.diff(knots)
