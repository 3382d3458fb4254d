"""The reference controller: forecast, plan and decide, for a batch of steps at a time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.control import Command, Measurement
from mrdp.forecast_model import ForecastModel
from mrdp.reference.band import Band
from mrdp.reference.bellman import cost_to_go
from mrdp.reference.check import regret_limit
from mrdp.reference.costs import Rules
from mrdp.reference.decisions import Action, Decision, Rule
from mrdp.reference.history import History, forecast
from mrdp.reference.limiter import Limiter
from mrdp.reference.paths import Paths, stage_ends_min
from mrdp.reference.peak import PeakCheck, limits_w
from mrdp.reference.prices import PriceList
from mrdp.reference.scenarios import ScenarioInputs, Scenarios, clip_net, first_minute
from mrdp.reference.stages import end_min, lay_out, stage_means
from mrdp.reference.weather import Delivered, StoredForecasts
from mrdp.site import Site, SubHorizon

# A batch is cut so that a Bellman step's arrays stay in the processor's cache.
_BATCH_VALUES = 2**17
_BATCH_STEPS = 256


class Reference:
    """A controller that is given a run's samples in advance, and reads only those before a step.

    `load_w` and `pv_w` start at `first_minute`. Where the site has a demand charge, each step takes
    `peaks_w`, the fields of the device's `mrdp_peak`, as it takes the stored energy.
    """

    def __init__(
        self,
        site: Site,
        model: ForecastModel,
        clock: Clock,
        controller: str,
        stages: tuple[SubHorizon, ...],
        first_minute: int,
        load_w: Floats,
        pv_w: Floats,
        weather: Sequence[Delivered] = (),
    ) -> None:
        self._site = site
        self._model = model
        self._clock = clock
        self._controller = controller
        self._horizon = stages
        self._stages = lay_out(site, stages) if controller in ("mrdp", "dp") else []
        history = History(first_minute, np.asarray(load_w, float), np.asarray(pv_w, float))
        self._history = history
        self._inputs = ScenarioInputs(
            history, clock, model.habit_w.astype(np.int64), StoredForecasts(weather)
        )

        lattices = [stage.lattice for stage in self._stages]
        values = max((lattice.top + len(lattice.ac_w) for lattice in lattices), default=1)
        self._batch_steps = min(_BATCH_STEPS, max(1, _BATCH_VALUES // values))

    def forecast(self, minutes: Ints) -> tuple[Floats, Floats]:
        """Demand and PV over the day from each minute, which needs a day of history."""
        if (self._history.days_held(minutes) < 1).any():
            raise ValueError("a forecast needs a day of history")
        return forecast(self._history, self._model, self._clock, minutes, DAY_MIN)

    def regret(
        self,
        minutes: Ints,
        energy_wh: Floats,
        low_w: Floats,
        high_w: Floats,
        peaks_w: Floats | None = None,
    ) -> Floats:
        """What each command costs beyond the best; infinite if the controller cannot give it."""
        regret = np.empty(len(minutes))
        for part, decision in self._decisions(minutes, energy_wh, peaks_w):
            regret[part] = decision.regret(low_w[part, None], high_w[part, None])
        return regret

    def regret_limits(self, minutes: Ints) -> Floats:
        """The most regret that passes at each minute."""
        limits = np.empty(len(minutes))
        for part, prices in self._batches(minutes, len(minutes)):
            limits[part] = regret_limit(self._site, prices.dearest_price)
        return limits

    def has_wrong_peak(
        self, minutes: Ints, energy_wh: Floats, low_w: Floats, high_w: Floats, peaks_w: Floats
    ) -> Bools:
        """Whether each step's reported peak is wrong. Needs every step of a run, from the first."""
        site, history = self._site, self._history
        import_w = np.empty(len(minutes))
        for part, known in self._batches(minutes, len(minutes)):
            rules = Rules.at(site, known.means(minutes[part], np.array(1)))
            load_w = history.load_at(minutes[part])
            pv_w = np.where(rules.curtails_pv, 0.0, history.pv_at(minutes[part]))
            floor_w, _, _, ceiling_w = rules.corners(load_w - pv_w, pv_w)
            most_w = Limiter(site, energy_wh[part]).high_w[:, 0] * site.inverter.follows_load
            wanted_w = np.clip(load_w - pv_w, low_w[part], high_w[part])
            battery_w = np.clip(wanted_w, np.minimum(floor_w, np.maximum(0, most_w)), ceiling_w)
            import_w[part] = load_w - np.minimum(pv_w + battery_w, rules.max_ac_w)
        reviews = self._controller == "stochastic"
        check = PeakCheck(site, self._clock, history)
        return check.is_wrong(minutes, import_w, peaks_w, reviews=reviews)

    def decide(
        self, minutes: Ints, energy_wh: Floats, peaks_w: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The edges of the best band at each minute, in whole watts."""
        bands_w = np.empty((len(minutes), 2))
        for part, decision in self._decisions(minutes, energy_wh, peaks_w):
            bands_w[part] = np.round(np.hstack(decision.best()))
        return bands_w[:, 0], bands_w[:, 1]

    def step(self, measurement: Measurement) -> Command:
        """Decide one minute. The powers come from the run's samples."""
        low_w, high_w = self.decide(
            np.array([measurement.minute]), np.array([measurement.energy_wh])
        )
        return Command(float(low_w[0]), float(high_w[0]))

    def _batches(self, minutes: Ints, most_steps: int) -> Iterator[tuple[slice, PriceList]]:
        """Runs of steps that hold equally many days of history, and know the same prices."""
        days = self._history.days_held(minutes)
        known_until = self._site.tariff.known_until(minutes, self._clock)
        updates = np.flatnonzero(np.diff(days) | np.diff(known_until)) + 1
        cuts = {*range(0, len(minutes), most_steps), *updates.tolist(), len(minutes)}
        for start, end in pairwise(sorted(cuts)):
            yield slice(start, end), PriceList(self._site, self._clock, minutes[start:end])

    def _decisions(
        self, minutes: Ints, energy_wh: Floats, peaks_w: Floats | None
    ) -> Iterator[tuple[slice, Decision]]:
        peaks_w = np.zeros((len(minutes), 2)) if peaks_w is None else peaks_w
        for part, prices in self._batches(minutes, self._batch_steps):
            now, limiter = minutes[part], Limiter(self._site, energy_wh[part])
            if self._controller == "self-consumption" or self._history.days_held(now)[0] < 1:
                yield part, self._rule(now, limiter)
            elif self._controller == "stochastic":
                yield part, self._band(now, limiter, prices, peaks_w[part])
            else:
                yield part, self._action(now, limiter, prices)

    def _rule(self, minutes: Ints, limiter: Limiter) -> Rule:
        has_past = minutes > self._history.first_minute
        last_net_w = np.zeros((len(minutes), 1))
        last_net_w[has_past, 0] = self._history.net_at(minutes[has_past] - 1)
        return Rule(self._site, limiter, last_net_w)

    def _action(self, minutes: Ints, limiter: Limiter, known: PriceList) -> Action:
        site, stages = self._site, self._stages
        leads_min, lengths_min = np.array([(s.lead_min, s.length_min) for s in stages]).T
        prices = known.means(minutes[:, None] + leads_min, lengths_min)
        load_w, pv_w = forecast(self._history, self._model, self._clock, minutes, end_min(stages))
        nets_w = clip_net(stage_means(load_w - pv_w, stages))
        value = cost_to_go(site, stages, prices, nets_w)
        return Action(site, limiter, stages[0].lattice, prices.of_stage(0), nets_w[:, :1], value)

    def _band(self, minutes: Ints, limiter: Limiter, known: PriceList, peaks_w: Floats) -> Band:
        site, wall = self._site, self._clock.wall(minutes)
        ends_min = stage_ends_min(self._horizon, wall, known.published_until_minute - minutes)
        prices = known.means(minutes[:, None] + ends_min[:, :-1], np.diff(ends_min))
        limit_w, limit_now_w = limits_w(site, wall, peaks_w)
        energy_kwh = limiter.usable_kwh[:, 0] + site.battery.min_kwh
        paths = Paths(site, wall, ends_min, prices)
        values = paths.energy_values(Scenarios(self._inputs, minutes), energy_kwh, limit_w)
        now = prices.of_stage(0)
        curtails_pv = np.reshape(Rules.at(site, now).curtails_pv, (-1, 1))
        scenarios_w = first_minute(self._history, minutes, curtails_pv)
        return Band(site, limiter, now, scenarios_w, values, limit_now_w)
