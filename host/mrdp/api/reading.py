"""Reads homes and sites, from files or from the user's own objects."""

from collections.abc import Callable
from dataclasses import replace
from datetime import tzinfo
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypedDict, Unpack
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from mrdp.api.messages import for_columns_of_prices, for_reading, reworded, rewording_errors, warn
from mrdp.arrays import Bools
from mrdp.data import ReadOptions, Series, load_house
from mrdp.data.frames import read_frame
from mrdp.data.gaps import runs
from mrdp.data.synthetic import synthetic_house
from mrdp.data.zones import index_of, zone_like
from mrdp.errors import InputError
from mrdp.site import Site, load_site
from mrdp.site.checks import suggest

AnyPath = str | PathLike[str]

_NOTES_ON_THE_CLOCK = ("The stamps are UTC", "The stamps keep the time of", "PV is centred on")


class Options(TypedDict, total=False):
    """The fields of `ReadOptions`."""

    time_column: str
    load_column: str
    pv_column: str
    grid_column: str
    battery_column: str
    unit: str
    pv_unit: str
    energy: str
    stamps: str
    date_order: str
    decimal: str
    encoding: str
    flip_pv: bool
    timezone: str
    file_timezone: str
    pv_data: AnyPath


def read(path: AnyPath, house: str | int | None = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Read a meter's or a portal's export, as the commands read `--data`.

    Parameters
    ----------
    path
        A file, a folder or an archive.
    house
        Which house, where there are several.
    **options
        The commands' reading options, such as `timezone="Europe/Berlin"` or `unit="kWh"`.

    Returns
    -------
    DataFrame
        Mean demand `load_w` and PV `pv_w`, in W, in each minute, indexed by its start. Both are
        NaN through a gap of over an hour. The index has a time zone if the file or `timezone`
        gives one. `attrs` says how the file was read. Each guess also issues a warning.
    """
    reading, name = _read_options(options), None if house is None else str(house)
    with rewording_errors(for_reading):
        series = load_house(_path(path), name, reading)
    series = replace(series, warnings=tuple(map(for_reading, series.warnings)))
    frame = _frame_of(series, reading.timezone)
    warn(frame.attrs["warnings"])
    return frame


def synthetic_home(house: str | int = 26, timezone: str | None = None) -> pd.DataFrame:
    """Generate two synthetic years, 2013 and 2014, in the form that `read` returns.

    Parameters
    ----------
    house
        Seeds the generator: the same name always gives the same home.
    timezone
        The home's IANA time zone, such as "Europe/Berlin". By default the index has none.

    Returns
    -------
    DataFrame
        Mean demand `load_w` and PV `pv_w`, in W, in each minute.
    """
    return _frame_of(synthetic_house(str(house), timezone), timezone)


def read_site(path: AnyPath, **options: Unpack[Options]) -> Site:
    """Read a site file, and the price and forecast files that it names.

    Parameters
    ----------
    path
        A TOML file. docs/reference/site.md gives each key with its unit.
    **options
        The options of `read`, applied to these files.

    Returns
    -------
    Site
        It is immutable: `Site.replace` makes a changed copy.
    """
    with rewording_errors():
        return load_site(_path(path), _read_options(options))


def site_of(site: Site | AnyPath | None) -> Site:
    if isinstance(site, dict):
        raise InputError("A site is a file or a Site. Use mrdp.Site().replace(**keys).")
    if not isinstance(site, Site | str | PathLike | None):
        raise InputError(
            f"`site` is a file or a Site, not a {type(site).__name__}. Name the other arguments, "
            "as in controller=... or history=..."
        )
    return site if isinstance(site, Site) else Site() if site is None else read_site(site)


class HomeData(NamedTuple):
    """A user's frame as a series, with the site that it runs on.

    `site` includes the frame's price columns. `zone` is None if the home's clock is naive. `reword`
    adapts messages to where the prices came from.
    """

    site: Site
    series: Series
    zone: tzinfo | None
    reword: Callable[[str], str]


def home_of(frame: pd.DataFrame, site: Site) -> HomeData:
    attrs = getattr(frame, "attrs", {})
    series, prices = read_frame(frame, site.timezone, str(attrs.get("house", "home")))
    if prices and site.tariff.dated:
        raise InputError("The frame has columns of prices, and the site a file of them. Keep one.")
    own_zone = pd.DatetimeIndex(frame.index).tz
    filled = series.filled | _filled_in_reading(series, attrs.get("filled", {}), bool(own_zone))
    series = replace(series, filled=filled, synthetic=bool(attrs.get("synthetic")))
    zone = ZoneInfo(site.timezone) if site.timezone else own_zone
    if prices:
        with rewording_errors(for_columns_of_prices):
            notes, site = site.notes, site.replace(tariff={"prices": prices})
        for note in (note for note in notes if note not in site.notes):
            site.remark(note)
    return HomeData(site, series, zone, for_columns_of_prices if prices else reworded)


def notes_of_reading(frame: pd.DataFrame, site: Site) -> list[str]:
    """The warnings of `read`, less those about the time zone if the site has since set one."""
    is_settled = site.timezone and pd.DatetimeIndex(frame.index).tz
    notes = frame.attrs.get("warnings", ())
    return [note for note in notes if not (is_settled and note.startswith(_NOTES_ON_THE_CLOCK))]


def _filled_in_reading(series: Series, gaps: dict[str, int], is_aware: bool) -> Bools:
    """Which minutes `read` filled in. Training skips them, as it does on the command line."""
    shown = series.minutes if is_aware else series.clock.wall(series.minutes)
    minutes = [
        int(first.timestamp()) // 60 + np.arange(length_min)
        for first, length_min in zip(map(pd.Timestamp, gaps), gaps.values(), strict=True)
        if bool(first.tz) == is_aware
    ]
    filled: Bools = np.isin(shown, np.concatenate([shown[:0], *minutes])) & ~np.isnan(series.load_w)
    return filled


def _frame_of(series: Series, timezone: str | None) -> pd.DataFrame:
    zone: tzinfo | None = ZoneInfo(timezone) if timezone else None
    notes = list(series.warnings)
    if not (zone or series.clock.naive):
        zone = zone_like(series.clock, series.start_minute, series.end_minute)
        if zone is None:
            raise InputError("The file's offsets match no time zone. Set `timezone` to the home's.")
        if isinstance(zone, ZoneInfo):
            notes.append(f"The stamps keep the time of {zone}. Set `timezone` to name the home's.")
    frame = pd.DataFrame(
        {"load_w": series.load_w, "pv_w": series.pv_w}, index_of(series.minutes, zone)
    )
    frame.attrs = {
        "house": series.name,
        "synthetic": series.synthetic,
        "resolution_min": series.resolution_min,
        "filled": {frame.index[at].isoformat(): int(end - at) for at, end in runs(series.filled)},
        "reading": [f"{topic}: {detail}" for topic, detail in series.reading],
        "warnings": notes,
    }
    return frame


def _path(path: AnyPath) -> Path:
    return Path(path).expanduser()


def _read_options(options: Options) -> ReadOptions:
    known = Options.__annotations__
    for name in options.keys() - known.keys():
        raise TypeError(f"unknown option {name!r}; {suggest(name, known)}")
    texts = {name: str(value) for name, value in options.items() if value is not None}
    pv_data = texts.pop("pv_data", None)
    texts.pop("flip_pv", None)
    with rewording_errors():
        return ReadOptions(
            **texts,
            flip_pv=bool(options.get("flip_pv")),
            pv_data=None if pv_data is None else _path(pv_data),
        )
