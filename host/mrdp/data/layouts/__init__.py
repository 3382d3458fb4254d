"""Turns a file of any format and layout into tables with a row for each time.

A layout is a function that gives the table that a sheet holds, or None if the sheet is not its
kind. Rows that belong to several channels name theirs in a column called `channel`.
"""

import re
from collections.abc import Callable

from mrdp.data.layouts.blocks import blocks_table
from mrdp.data.layouts.day_rows import day_rows_table
from mrdp.data.layouts.entsoe import entsoe_tables
from mrdp.data.layouts.green_button import green_button_tables
from mrdp.data.layouts.nem12 import nem12_table
from mrdp.data.layouts.numbered import numbered_table
from mrdp.data.layouts.sensor_rows import sensor_rows_table
from mrdp.data.layouts.undated import undated_table
from mrdp.data.tables.delimited import delimited_sheet
from mrdp.data.tables.header import find_table
from mrdp.data.tables.html_tables import html_sheet
from mrdp.data.tables.input_files import ZIP_MAGIC, InputFile, first_bytes
from mrdp.data.tables.json_series import json_sheets
from mrdp.data.tables.sheet import NoTableError, Sheet
from mrdp.data.tables.table import DataTable
from mrdp.data.tables.text import open_text
from mrdp.data.tables.workbook import workbook_sheets
from mrdp.data.tables.xml_tree import read_xml
from mrdp.errors import InputError

_TOP_CHARS = 200_000
_JSON = re.compile(r'(?:(?://|```).*\n)?\s*(\{\s*["}]|\[\s*[\[{\]])')
_XML = re.compile(r"\s*<[?!]?[A-Za-z-][^<>]*>\s*<|\s*<!DOCTYPE")
_LAYOUTS: tuple[Callable[[Sheet], DataTable | None], ...] = (
    nem12_table,
    sensor_rows_table,
    day_rows_table,
    numbered_table,
    undated_table,
)


def tables_in(source: InputFile, encoding: str | None) -> list[DataTable]:
    """At least one table. The format is told by the content, whatever the file is called."""
    if first_bytes(source, len(ZIP_MAGIC)) == ZIP_MAGIC:
        return _tables_of(source, workbook_sheets(source))
    with open_text(source, encoding) as (stream, _):
        top = stream.read(_TOP_CHARS).lstrip("\ufeff")
    if not top.strip():
        raise InputError(f"{source} is empty. Export it again.")
    if _JSON.match(top):
        return _tables_of(source, json_sheets(source, encoding))
    if not _XML.match(top):
        return _tables_of(source, [delimited_sheet(source, encoding, top)])
    if re.search(r"<t[dh]\b", top, re.I):
        return _tables_of(source, [html_sheet(source, encoding)])
    if not re.search("<(html|table)", top, re.I):
        root = read_xml(source, encoding)
        if tables := green_button_tables(source, root) or entsoe_tables(source, root):
            return tables
    raise NoTableError(
        f"{source} is a web page, or XML that holds neither Green Button readings nor ENTSO-E "
        "prices. Export it as CSV, or open it in a spreadsheet and save it so."
    )


def _tables_of(source: InputFile, sheets: list[Sheet]) -> list[DataTable]:
    """Sheets that hold no table, such as a workbook's cover, are passed over."""
    tables, errors = [], []
    for sheet in sheets:
        try:
            special = next(filter(None, (layout(sheet) for layout in _LAYOUTS)), None)
            tables.append(special or blocks_table(table := find_table(sheet)) or table)
        except InputError as error:
            errors.append(error)
    if not tables:
        errors.sort(key=lambda error: isinstance(error, NoTableError))
        raise errors[0] if errors else NoTableError(f"{source} holds no worksheet.")
    return tables
