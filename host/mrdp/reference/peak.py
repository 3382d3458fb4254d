"""The import limits under a demand charge, and a check of the peak that a device reports.

`peaks_w` has a row for each step: the month's import limit, and the current window's imports so
far, as a mean over the whole window.
"""

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.reference.costs import KWH_PER_WATT_MINUTE, Rules
from mrdp.reference.history import History
from mrdp.reference.marginal_value import Pieces, charge_kwh, clip_to_range, convolve, stage_cost
from mrdp.reference.prices import PriceList
from mrdp.reference.rounding import rounded_mean
from mrdp.reference.scenarios import SAMPLE_MIN, PastDays, clip_net
from mrdp.site import Site

STEP_W = 128

_MARGIN_W_MIN = 3000
_SHORTEST_MARGIN_MIN = 5
_ROUNDING_W = 3
_MAX_PEAK_W = 65535
_NEAR_TIE = 0.01
_REVIEW_MIN = 8
_HOUR_MIN = 60


def limits_w(site: Site, wall: Ints, peaks_w: Floats) -> tuple[Floats, Floats]:
    """The import limit for the future stages, and that for the first minute."""
    if not site.tariff.charges_peaks:
        return np.full(len(wall), np.inf), np.full(len(wall), np.inf)
    assert site.tariff.demand is not None
    window_min, (allowed_w, window_w) = site.tariff.demand.minutes, peaks_w.T
    left_w_min = np.maximum(0, allowed_w - window_w) * window_min
    return allowed_w, np.floor(left_w_min / (window_min - wall % window_min) + 0.5)


class PeakCheck:
    """Follows a device's peak from each step of a run to the next."""

    def __init__(self, site: Site, clock: Clock, history: History) -> None:
        assert site.tariff.demand is not None
        self._site = site
        self._demand = site.tariff.demand
        self._clock = clock
        self._history = history

    def is_wrong(self, minutes: Ints, import_w: Floats, peaks_w: Floats, *, reviews: bool) -> Bools:
        """Whether each step's peak is wrong, for a run that starts from seeding.

        `import_w` is the import that results from each step's command. `reviews` says whether the
        controller also raises the limit when that saves money.
        """
        window_min, wall = self._demand.minutes, self._clock.wall(minutes)
        allowed_w, window_w = np.vstack([[0, 0], peaks_w[:-1]]).T
        window_w += np.append(0, np.maximum(0, import_w[:-1])) / window_min
        margin_w = _MARGIN_W_MIN / max(window_min, _SHORTEST_MARGIN_MIN)
        allowed_w = np.maximum(allowed_w, window_w - margin_w)
        window_w[1:][np.diff(wall // window_min) != 0] = 0
        allowed_w[1:][np.diff(wall.astype("M8[m]").astype("M8[M]").astype(np.int64)) != 0] = 0

        rise_w = peaks_w[:, 0] - np.minimum(allowed_w, _MAX_PEAK_W)
        is_wrong: Bools = abs(peaks_w[:, 1] - np.minimum(window_w, _MAX_PEAK_W)) > _ROUNDING_W
        is_due = (
            reviews & (wall % _HOUR_MIN < _REVIEW_MIN) & (self._history.days_held(minutes - 1) > 0)
        )
        tried_w = np.where(is_due, STEP_W * 2.0 ** (_REVIEW_MIN - 1 - wall % _HOUR_MIN), 0)
        was_raised = rise_w > _ROUNDING_W
        is_wrong |= abs(rise_w - was_raised * tried_w) > _ROUNDING_W
        for step in np.flatnonzero(is_due):
            top_w = peaks_w[step, 0] + (0 if was_raised[step] else tried_w[step])
            pays = self._step_pays(int(minutes[step]), top_w)
            is_wrong[step] |= pays < 1 - _NEAR_TIE if was_raised[step] else pays > 1 + _NEAR_TIE
        return is_wrong

    def _step_pays(self, minute: int, limit_w: float) -> float:
        """The month's saving from the last `STEP_W` up to `limit_w`, divided by its charge."""
        wall = self._clock.wall(np.array([minute]))
        today = (wall // DAY_MIN).astype("M8[D]")
        next_month = today.astype("M8[M]") + np.timedelta64(1, "M")
        days_left = (next_month.astype("M8[D]") - today).astype(np.int64)
        costs = self._daily_costs(minute, np.array([limit_w - STEP_W, limit_w]))
        saving = float((costs[0] - costs[1]) * days_left[0])
        return saving / (self._demand.price_per_kw * STEP_W / 1000)

    def _daily_costs(self, minute: int, limit_w: Floats) -> Floats:
        """The cost of the history's mean day under each limit, with another such day after it."""
        site, now = self._site, np.array([minute])
        starts = minute - self._clock.wall(now) % _HOUR_MIN + np.arange(0, DAY_MIN, _HOUR_MIN)
        hourly = PriceList(site, self._clock, now).means(starts[None], np.array(_HOUR_MIN))
        days = PastDays(self._history, now - 1)
        first_min = (starts - (minute - 1) + SAMPLE_MIN // 2)[:, None]
        sampled = days.minutes(first_min, SAMPLE_MIN, _HOUR_MIN // SAMPLE_MIN)
        load_w, pv_w = (
            rounded_mean(mean(sampled).sum(1), days.count) for mean in (days.load_w, days.pv_w)
        )

        prices = hourly._replace(buy=hourly.buy.T[..., None], sell=hourly.sell.T[..., None])
        rules = Rules.at(site, prices).under(limit_w[:, None])
        used_w = np.where(rules.curtails_pv, 0.0, pv_w[:, None, None]).repeat(len(limit_w), axis=1)
        net_w, length_min = load_w[:, None, None] - used_w, np.array(float(_HOUR_MIN))
        stage_costs = stage_cost(
            site, rules, prices, clip_net(net_w.astype(np.float64)), used_w, length_min
        )
        over_kwh = np.maximum(0, net_w - rules.max_import_w) * _HOUR_MIN * KWH_PER_WATT_MINUTE
        costs: Floats = ((prices.barrier - prices.buy) * over_kwh).sum(axis=0)[:, 0]

        range_kwh = site.battery.max_kwh - site.battery.floor_kwh
        start_kwh = charge_kwh(site.battery, length_min)[None]
        marginal = Pieces.flat(np.zeros(len(limit_w)), range_kwh)
        for stage in range(2 * len(starts) - 1, -1, -1):
            cost = Pieces(*(each[stage % len(starts)] for each in stage_costs))
            both = convolve(marginal, cost)
            if stage < len(starts):
                costs -= (both.total(start_kwh) - cost.total(start_kwh))[:, 0]
            marginal = clip_to_range(both, start_kwh, range_kwh)
        return costs
