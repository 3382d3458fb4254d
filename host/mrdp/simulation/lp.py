"""A linear program (LP) over blocks of minutes, whose duals price the peaks and the taper.

Each block runs a convex combination of candidate schedules. `Response` generates better schedules
from the LP's duals until little gain is left (column generation). So the plant's rules need not be
repeated here as constraints.
"""

from typing import NamedTuple

import numpy as np
from highspy import Highs, HighsModelStatus
from scipy import sparse

from mrdp.arrays import Floats, Ints
from mrdp.clock import WATT_MINUTES_PER_KWH
from mrdp.pricing.battery_losses import Taper, start_in_range_kwh
from mrdp.pricing.demand_charge import Months, window_starts
from mrdp.pricing.power_flows import PowerFlows
from mrdp.simulation.response import Response
from mrdp.site import Battery, Site
from mrdp.site.demand import DIVISORS_OF_AN_HOUR

_USUAL_BLOCKS = 3500
_MOST_BLOCKS = 14_000
_TAPER_LINES = 3
_MOST_ROUNDS = 40
_GAP_OF_SAVING = 1e-4
_SOLVER_TOLERANCE = 1e-7
_PRIMAL_SIMPLEX = ("simplex_strategy", 4)  # new columns leave the last solution feasible


class _Rows(NamedTuple):
    """A number for each row of the LP, grouped by the kind of constraint."""

    convexity: Floats  # the weights of a block's schedules add up to 1
    energy: Floats  # what a block draws is what the cells lose
    peak: Floats  # a window imports no more than its month's peak
    taper: Floats  # a block ends under each of the taper's lines


class LinearProgram:
    """The variables are the energy at each block's edges, each month's peak, and the weights.

    Energies are in kWh. Money is in units of the highest price, to suit the solver's tolerances.
    """

    def __init__(self, site: Site, load_w: Floats, flows: PowerFlows, wall_minutes: Ints) -> None:
        self._flows = flows
        self._response = Response(site, load_w, flows)
        demand = site.tariff.demand
        window_min, block_min = _lengths_min(demand.minutes if demand else 60, len(flows))
        self._starts = window_starts(wall_minutes, block_min)
        self._lengths_min = np.diff(self._starts, append=len(flows))
        windows, months = window_starts(wall_minutes, window_min), Months(wall_minutes)
        self._window_of_block = np.searchsorted(windows, self._starts, side="right") - 1
        self._month_of_window = np.searchsorted(months.starts, windows, side="right") - 1

        price_per_kw = demand.price_per_kw if demand else 0.0
        dearest = np.abs([flows.import_price, flows.export_price]).max()
        self._unit = float(max(dearest, price_per_kw / 1000)) or 1.0
        self._peak_prices = months.shares * price_per_kw * 60 / window_min / self._unit
        self._taper_lines, self._taper_kwh = _taper_lines(site.battery, self._lengths_min)

        blocks = len(self._starts)
        limits = _Rows(np.ones(blocks), np.zeros(blocks), np.zeros(len(windows)), self._taper_kwh)
        self._row_ends = np.cumsum([len(kind) for kind in limits])
        self._duals = np.zeros(self._row_ends[-1])
        highs = np.concatenate(limits)
        lows = np.where(np.arange(len(highs)) < 2 * blocks, highs, -np.inf)
        self._highs = Highs()  # type: ignore[no-untyped-call]
        self._highs.silent()
        self._highs.setOptionValue(*_PRIMAL_SIMPLEX)
        empty = np.zeros(0, np.int32)
        self._highs.addRows(len(highs), lows, highs, 0, empty, empty, np.zeros(0))
        self._add_energies_and_peaks(site.battery)

    def solve(self) -> None:
        """Call this once, before asking for prices."""
        self._generate_columns()
        self._highs.clear()  # its memory would otherwise wait for the garbage collector

    def _generate_columns(self) -> None:
        costs, schedules = self._schedules(np.zeros(len(self._flows)))
        idle_cost = None
        for _ in range(_MOST_ROUNDS):
            self._add_columns(costs, schedules, np.zeros(len(costs)), np.full(len(costs), np.inf))
            self._highs.run()
            if self._highs.getModelStatus() != HighsModelStatus.kOptimal:
                return  # the previous duals give a looser bound, but a valid one
            self._duals = np.array(self._highs.getSolution().row_dual)
            cost = self._highs.getObjectiveValue()
            idle_cost = cost if idle_cost is None else idle_cost

            value = self._prices().energy.repeat(self._lengths_min)
            cell_w, _ = self._response.to(value, self._flows.import_price + self.import_extra())
            costs, schedules = self._schedules(cell_w)
            gains = np.maximum(self._duals @ schedules - costs, 0)
            slight = _GAP_OF_SAVING * (idle_cost - cost) / len(gains) + _SOLVER_TOLERANCE
            if gains.mean() <= slight:
                return
            costs, schedules = costs[gains > slight], schedules[:, gains > slight]

    def import_extra(self) -> Floats:
        """The demand charge as a surcharge per kWh imported in the minutes that set the peaks."""
        extra = np.maximum(self._prices().peak, 0)
        # Scale down where the solver's rounding would allocate more than the month's charge.
        shared, due = np.bincount(self._month_of_window, extra), self._unit * self._peak_prices
        extra *= np.divide(due, shared, np.ones_like(due), where=shared > due)[
            self._month_of_window
        ]
        return extra[self._window_of_block].repeat(self._lengths_min)

    def taper_prices(self, part: slice) -> tuple[Floats, float]:
        """The taper's multipliers, for the blocks that start within `part`.

        Returns the price of holding a kWh at each boundary between minutes, and the most that a run
        which obeys the taper can pay at those prices.
        """
        counts = (part.start <= self._starts) & (self._starts < part.stop)
        prices = (np.maximum(self._prices().taper, 0).reshape(-1, len(counts)) * counts).ravel()
        holding = np.zeros(len(self._flows) + 1)
        holding[np.append(self._starts, -1)] = prices @ self._taper_lines
        return holding, float(prices @ self._taper_kwh)

    def _prices(self) -> _Rows:
        return _Rows(*np.split(-self._unit * self._duals, self._row_ends[:-1]))

    def _add_energies_and_peaks(self, battery: Battery) -> None:
        blocks, months = len(self._starts), len(self._peak_prices)
        rows = [
            [sparse.csr_array((blocks, blocks + 1)), None],
            [_end_less_start(np.ones(blocks)), None],
            [None, -sparse.eye_array(months, format="csr")[self._month_of_window]],
            [self._taper_lines, None],
        ]
        counts, start_kwh = (1, blocks, months), start_in_range_kwh(battery)
        self._add_columns(
            np.append(np.zeros(blocks + 1), self._peak_prices),
            sparse.block_array(rows, format="csc"),
            np.repeat([start_kwh, battery.floor_kwh, 0], counts),
            np.repeat([start_kwh, battery.max_kwh, np.inf], counts),
        )

    def _schedules(self, cell_w: Floats) -> tuple[Floats, sparse.csc_array]:
        """Each block's cost and LP column, if it runs at these cell powers."""
        ac_w = self._response.curve.ac_w(cell_w)
        costs = (self._flows.bill(ac_w) + self._response.wear.at(cell_w)) / self._unit
        powers_w = [cell_w, np.maximum(self._flows.grid_w(ac_w), 0)]
        energies_kwh = np.add.reduceat(powers_w, self._starts, axis=1) / WATT_MINUTES_PER_KWH
        blocks = np.arange(len(self._starts))
        rows = [blocks, self._row_ends[0] + blocks, self._row_ends[1] + self._window_of_block]
        entries = np.append(np.ones(len(blocks)), energies_kwh)
        places, shape = (np.ravel(rows), np.tile(blocks, 3)), (self._row_ends[-1], len(blocks))
        return np.add.reduceat(costs, self._starts), sparse.csc_array((entries, places), shape)

    def _add_columns(
        self, costs: Floats, columns: sparse.csc_array, lows: Floats, highs: Floats
    ) -> None:
        entries = columns.nnz, columns.indptr[:-1], columns.indices, columns.data
        self._highs.addCols(len(costs), costs, lows, highs, *entries)


def _lengths_min(window_min: int, run_min: int) -> tuple[int, int]:
    """The lengths of a demand window and of a block, which divides it.

    A long run merges windows. That is a valid relaxation: their mean cannot exceed the peak either.
    """
    joined = (n for n in DIVISORS_OF_AN_HOUR if n % window_min == 0)
    window_min = next(n for n in joined if n * _MOST_BLOCKS >= run_min)
    parts = (n for n in DIVISORS_OF_AN_HOUR if window_min % n == 0)
    return window_min, next((n for n in parts if n * _USUAL_BLOCKS >= run_min), window_min)


def _end_less_start(start_weights: Floats) -> sparse.csr_array:
    """A row for each block: the energy at its end, less a share of that at its start."""
    shape = len(start_weights), len(start_weights) + 1
    diagonals = [-start_weights, np.ones_like(start_weights)]
    return sparse.diags_array(diagonals, offsets=[0, 1], shape=shape, format="csr")


def _taper_lines(battery: Battery, lengths_min: Ints) -> tuple[sparse.csr_array, Floats]:
    """The taper as linear constraints: their rows and their upper limits.

    Each limits a block's gain to that of charging at full rate for a while, and tapering after.
    """
    taper = Taper.of(battery)
    if taper is None:
        return sparse.csr_array((0, len(lengths_min) + 1)), np.zeros(0)
    limit_kwh = max(taper.limit_kwh, battery.initial_kwh)  # a battery may wait above its range
    full_rate_min = np.arange(_TAPER_LINES)[:, None] * lengths_min // _TAPER_LINES
    left = (1 - taper.share) ** (lengths_min - full_rate_min)
    limits_kwh = limit_kwh - left * (limit_kwh - full_rate_min * battery.max_charge_kw / 60)
    return sparse.vstack([_end_less_start(line) for line in left], "csr"), limits_kwh.ravel()
