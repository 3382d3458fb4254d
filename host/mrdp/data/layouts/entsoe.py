"""ENTSO-E's XML of prices: numbered points, of which a missing one repeats the one before."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from mrdp.data.tables.input_files import InputFile
from mrdp.data.tables.sheet import Sheet, check_cells, listed
from mrdp.data.tables.table import DataTable, rearranged
from mrdp.errors import InputError

_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def entsoe_tables(source: InputFile, root: Element) -> list[DataTable]:
    """Where several auctions cover one time, the first in sequence counts."""
    if root.find(".//price.amount") is None:
        return []
    every = sorted(root.iter("TimeSeries"), key=lambda series: series.findtext(_SEQUENCE) or "")
    rows: list[list[str]] = []
    covered: set[tuple[str, str]] = set()
    try:
        for series in every:
            area = series.findtext("in_Domain.mRID") or ""
            for period in series.iter("Period"):
                span = area, period.findtext("timeInterval/start", "")
                if span not in covered:
                    covered.add(span)
                    for start, price in _prices(period):
                        rows.append([start, area, price])
                        check_cells(source, 3 * len(rows))
    except (ValueError, OverflowError, TypeError):
        raise InputError(f"{source} has a period that cannot be read. Export it again.") from None
    currency = root.findtext(".//currency_Unit.name") or "EUR"
    sheet = Sheet(source, listed(rows), is_typed=True)
    return [rearranged(sheet, ("interval start", "area", f"price ({currency}/MWh)"), sheet.rows)]


def _prices(period: Element) -> Iterator[tuple[str, str]]:
    start, end = (
        datetime.fromisoformat(period.findtext(f"timeInterval/{edge}", "").strip())
        for edge in ("start", "end")
    )
    minutes = re.fullmatch(r"\s*PT([1-9]\d?)M\s*", period.findtext("resolution", ""))
    if minutes is None:
        raise ValueError(period)
    step = timedelta(minutes=int(minutes[1]))
    points = {
        int(point.findtext("position", "")): point.findtext("price.amount", "")
        for point in period.iter("Point")
    }
    price = ""
    for index in range((end - start) // step):
        price = points.get(index + 1, price)
        yield (start + index * step).isoformat(), price
