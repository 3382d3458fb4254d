"""Green Button XML (NAESB ESPI): blocks of readings, linked to the type that says what they are."""

from xml.etree.ElementTree import Element

from mrdp.data.tables.input_files import InputFile
from mrdp.data.tables.sheet import Sheet, listed
from mrdp.data.tables.table import DataTable, rearranged
from mrdp.errors import InputError

_DIRECTIONS = {"1": "usage", "19": "export", "4": "net"}
_UNITS = {"72": "Wh", "38": "W"}
_NAMES = ("interval start", "channel", "value", "house_id")
_LONGEST_S = 3600


def green_button_tables(source: InputFile, root: Element) -> list[DataTable]:
    """Gas, reactive energy and daily sums are left out."""
    if root.find(".//IntervalReading") is None:
        return []
    rows: list[list[str]] = []
    for point, kind, block in _blocks(source, root):
        direction = _DIRECTIONS.get(_text(kind, "flowDirection") or "1")
        unit = _UNITS.get(_text(kind, "uom") or "72")
        if not direction or not unit or _text(kind, "commodity") not in ("", "0", "1", "2"):
            continue
        power = _text(kind, "powerOfTenMultiplier") or "0"
        for reading in block.iter("IntervalReading"):
            seconds, value = _text(reading, "timePeriod/duration"), _text(reading, "value")
            if not (seconds.isdecimal() and int(seconds[:9]) > _LONGEST_S):
                start = _text(reading, "timePeriod/start")
                rows.append([start, f"{direction} ({unit})", value and f"{value}e{power}", point])
    if len({row[-1] for row in rows}) < 2:  # A lone meter's house is named after the file.
        rows = [row[:-1] for row in rows]
    sheet = Sheet(source, listed(rows), is_typed=True)
    return [rearranged(sheet, _NAMES[: len(rows[0]) if rows else 0], sheet.rows)]


def _blocks(source: InputFile, root: Element) -> list[tuple[str, Element, Element]]:
    """Each block with its usage point and its type: by their links, or else by their order."""
    entries = list(root.iter("entry")) or [root]
    types = {_link(e, "self"): kind for e in entries for kind in e.iter("ReadingType")}
    linked = {
        _link(entry, "self"): types[href]
        for entry in entries
        if entry.find(".//MeterReading") is not None
        for href in (link.get("href", "").rstrip("/") for link in entry.iter("link"))
        if href and href in types
    }
    latest = next(root.iter("ReadingType"), None)
    if latest is None:
        raise InputError(f"{source} has no ReadingType, so its unit is unknown. Export it as CSV.")
    found = []
    for entry in entries:
        href = _link(entry, "self") or _link(entry, "up")
        point = href.partition("UsagePoint/")[2].partition("/")[0]
        for element in entry.iter():
            if element.tag == "ReadingType":
                latest = element
            elif element.tag == "IntervalBlock":
                reading = href.partition("/IntervalBlock")[0]
                found.append((point, linked.get(reading, latest), element))
    return found


def _link(entry: Element, relation: str) -> str:
    link = entry.find(f"link[@rel='{relation}']")
    return "" if link is None else link.get("href", "").rstrip("/")


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
