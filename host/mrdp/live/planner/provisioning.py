"""What a controller is given in a live home, and when each part is out of date."""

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
from mrdp.provision.weather import Delivery, empty_part
from mrdp.site import Site

_WEATHER_EVERY_MIN = 180
_SETTLED_DAYS = 21  # With less history than this, each day's training is worth having.


def price_forecast_at(site: Site, clock: Clock, minute: int) -> PriceForecast:
    """Prices count as published as far as their rows go, and are guessed from there on."""
    tariff, hour = site.tariff, minute - minute % LONGEST_MIN
    if tariff.dated is None:
        return PriceForecast(tariff, clock, hour)
    due = int(tariff.known_until(np.array([minute]), clock)[0])
    # A feed has what it has. A file may hold a year, of which the owner knows only this much.
    ahead = np.arange(hour, max(due, hour + 36 * 60) if tariff.is_fed else due)
    priced = ahead[~np.isnan(tariff.dated.at(ahead, clock)).all(axis=0)]
    return PriceForecast(tariff, clock, int(priced[-1]) + 1 if len(priced) else hour)


@dataclass(frozen=True)
class ControllerInputs:
    """A target that holds one edition needs only the parts in which the next differs."""

    tables: bytes
    prices: bytes | None
    weather: tuple[bytes, ...]

    def send(self, target: Target, held: "ControllerInputs | None") -> None:
        has_new_tables = held is None or held.tables != self.tables
        if has_new_tables:
            target.upload_tables(self.tables)
        if self.prices and (has_new_tables or (held and held.prices != self.prices)):
            target.upload_prices(self.prices)
        if held is None:
            target.add_weather(empty_part())
        if held is None or held.weather != self.weather:
            # The last part has the hours ahead. A target keeps the past that it was given.
            for part in self.weather if held is None or not held.weather else self.weather[-1:]:
                target.add_weather(part)


class Provisioner:
    """Set `site` when its prices, forecast or reserve change."""

    def __init__(self, site: Site, clock: Clock, controller: str, history: History) -> None:
        self.site = site
        self._clock = clock
        self._controller = controller
        self._history = history
        self._model: ForecastModel | None = None
        self._train_minute = 0
        self._made_for = site
        self._edition: ControllerInputs | None = None
        self._hour = 0
        self._priced_minute = 0
        self._weather_minute = 0
        self.bulletin = PriceForecast(site.tariff, clock, 0)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._model.notes if self._model else ()

    def edition(self, minute: int) -> ControllerInputs:
        """Quick, but for once an hour and after news."""
        site, old, edition = self.site, self._made_for, self._edition
        if edition and site is old and minute // 60 == self._hour:
            return edition
        if self._model is None or not 0 < self._train_minute - minute <= WEEK_MIN:
            self._model, edition = train(self._history.series()), None
            is_settled = self._model.trained_days >= _SETTLED_DAYS
            self._train_minute = minute + (WEEK_MIN if is_settled else DAY_MIN)
        if edition is None or site.battery != old.battery:
            edition = None
            tables = build_tables(
                site, self._model, self._clock, minute, self._controller, name="live"
            )
        else:
            tables = edition.tables
        self._edition = ControllerInputs(
            tables,
            self._prices(tables, edition, minute),
            self._weather(edition if site.pv is old.pv else None, minute),
        )
        self._made_for, self._hour = site, minute // 60
        return self._edition

    def _prices(self, tables: bytes, edition: ControllerInputs | None, minute: int) -> bytes | None:
        site, last = self.site, self.bulletin
        self.bulletin = bulletin = price_forecast_at(site, self._clock, minute)
        if site.tariff.dated is None:
            return None
        is_same = last.tariff is site.tariff
        is_same = is_same and last.published_until_minute == bulletin.published_until_minute
        if edition and is_same and minute < self._priced_minute + DAY_MIN:
            return edition.prices
        self._priced_minute = minute
        return build_prices(site, self._clock, tables, minute, bulletin=bulletin)

    def _weather(self, edition: ControllerInputs | None, minute: int) -> tuple[bytes, ...]:
        if self.site.pv.forecast is None:
            return ()
        if edition and minute // _WEATHER_EVERY_MIN == self._weather_minute // _WEATHER_EVERY_MIN:
            return edition.weather
        self._weather_minute = minute
        return tuple(Delivery.at(self.site, self._clock, minute, with_past=True).parts())
