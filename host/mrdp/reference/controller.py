"""The reference controller: forecast, plan and decide, for a batch of steps at a time."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.control import Command, Measurement
from mrdp.forecast_model import ForecastModel
from mrdp.reference.band import Band, energy_value, terminal_value
from mrdp.reference.bellman import cost_to_go
from mrdp.reference.decisions import Action, Decision, Rule
from mrdp.reference.history import History, forecast
from mrdp.reference.limiter import Limiter
from mrdp.reference.prices import PriceList
from mrdp.reference.scenarios import BLEND_LEAD_MIN, Scenarios, clip_net
from mrdp.reference.stages import Stage, end_min, lay_out, stage_means
from mrdp.site import Site, SubHorizon

# A batch is cut so that a Bellman step's arrays stay in the processor's cache.
_BATCH_VALUES = 2**17
_BATCH_STEPS = 256
_MAX_SCENARIOS = 14


class Reference:
    """A controller that is given a run's samples in advance, and reads only those before a step.

    `load_w` and `pv_w` start at `first_minute`. `stages` has every `states_per_kwh` set.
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
    ) -> None:
        self._site = site
        self._model = model
        self._clock = clock
        self._is_stochastic = controller == "stochastic"
        plans = controller != "self-consumption"
        self._stages = lay_out(site, stages, rounds_up=self._is_stochastic) if plans else []
        self._history = History(first_minute, np.asarray(load_w, float), np.asarray(pv_w, float))
        self._prices = PriceList(site.tariff, clock, first_minute, len(load_w))

        lattices = [stage.lattice for stage in self._stages]
        values = max((lattice.top + len(lattice.ac_w) for lattice in lattices), default=1)
        values *= _MAX_SCENARIOS if self._is_stochastic else 1
        self._batch_steps = min(_BATCH_STEPS, max(1, _BATCH_VALUES // values))

    def forecast(self, minutes: Ints) -> tuple[Floats, Floats]:
        """Demand and PV over the day from each minute, which needs a day of history."""
        if (self._history.days_held(minutes) < 1).any():
            raise ValueError("a forecast needs a day of history")
        return forecast(self._history, self._model, self._clock, minutes, DAY_MIN)

    def regret(self, minutes: Ints, energy_wh: Floats, low_w: Floats, high_w: Floats) -> Floats:
        """What each command costs beyond the best; infinite if the controller cannot give it."""
        regret = np.empty(len(minutes))
        for part, decision in self._decisions(minutes, energy_wh):
            regret[part] = decision.regret(low_w[part, None], high_w[part, None])
        return regret

    def decide(self, minutes: Ints, energy_wh: Floats) -> tuple[Floats, Floats]:
        """The edges of the best band at each minute, in whole watts."""
        bands_w = np.empty((len(minutes), 2))
        for part, decision in self._decisions(minutes, energy_wh):
            bands_w[part] = np.round(np.hstack(decision.best()))
        return bands_w[:, 0], bands_w[:, 1]

    def step(self, measurement: Measurement) -> Command:
        """Decide one minute. The powers come from the run's samples."""
        low_w, high_w = self.decide(
            np.array([measurement.minute]), np.array([measurement.energy_wh])
        )
        return Command(float(low_w[0]), float(high_w[0]))

    def _decisions(self, minutes: Ints, energy_wh: Floats) -> Iterator[tuple[slice, Decision]]:
        """In batches whose steps hold equally many days of history."""
        days = self._history.days_held(minutes)
        new_day = np.flatnonzero(np.diff(days)) + 1
        cuts = {*range(0, len(minutes), self._batch_steps), *new_day.tolist(), len(minutes)}
        for start, end in pairwise(sorted(cuts)):
            part = slice(start, end)
            limiter = Limiter(self._site, energy_wh[part])
            if not self._stages or days[start] < 1:
                yield part, self._rule(minutes[part], limiter)
            elif self._is_stochastic:
                yield part, self._band(minutes[part], limiter)
            else:
                yield part, self._action(minutes[part], limiter)

    def _rule(self, minutes: Ints, limiter: Limiter) -> Rule:
        has_past = minutes > self._history.first_minute
        last_net_w = np.zeros((len(minutes), 1))
        last_net_w[has_past, 0] = self._history.net_at(minutes[has_past] - 1)
        return Rule(self._site, limiter, last_net_w)

    def _action(self, minutes: Ints, limiter: Limiter) -> Action:
        site, stages = self._site, self._stages
        prices = self._prices.known_at(minutes, stages)
        nets_w = self._forecast_nets_w(minutes, stages)
        terminal = np.zeros(len(minutes))
        value = cost_to_go(site, stages, prices, lambda t: nets_w[:, t, None], terminal)
        return Action(site, limiter, stages[0].lattice, prices.of_stage(0), nets_w[:, :1], value)

    def _band(self, minutes: Ints, limiter: Limiter) -> Band:
        site, stages = self._site, self._stages
        prices = self._prices.known_at(minutes, stages)
        blended = [stage for stage in stages if stage.lead_min <= BLEND_LEAD_MIN]
        scenarios = Scenarios(self._history, minutes, self._forecast_nets_w(minutes, blended))
        terminal = terminal_value(prices)
        value = cost_to_go(
            site, stages, prices, lambda t: scenarios.of_stage(t, stages[t]), terminal
        )
        worth = energy_value(value, stages[0].lattice, limiter.usable_kwh, terminal)
        return Band(site, limiter, prices.of_stage(0), scenarios.of_first_minute(), worth)

    def _forecast_nets_w(self, minutes: Ints, stages: list[Stage]) -> Floats:
        load_w, pv_w = forecast(self._history, self._model, self._clock, minutes, end_min(stages))
        return clip_net(stage_means(load_w - pv_w, stages))
