"""A convex cost-to-go as the marginal value of stored energy, and a stage cost in the same form."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from mrdp.arrays import Floats
from mrdp.reference.costs import KWH_PER_WATT_MINUTE, Rules
from mrdp.reference.prices import Prices
from mrdp.site import Battery, Site, Wear

_EFFICIENCY_STEPS = 2**16
_SLIVER_KWH = 1e-12


class Pieces(NamedTuple):
    """A piecewise-constant function: a price per kWh and a width for each piece.

    Pieces lie along the last axis. Those of zero width are padding.
    """

    slopes: Floats
    widths_kwh: Floats

    @classmethod
    def flat(cls, slope: Floats, range_kwh: float) -> "Pieces":
        return cls(slope[..., None], np.full((*slope.shape, 1), range_kwh))

    def total(self, energy_kwh: Floats) -> Floats:
        """The integral from zero to each energy. The energies lie along the last axis."""
        starts_kwh = (self.widths_kwh.cumsum(axis=-1) - self.widths_kwh)[..., None, :]
        taken_kwh = np.clip(energy_kwh[..., None] - starts_kwh, 0, self.widths_kwh[..., None, :])
        total: Floats = (taken_kwh @ self.slopes[..., None])[..., 0]
        return total


def convolve(marginal: Pieces, cost: Pieces) -> Pieces:
    """The min-plus convolution of two convex functions: their pieces, sorted by slope."""
    slopes, widths_kwh = (
        np.concatenate(pair, axis=-1) for pair in zip(marginal, cost, strict=True)
    )
    order = np.where(widths_kwh > 0, -slopes, np.inf).argsort(axis=-1, kind="stable")
    return Pieces(*(np.take_along_axis(each, order, axis=-1) for each in (slopes, widths_kwh)))


def clip_to_range(pieces: Pieces, start_kwh: Floats, range_kwh: float) -> Pieces:
    """The part that lies in the battery's range, which starts at `start_kwh`."""
    ends_kwh = np.clip(pieces.widths_kwh.cumsum(axis=-1) - start_kwh, 0, range_kwh)
    widths_kwh = np.diff(ends_kwh, axis=-1, prepend=0)
    is_kept = widths_kwh > _SLIVER_KWH
    first = is_kept.argmax(axis=-1, keepdims=True)
    last = is_kept.shape[-1] - 1 - is_kept[..., ::-1].argmax(axis=-1, keepdims=True)
    index = first + np.arange((last - first).max() + 1)
    slopes, widths_kwh = (
        np.take_along_axis(each, np.minimum(index, last), axis=-1)
        for each in (pieces.slopes, widths_kwh)
    )
    return Pieces(slopes, np.where(index <= last, widths_kwh, 0.0))


def charge_kwh(battery: Battery, length_min: Floats) -> Floats:
    """The energy of a stage at the fastest charge. A stage cost starts this far below zero."""
    return _whole_w(battery.max_charge_kw) * length_min * KWH_PER_WATT_MINUTE


def stage_cost(
    site: Site, rules: Rules, prices: Prices, net_w: Floats, pv_w: Floats, length_min: Floats
) -> Pieces:
    """The convex hull of a stage's cost, as what each further kWh out of the cells earns.

    The pieces run from the fastest charge to the fastest discharge. Every array argument has a last
    axis of length one, along which the result's pieces are laid.
    """
    battery = site.battery
    knots_w, wear_slopes = wear_chords(battery, site.wear)
    into, out_of = (
        round(_EFFICIENCY_STEPS * factor) / _EFFICIENCY_STEPS
        for factor in (battery.charge_efficiency, 1 / battery.discharge_efficiency)
    )
    corner = rules.corners(net_w, pv_w)
    corners_w = [ac_w * np.where(ac_w < 0, into, out_of) for ac_w in corner]
    bends_w = np.concatenate(corners_w if rules.bind else corners_w[1:2], axis=-1)
    every_w = np.broadcast_to(knots_w, (*net_w.shape[:-1], len(knots_w)))
    ends_w = np.sort(np.concatenate([every_w, bends_w.clip(knots_w[0], knots_w[-1])], axis=-1))

    middles_w = (ends_w[..., 1:] + ends_w[..., :-1]) / 2
    tiers = (prices.barrier, prices.buy, prices.sell, 0.0)
    price = np.select([middles_w < at_w for at_w in corners_w], tiers, -prices.barrier)
    slopes = price / np.where(middles_w < 0, into, out_of)
    slopes -= wear_slopes[np.searchsorted(knots_w[1:-1], middles_w)]
    widths_w = np.diff(ends_w)
    is_non_convex = np.broadcast_to(~prices.are_convex(), net_w.shape)[..., 0]
    slopes[is_non_convex] = _hull(slopes[is_non_convex], widths_w[is_non_convex])
    return Pieces(slopes, widths_w * length_min * KWH_PER_WATT_MINUTE)


def _hull(slopes: Floats, widths: Floats) -> Floats:
    """The weighted isotonic (falling) regression of each row, by the min-max formula."""
    areas, ends = (
        np.pad(each.cumsum(axis=1), ((0, 0), (1, 0))) for each in (slopes * widths, widths)
    )
    fit = np.full_like(slopes, np.inf)
    for start in range(slopes.shape[1]):
        spans = ends[:, start + 1 :] - ends[:, start, None]
        means = (areas[:, start + 1 :] - areas[:, start, None]) / np.where(spans > 0, spans, 1)
        most = np.maximum.accumulate(np.where(spans > 0, means, -np.inf)[:, ::-1], axis=1)[:, ::-1]
        fit[:, start:] = np.minimum(fit[:, start:], most)
    return np.where(widths > 0, fit, 0.0)


@lru_cache(maxsize=8)
def wear_chords(battery: Battery, wear: Wear) -> tuple[Floats, Floats]:
    """The knots of the wear curve's chords, in cell watts, and each chord's slope per kWh."""
    charge_w, discharge_w = _whole_w(battery.max_charge_kw), _whole_w(battery.max_discharge_kw)
    cell_w = np.arange(-charge_w, discharge_w + 1.0)
    cost = wear.cost_per_min(cell_w, battery.capacity_kwh)
    low_w, high_w = cell_w[cost == cost.min()][[0, -1]]
    steps_w = np.minimum(low_w, [-charge_w, -(charge_w // 2), -(charge_w // 4), low_w])
    knots_w = np.unique([*steps_w, 0.0, high_w, discharge_w])
    hull = np.append(0.0, isotonic_regression(np.diff(cost)).x.cumsum())
    slopes = np.diff(np.interp(knots_w, cell_w, hull)) / np.diff(knots_w) / KWH_PER_WATT_MINUTE
    return knots_w, slopes


def _whole_w(rate_kw: float) -> int:
    return int(round(1000 * rate_kw, 6))
