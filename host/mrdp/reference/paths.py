"""The backward pass of `stochastic`: the marginal value of stored energy, for a batch of steps."""

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN
from mrdp.reference.costs import KWH_PER_WATT_MINUTE, Rules
from mrdp.reference.marginal_value import (
    Pieces,
    charge_kwh,
    clip_to_range,
    convolve,
    stage_cost,
    wear_chords,
)
from mrdp.reference.prices import Prices
from mrdp.reference.scenarios import Scenarios, clip_net
from mrdp.site import Site, SubHorizon

_BINS = 16
_MIX_MIN = 180
_NO_PV_WEIGHT = 1 / 128
_NEAR_MIN, _LIMIT_MIN, _LIMIT_GAIN = 0.25, 2, 64
_TIE_BREAK = 1 / 32
_MARGIN = 1 / 128
_ABOUT_A_DAY_MIN = DAY_MIN - 60


def stage_ends_min(horizon: tuple[SubHorizon, ...], wall: Ints, published_min: Ints) -> Ints:
    """For each step, zero and then the lead at which each stage ends.

    Steps with fewer stages repeat their last end.
    """
    ends_min = np.zeros((len(wall), 1), np.int64)
    for sub in horizon:
        marks = (wall[:, None] + ends_min[:, -1:]) // sub.minutes + np.arange(1, sub.count + 1)
        ends_min = np.hstack([ends_min, marks * sub.minutes - wall[:, None]])
    last_min, wanted_min = horizon[-1].minutes, sum(sub.count * sub.minutes for sub in horizon)
    furthest_min = 2 * DAY_MIN - last_min if wanted_min >= _ABOUT_A_DAY_MIN else wanted_min
    short_min = published_min.clip(wanted_min, furthest_min)[:, None] - ends_min[:, -1:]
    more = np.maximum(0, -(-short_min // last_min))
    extra = np.minimum(np.arange(1, more.max() + 1), more)
    return np.hstack([ends_min, ends_min[:, -1:] + extra * last_min])


class Paths:
    """A cost-to-go for each past day, and one for a day with no PV. Arrays are by step and path."""

    def __init__(self, site: Site, wall: Ints, ends_min: Ints, prices: Prices) -> None:
        self._site = site
        self._wall = wall[:, None]
        self._ends_min = ends_min
        self._range_kwh = site.battery.max_kwh - site.battery.floor_kwh
        is_stage = np.diff(ends_min) > 0
        self._prices = prices
        self._cheapest = prices.buy.min(axis=1, where=is_stage, initial=np.inf)
        between = (prices.buy + np.minimum(prices.buy, prices.sell)) / 2
        least = between.min(axis=1, where=is_stage, initial=np.inf)
        self._terminal = np.maximum(least, _MARGIN * prices.barrier)

    def energy_values(self, scenarios: Scenarios, energy_kwh: Floats, limit_w: Floats) -> Floats:
        """The marginal value `m` of a stored kWh: a row for charging, then for discharging."""
        battery, threshold = self._site.battery, self._prices.barrier / 2
        stored_kwh = np.clip(energy_kwh - battery.floor_kwh, 0, self._range_kwh)
        marginal = self._solve(scenarios, limit_w[:, None, None])
        slopes = self._mean_slopes(marginal, stored_kwh, _NEAR_MIN)
        value: Floats = slopes[:, :-1].mean(axis=1)
        value += _NO_PV_WEIGHT * (slopes[:, -1] - value)
        excess = marginal._replace(slopes=np.maximum(0, marginal.slopes - threshold))
        for_limit = np.minimum(
            threshold, _LIMIT_GAIN * self._mean_slopes(excess, stored_kwh, _LIMIT_MIN)
        )
        value = np.maximum(value, np.minimum(value, 0) + for_limit[:, :-1].mean(axis=1))
        down = self._terminal - value
        top = np.maximum(self._terminal, self._cheapest + _MARGIN * self._prices.barrier)
        value = value + _TIE_BREAK * np.stack([down, np.minimum(abs(down), top - value)])
        is_short = np.round(1e6 * energy_kwh) < round(1e6 * battery.reserve_kwh)
        values: Floats = np.where(is_short, np.maximum(value, self._value_of_reserve()), value)
        return values

    def _mean_slopes(self, marginal: Pieces, stored_kwh: Floats, down_min: float) -> Floats:
        """The mean slope near the stored energy, by step and path.

        The window reaches `down_min` minutes at full power below it, and `_NEAR_MIN` above it.
        """
        battery = self._site.battery
        reach_kwh = max(battery.max_charge_kw, battery.max_discharge_kw) / 60
        around_kwh = stored_kwh[:, None, None] + reach_kwh * np.array([-down_min, _NEAR_MIN])
        around_kwh = around_kwh.clip(0, self._range_kwh)
        slopes: Floats = (np.diff(marginal.total(around_kwh)) / np.diff(around_kwh))[..., 0]
        return slopes

    def _value_of_reserve(self) -> Floats:
        battery = self._site.battery
        _, wear_slopes = wear_chords(battery, self._site.wear)
        costly = wear_slopes[wear_slopes < -1e-9 * self._prices.barrier]
        price = self._cheapest + _MARGIN * self._prices.barrier
        value: Floats = price / battery.charge_efficiency - (costly[-1] if len(costly) else 0)
        return value

    def _solve(self, scenarios: Scenarios, limit_w: Floats) -> Pieces:
        site, paths = self._site, scenarios.days + 1
        marginal = Pieces.flat(self._terminal[:, None].repeat(paths, axis=1), self._range_kwh)
        net_w_min = np.zeros((len(self._wall), scenarios.days), np.int64)
        for t in range(self._ends_min.shape[1] - 2, 0, -1):
            lead_min, end_min = self._ends_min[:, t, None], self._ends_min[:, t + 1, None]
            length_min = end_min - lead_min
            load_w, pv_w = scenarios.of_stage(lead_min, length_min)
            net_w_min += (load_w - pv_w) * length_min

            prices = self._prices.of_stage(t)
            rules = Rules.at(site, prices).under(limit_w)
            loads_w = np.hstack([load_w, load_w[:, :1]])[..., None]
            used_w = np.where(rules.curtails_pv, 0.0, np.hstack([pv_w, 0 * lead_min])[..., None])
            minutes = length_min[..., None].astype(np.float64)
            cost = stage_cost(site, rules, prices, clip_net(loads_w - used_w), used_w, minutes)
            start_kwh = charge_kwh(site.battery, minutes)
            marginal = clip_to_range(convolve(marginal, cost), start_kwh, self._range_kwh)

            passes_mark = -(self._wall + lead_min) % _MIX_MIN < length_min
            apart_kwh = np.ptp(net_w_min, axis=1) * KWH_PER_WATT_MINUTE
            mixes = passes_mark[:, 0] & (apart_kwh > self._range_kwh / _BINS * (1 + 1e-12))
            if mixes.any():
                marginal = self._mixed(marginal, mixes)
                net_w_min[mixes] = 0
        return marginal

    def _mixed(self, marginal: Pieces, mixes: Bools) -> Pieces:
        """Averages each day over the bins, and moves it half way to the mean of the days."""
        bin_kwh = self._range_kwh / _BINS
        room = ((0, 0), (0, 0), (0, max(0, _BINS - marginal.slopes.shape[-1])))
        slopes, widths_kwh = (np.pad(each, room) for each in marginal)
        days = Pieces(slopes[mixes, :-1], widths_kwh[mixes, :-1])
        means = np.diff(days.total(bin_kwh * np.arange(_BINS + 1.0))) / bin_kwh
        slopes[mixes, :-1, :_BINS] = (means + means.mean(axis=1, keepdims=True)) / 2
        widths_kwh[mixes, :-1] = bin_kwh * (np.arange(widths_kwh.shape[-1]) < _BINS)
        return Pieces(slopes, widths_kwh)
