"""The tables of a web page, which some portals hand out as an .xls file."""

import re
from html import unescape

from mrdp.data.tables.input_files import InputFile
from mrdp.data.tables.sheet import Sheet, check_cells, listed
from mrdp.data.tables.text import read_text

MAX_HTML_CHARS = 64_000_000

# Regular expressions, as html.parser takes quadratic time on a truncated or malformed page.
_CELL_OR_ROW = re.compile(r"<(/?)(table|tr|td|th)\b([^<>]*+)>", re.I)
_TAG = re.compile(r"<[^<>]*+>")
_SPAN = re.compile(r"colspan\W{1,3}(\d\d?)", re.I)


def html_sheet(source: InputFile, encoding: str | None) -> Sheet:
    """All of its rows. A cell ends at the next tag of a table, so end tags may be missing."""
    text = read_text(source, encoding, MAX_HTML_CHARS)
    check_cells(source, text.count("<") // 2)
    rows: list[list[str]] = [[]]
    cells, opened = 0, None
    for tag in _CELL_OR_ROW.finditer(text):
        if opened:
            content = unescape(_TAG.sub(" ", text[opened.end() : tag.start()]))
            span = int(wide[1]) if (wide := _SPAN.search(opened[3])) else 1
            check_cells(source, cells := cells + span)
            rows[-1] += [" ".join(content.split()), *[""] * (span - 1)]
        name = tag[2].lower()
        opened = tag if name in ("td", "th") and not tag[1] else None
        if name in ("tr", "table") and rows[-1]:
            rows.append([])
    return Sheet(source, listed(rows), delimiter=";")
