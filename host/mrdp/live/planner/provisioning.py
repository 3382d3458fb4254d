"""Builds a live controller's tables, dated prices and PV forecast, and keeps them up to date."""

from dataclasses import dataclass

import numpy as np

from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.data.dated.prices import LONGEST_MIN
from mrdp.forecast_model import ForecastModel
from mrdp.live.storage.history import History
from mrdp.pricing.forecast import PriceForecast
from mrdp.provision.prices import build_prices
from mrdp.provision.tables import build_tables
from mrdp.provision.target import Target
from mrdp.provision.training import train
from mrdp.provision.weather import WeatherUpdate, empty_part
from mrdp.runtime.feeds.policy import PUBLISHED_AHEAD_MIN
from mrdp.site import Site

_WEATHER_EVERY_MIN = 180
_DAILY_TRAINING_DAYS = 21  # Retrain daily until there is this much history, and then weekly.


def price_forecast_at(site: Site, clock: Clock, minute: int) -> PriceForecast:
    """The prices known at `minute`: published as far as their rows go, and estimated after that."""
    tariff, hour = site.tariff, minute - minute % LONGEST_MIN
    if tariff.dated is None:
        return PriceForecast(tariff, clock, hour)
    due = int(tariff.known_until(np.array([minute]), clock)[0])
    # All of a feed's rows are published. A file may hold a whole year of prices, so its rows count
    # as published only up to `due`.
    ahead = np.arange(hour, hour + PUBLISHED_AHEAD_MIN if tariff.is_fed else due)
    priced = ahead[~np.isnan(tariff.dated.at(ahead, clock)).all(axis=0)]
    return PriceForecast(tariff, clock, int(priced[-1]) + 1 if len(priced) else hour)


@dataclass(frozen=True)
class ControllerInputs:
    """All that a controller is given, apart from its measurements and history."""

    tables: bytes
    prices: bytes | None
    weather: tuple[bytes, ...]

    def send(self, target: Target, installed: "ControllerInputs | None") -> None:
        """Uploads only the parts that differ from `installed`, which the target already has."""
        has_new_tables = installed is None or installed.tables != self.tables
        if has_new_tables:
            target.upload_tables(self.tables)
        if self.prices and (has_new_tables or (installed and installed.prices != self.prices)):
            target.upload_prices(self.prices)
        if installed is None:
            target.add_weather(empty_part())
        if installed is None or installed.weather != self.weather:
            # The target keeps past weather, so later updates need only the last part: the future.
            for part in (
                self.weather if installed is None or not installed.weather else self.weather[-1:]
            ):
                target.add_weather(part)


class Provisioner:
    """Builds `ControllerInputs`. Replace `site` when its prices, PV forecast or reserve change."""

    def __init__(self, site: Site, clock: Clock, controller: str, history: History) -> None:
        self.site = site
        self._clock = clock
        self.controller = controller
        self._history = history
        self._model: ForecastModel | None = None
        self._train_minute = 0
        self._inputs_site = site
        self._inputs: ControllerInputs | None = None
        self._hour = 0
        self._priced_minute = 0
        self._weather_minute = 0
        self.price_forecast = PriceForecast(site.tariff, clock, 0)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._model.notes if self._model else ()

    def inputs_at(self, minute: int) -> ControllerInputs:
        """The inputs for `minute`. They are rebuilt once an hour, and when `site` is replaced."""
        site, old, inputs = self.site, self._inputs_site, self._inputs
        if inputs and site is old and minute // 60 == self._hour:
            return inputs
        if self._model is None or not 0 < self._train_minute - minute <= WEEK_MIN:
            self._model, inputs = train(self._history.series()), None
            is_weekly = self._model.trained_days >= _DAILY_TRAINING_DAYS
            self._train_minute = minute + (WEEK_MIN if is_weekly else DAY_MIN)
        if inputs is None or site.battery != old.battery:
            inputs = None
            tables = build_tables(
                site, self._model, self._clock, minute, self.controller, name="live"
            )
        else:
            tables = inputs.tables
        self._inputs = ControllerInputs(
            tables,
            self._prices(tables, inputs, minute),
            self._weather(inputs if site.pv is old.pv else None, minute),
        )
        self._inputs_site, self._hour = site, minute // 60
        return self._inputs

    def _prices(self, tables: bytes, inputs: ControllerInputs | None, minute: int) -> bytes | None:
        site, last = self.site, self.price_forecast
        self.price_forecast = price_forecast = price_forecast_at(site, self._clock, minute)
        if site.tariff.dated is None:
            return None
        is_same = last.tariff is site.tariff
        is_same = is_same and last.published_until_minute == price_forecast.published_until_minute
        if inputs and is_same and minute < self._priced_minute + DAY_MIN:
            return inputs.prices
        self._priced_minute = minute
        return build_prices(site, self._clock, tables, minute, bulletin=price_forecast)

    def _weather(self, inputs: ControllerInputs | None, minute: int) -> tuple[bytes, ...]:
        if self.site.pv.forecast is None:
            return ()
        if inputs and minute // _WEATHER_EVERY_MIN == self._weather_minute // _WEATHER_EVERY_MIN:
            return inputs.weather
        self._weather_minute = minute
        return tuple(WeatherUpdate.at(self.site, self._clock, minute, with_past=True).parts())
