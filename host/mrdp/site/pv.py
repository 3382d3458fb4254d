"""The [pv] section: where the PV forecast comes from."""

from pydantic import InstanceOf, ValidationInfo, field_validator

from mrdp.data import ForecastRows
from mrdp.data.dated.forecast_file import read_forecast
from mrdp.site.checks import Section
from mrdp.site.feed import PvFeed
from mrdp.site.source import named_file


class Pv(Section):
    """`forecast` is written as a path, and validated into that file's rows."""

    forecast: InstanceOf[ForecastRows] | None = None
    feed: PvFeed | None = None

    @field_validator("forecast", mode="before")
    @classmethod
    def _read_forecast(cls, value: object, info: ValidationInfo) -> ForecastRows | None:
        if value is None or isinstance(value, ForecastRows):
            return value
        return read_forecast(*named_file(value, info, "weather.csv"))

    @property
    def is_expected(self) -> bool:
        return self.forecast is not None or self.feed is not None

    @property
    def notes(self) -> list[str]:
        return [] if self.forecast is None else self.forecast.notes
