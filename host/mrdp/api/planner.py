"""The built-in controller, for a simulation loop that the user runs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, tzinfo
from math import isnan, nan
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from mrdp import control
from mrdp.api.input_checks import checked_measurement, unit_warnings
from mrdp.api.measurement import Measurement
from mrdp.api.messages import reworded, rewording_errors, warn
from mrdp.api.reading import AnyPath, home_of, site_of
from mrdp.clock import DAY_MIN, END_MINUTE, WEEK_MIN
from mrdp.control import Command
from mrdp.controllers import CONTROLLERS, check_controller
from mrdp.data import Series
from mrdp.data.home.collect import MAX_SPAN_DAYS
from mrdp.data.home.power_series import MAX_INTERVAL_MIN
from mrdp.data.zones import clock_of_index, index_of
from mrdp.device.core import Core
from mrdp.errors import InputError
from mrdp.provision.setup import Setup
from mrdp.simulation.case import Case
from mrdp.simulation.installation import Installation
from mrdp.site import Site
from mrdp.spec import CONSTANTS, ENUMS

_RESOLUTION_WH = 0.001  # The core counts energy in mWh.
_GAUGE_STEP = 0.01  # A gauge of whole percents may rightly stay still for this share of capacity.
_UNPRICED = (
    "The Planner has no dated price for some of its minutes, and plans on the site's periods "
    "there. Give it the prices of the whole run, in `history` or in the site's file."
)
_IMPLAUSIBLE_ENERGY = (
    "energy_wh moved faster than the battery of the Planner's site can, so it plans on its own "
    "estimate for a few minutes. Give the site your battery's rates."
)


class Planner:
    """The controller that runs on the boards, to step from a simulator of your own.

    Parameters
    ----------
    site
        A site file or a `Site`. Its prices and PV forecast arrive as they are published.
    history
        A home, as for `simulate`. It learns from the rows before the first decision, and never
        sees later demand or PV. Later prices reach it as they are published. With no history, it
        follows the self-consumption rule for a day.
    controller
        "stochastic", "mrdp", "dp" or "self-consumption".
    """

    def __init__(
        self,
        site: Site | AnyPath | None = None,
        history: pd.DataFrame | None = None,
        controller: str = CONTROLLERS[0],
    ) -> None:
        self._controller = check_controller(controller)
        self._site = site_of(site)
        self._history: Series | None = None
        self._zone: tzinfo | None = ZoneInfo(self._site.timezone) if self._site.timezone else None
        self._reword: Callable[[str], str] = reworded
        if history is not None:
            self._site, self._history, self._zone, self._reword = home_of(history, self._site)
        self._installation: Installation | None = None
        self._last = control.Measurement(0, nan, nan, nan)
        self._band = Command(0, 0)
        self._ignored_wh = 0.0
        self._priced_until = END_MINUTE
        self._warned: set[str] = set()

    def decide(self, time: datetime | str, energy_wh: float, load_w: float, pv_w: float) -> Command:
        """Decide the battery's power for the minute that starts at `time`.

        Parameters
        ----------
        time
            A whole minute, from 1 to 60 minutes after that of the previous call.
        energy_wh
            The energy in the battery now, in Wh.
        load_w, pv_w
            Mean demand and PV since the previous call, in W and both positive. NaN if unknown.

        Returns
        -------
        Command
            The band of AC battery power, in W, within which to follow the net load.
            Discharging is positive.
        """
        stamp = _stamp_of(time)
        if self._installation is None and self._history is None:
            self._zone = self._zone or stamp.tz
        now = checked_measurement(self._site, self._minute_of(stamp), energy_wh, load_w, pv_w)
        last, elapsed_min = self._last, now.minute - self._last.minute
        if self._installation is None:
            self._installation, notes = self._install(now.minute)
            warn([*notes, *unit_warnings(self._site, now)])
        elif not 0 < elapsed_min <= MAX_INTERVAL_MIN:
            raise InputError(
                f"{stamp} is {elapsed_min:,} minutes after the last decision, and must be from 1 "
                f"to {MAX_INTERVAL_MIN}. For another run, make another Planner."
            )
        else:
            for done in range(1, elapsed_min):
                between_wh = last.energy_wh + (now.energy_wh - last.energy_wh) * done / elapsed_min
                self._step(now._replace(minute=last.minute + done, energy_wh=between_wh))
        self._step(now)
        warn(self._new_warnings())
        return self._band

    def step(self, measurement: Measurement, /) -> Command:
        """`decide` with the `Controller` interface, so that your own controller can wrap it."""
        return self.decide(measurement.time, *measurement[1:])

    def _step(self, now: control.Measurement) -> None:
        """Plan a minute. A battery that stays still against its band was overruled by the user."""
        assert self._installation
        low_w, high_w, net_w = *self._band[:2], now.load_w - now.pv_w
        told_w = max(-low_w, high_w) if isnan(net_w) else abs(min(max(net_w, low_w), high_w))
        is_still = abs(now.energy_wh - self._last.energy_wh) < _RESOLUTION_WH
        self._ignored_wh = self._ignored_wh + told_w / 60 if is_still else 0.0
        was_obeyed = self._ignored_wh < _GAUGE_STEP * 1000 * self._site.battery.capacity_kwh
        self._last, self._band = now, self._installation.step(now, was_obeyed=was_obeyed)

    def _new_warnings(self) -> list[str]:
        conditions = {
            _UNPRICED: self._last.minute >= self._priced_until,
            _IMPLAUSIBLE_ENERGY: self._band.flags & ENUMS["flag"]["FLAG_BAD_ENERGY"],
        }
        new = [
            warning
            for warning, holds in conditions.items()
            if holds and warning not in self._warned
        ]
        self._warned.update(new)
        return new

    def _minute_of(self, stamp: pd.Timestamp) -> int:
        if stamp.tz is None and self._zone:
            placed = stamp.tz_localize(self._zone, ambiguous="NaT", nonexistent="NaT")
            if not isinstance(placed, pd.Timestamp):
                raise InputError(f"The clocks change at {stamp}. Give times with their time zone.")
            stamp = placed
        elif stamp.tz and not self._zone:
            raise InputError(
                f"{stamp} has a time zone, and the times before it had none. "
                "Give the site a timezone."
            )
        minute, rest_s = divmod(stamp.timestamp(), 60)
        if rest_s or not CONSTANTS["FIRST_MINUTE"] + DAY_MIN <= minute < END_MINUTE:
            raise InputError(f"{stamp} must be a whole minute between February 1970 and 2099.")
        return int(minute)

    def _install(self, minute: int) -> tuple[Installation, list[str]]:
        history = self._history or self._no_history(minute)
        before = history.between(history.start_minute, minute)
        if before.end_minute != minute:
            before = _blank(history, min(before.start_minute, minute), minute, before)
        with rewording_errors():
            setup = Setup.trained(self._site, before)
            ahead = _blank(history, minute, _end_of_site_data(setup.site, minute))
            case = Case(setup.site, ahead, setup.model, setup.past_load_w, setup.past_pv_w)
            installation = Installation(Core(), case, setup.tables(self._controller))
        if dated := setup.site.tariff.dated:
            is_unpriced = np.isnan(dated.at(ahead.minutes, ahead.clock)).all(axis=0)
            self._priced_until = minute + int(np.append(is_unpriced, True).argmax())
        return installation, [self._reword(note) for note in setup.notes]

    def _no_history(self, minute: int) -> Series:
        clock = clock_of_index(index_of(np.array([minute]), self._zone))
        return Series("home", minute, np.empty(0), np.empty(0), np.empty(0, bool), clock)


def _stamp_of(time: datetime | str) -> pd.Timestamp:
    with suppress(ValueError, TypeError):
        # pandas would guess at the order of 09/07/2013.
        moment = datetime.fromisoformat(time) if isinstance(time, str) else time
        if isinstance(stamp := pd.Timestamp(moment), pd.Timestamp):  # NaT is not.
            return stamp
    raise InputError(f"{time!r} is not a time. Give a Timestamp, a datetime or ISO 8601.")


def _blank(like: Series, start_minute: int, end_minute: int, known: Series | None = None) -> Series:
    """A series of NaN over these minutes, which starts with `known` if that is given."""
    load_w, pv_w = np.full((2, end_minute - start_minute), nan)
    filled = np.zeros(len(load_w), bool)
    if known:
        part = slice(len(known))
        load_w[part], pv_w[part], filled[part] = known.load_w, known.pv_w, known.filled
    return replace(like, start_minute=start_minute, load_w=load_w, pv_w=pv_w, filled=filled)


def _end_of_site_data(site: Site, minute: int) -> int:
    """The minute after which the site's price and forecast files can affect no plan.

    Prices are forecast from the last week of rows, so the files matter beyond their last row.
    """
    files = [rows for rows in (site.tariff.dated, site.pv.forecast) if rows and len(rows.minutes)]
    last = max([minute, *(int(rows.minutes.max()) for rows in files)])
    return min(last + 2 * WEEK_MIN, minute + MAX_SPAN_DAYS * DAY_MIN)
