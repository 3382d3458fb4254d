"""What a user's controller receives each minute: exactly what the built-in ones can know."""

from bisect import bisect_right
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from mrdp import control
from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN
from mrdp.data import Series
from mrdp.data.zones import index_of
from mrdp.pricing.forecast import PriceForecast
from mrdp.provision.weather import SLOT_MIN, WeatherUpdate
from mrdp.simulation.case import Case

_AHEAD_MIN = 2 * DAY_MIN  # The longest horizon of a built-in controller.
_BETWEEN_PUBLICATIONS_MIN = DAY_MIN + 120  # The longest time between two publications of prices.


class Measurement(control.Measurement):
    """What is known as a minute starts. `simulate` hands one to a controller's `step`.

    Attributes
    ----------
    minute
        The minute that starts now, counted from 1970-01-01 UTC.
    energy_wh
        The energy in the battery now, in Wh.
    load_w, pv_w
        Mean demand and PV over the minute before, in W; NaN if the data has no such minute.

    The properties are worked out when they are asked for, and cost nothing otherwise.
    """

    _run_data: "RunData"

    @property
    def time(self) -> pd.Timestamp:
        """The minute that starts now, on the home's clock."""
        return pd.Timestamp(60 * self.minute, unit="s", tz=self._run_data.zone)

    @property
    def import_price(self) -> float:
        """The price of a kWh imported in the minute that starts now."""
        return self._run_data.prices_now(self.minute)[0]

    @property
    def export_price(self) -> float:
        """What a kWh exported in the minute that starts now earns."""
        return self._run_data.prices_now(self.minute)[1]

    @property
    def prices(self) -> pd.DataFrame:
        """`import_price` and `export_price` per kWh, in each minute of the next 48 hours.

        Where `is_published` is false, they are the forecast that the built-in controllers use.
        """
        return self._run_data.prices_ahead(self.minute)

    @property
    def history(self) -> pd.DataFrame:
        """`load_w` and `pv_w` in each minute of the data before now."""
        return self._run_data.history(self.minute)

    @property
    def pv_forecast(self) -> "pd.Series[float] | None":
        """The site's PV forecast by the half-hour, from a week ago to 58 hours ahead.

        It is in the unit of the forecast file (W or W/m2), and NaN where no forecast has been
        issued yet. None if the site has no forecast.
        """
        return self._run_data.pv_forecast(self.minute)


class RunData:
    """All the data of a run. Each method returns only what is known at the given minute."""

    def __init__(self, case: Case, series: Series, zone: tzinfo | None) -> None:
        self.zone = zone
        self._case = case
        self._series = series
        self._past_length = 0
        self._prices: tuple[int, int, pd.DataFrame] | None = None
        self._forecast: tuple[int, pd.Series[float]] | None = None

    def measurement(self, plain: control.Measurement) -> Measurement:
        measurement = Measurement(*plain)
        measurement._run_data = self
        return measurement

    def prices_now(self, minute: int) -> tuple[float, float]:
        imports, exports = self._case.prices
        index = minute - self._case.start_minute
        return float(imports[index]), float(exports[index])

    def prices_ahead(self, minute: int) -> pd.DataFrame:
        period = self._case.period
        until = int(self._published_until[minute - period.start_minute])
        if self._prices is None or self._prices[0] != until or self._prices[1] > minute:
            tariff = self._case.site.tariff
            minutes = np.arange(minute, minute + _BETWEEN_PUBLICATIONS_MIN + _AHEAD_MIN)
            imports, exports = PriceForecast(tariff, period.clock, until).prices(minutes)
            is_published = (minutes < until) | (tariff.dated is None)
            columns = {
                "import_price": imports,
                "export_price": exports,
                "is_published": is_published,
            }
            self._prices = until, minute, pd.DataFrame(columns, index_of(minutes, self.zone))
        _, first, table = self._prices
        return table.iloc[minute - first : minute - first + _AHEAD_MIN].copy()

    def history(self, minute: int) -> pd.DataFrame:
        """Demand and PV before `minute`.

        Copying them every minute would be slow, so this is a view of a buffer. The buffer is filled
        only up to `minute`, so that the future cannot be read through the view.
        """
        series, length = self._series, minute - self._series.start_minute
        powers_w, frame = self._past
        new = slice(self._past_length, length)
        powers_w[:, new] = series.load_w[new], series.pv_w[new]
        self._past_length = max(self._past_length, length)
        return frame.iloc[:length]

    def pv_forecast(self, minute: int) -> "pd.Series[float] | None":
        case = self._case
        if not case.weather:
            return None
        latest = bisect_right(case.weather, minute, key=lambda update: update.minute) - 1
        if self._forecast is None or self._forecast[0] != latest:
            sent = case.weather[latest].minute
            known = WeatherUpdate.at(case.site, case.period.clock, sent, with_past=True)
            slots = known.start_minute + SLOT_MIN * np.arange(len(known.values))
            values = pd.Series(known.values, index_of(slots, self.zone), name="pv_forecast")
            self._forecast = latest, values
        return self._forecast[1].copy()

    @cached_property
    def _published_until(self) -> Ints:
        period = self._case.period
        return self._case.site.tariff.known_until(period.minutes, period.clock)

    @cached_property
    def _past(self) -> tuple[Floats, pd.DataFrame]:
        """The history's buffer, and a frame over it. Copy-on-write protects it from the user."""
        powers_w = np.full((2, len(self._series)), np.nan)
        index = index_of(self._series.minutes, self.zone)
        return powers_w, pd.DataFrame(powers_w.T, index, ["load_w", "pv_w"], copy=False)
