"""A made-up home, and the means to write it as an export. `sources` has the layouts."""

import io
import tarfile
import zipfile
from typing import NamedTuple

import numpy as np
import pandas as pd
from openpyxl import Workbook

DMY, MDY, ISO, DOTS = "%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M"


class KnownHome:
    """Whole days of demand and PV in W, with a battery that some layouts show."""

    def __init__(self, seed, zone, step_min, first_day):
        random = np.random.default_rng(seed)
        first = pd.Timestamp(first_day)
        self.zone, self.step_min = zone, step_min
        edges = pd.date_range(first, first + pd.Timedelta(days=3), freq=f"{step_min}min", tz=zone)
        self.start, self.end = edges[:-1], edges[1:]
        hour, count = np.asarray(self.start.hour + self.start.minute / 60), len(self.start)
        sun = np.maximum(1 - ((hour - 12.5) / 6) ** 2, 0)
        # Multiples of 12 W are whole Wh in any interval.
        self.load = 12.0 * random.integers(15, 120, count)
        self.pv = 12.0 * (sun * random.integers(200, 400, count)).round()
        self.grid = self.load - self.pv
        self.imports, self.exports = self.grid.clip(0), (-self.grid).clip(0)
        self.battery = self.grid.clip(-600, 600)  # Discharge is positive.
        self.rest = self.grid - self.battery
        self.by_day = (hour >= 7) & (hour < 22)

    def wh(self, power_w):
        return (power_w * self.step_min / 60).round(6)

    def kwh(self, power_w):
        return (self.wh(power_w) / 1000).round(6)

    def total(self, power_w, first=1234.0):
        """A register's reading at each start, and at the last end."""
        return (first + np.concatenate([[0], np.cumsum(self.kwh(power_w))])).round(6)

    def today(self, power_w):
        """A counter that starts again each midnight, at each start and at the last end."""
        days = (np.cumsum(day) for _, day in self.days(self.kwh(power_w)))
        return np.concatenate([[0], *days]).round(6)

    @property
    def with_battery(self):
        """Its charge and discharge, and the import and export that are left."""
        return [power_w.clip(0) for power_w in (-self.battery, self.battery, self.rest, -self.rest)]

    @property
    def edges(self):
        return self.start.append(self.end[-1:])

    def days(self, values):
        """Each date, with its values."""
        dates = self.start.normalize()
        return [(date, values[dates == date]) for date in dates.unique()]


class Export(NamedTuple):
    """`knows` is what the file tells: all, only the net power, or only the demand."""

    write: object
    zone: str
    step_min: int
    knows: str
    name: str
    follows_clock: bool


EXPORTS = {}


def export(zone, step_min, knows="all", name="export.csv", follows_clock=True):
    def register(write):
        EXPORTS[write.__name__] = Export(write, zone, step_min, knows, name, follows_clock)
        return write

    return register


def at(stamps, spelling):
    return stamps.strftime(spelling)


def utc(stamps, spelling="%Y-%m-%dT%H:%M:%S.000Z"):
    return stamps.tz_convert("UTC").strftime(spelling)


def iso(stamps):
    return [stamp.isoformat() for stamp in stamps]


def epoch(stamps):
    return [int(stamp.timestamp()) for stamp in stamps]


def table(header, *columns, sep=",", above=""):
    """CSV with the header as it is given. Semicolons go with decimal commas."""
    rows = pd.DataFrame(dict(enumerate(c if np.isscalar(c) else list(c) for c in columns)))
    decimal = "," if sep == ";" else "."
    return f"{above}{header}\n" + rows.to_csv(index=False, header=False, sep=sep, decimal=decimal)


def interleaved(*tables):
    header, *_ = tables[0].splitlines()
    rows = zip(*(each.splitlines()[1:] for each in tables), strict=True)
    return "\n".join([header, *(row for group in rows for row in group)])


def stacked(*tables):
    return tables[0] + "".join(each.partition("\n")[2] for each in tables[1:])


def workbook(**sheets):
    book, content = Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(content)
    return content.getvalue()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def tarred(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return content.getvalue()


def blank(values, where):
    return np.where(where, np.nan, values)
