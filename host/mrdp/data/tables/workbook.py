"""The worksheets of an .xlsx file."""

import warnings
from datetime import datetime, time, timedelta
from typing import Any
from xml.etree.ElementTree import ParseError

from mrdp.data.tables.input_files import InputFile, open_bytes, open_zip
from mrdp.data.tables.sheet import Sheet, check_cells, listed
from mrdp.errors import InputError

MAX_UNPACKED_BYTES = 400_000_000

_HALF_SECOND = timedelta(milliseconds=500)
_DAMAGE = (ParseError, KeyError, IndexError, TypeError, ValueError, AttributeError, OSError)


def workbook_sheets(source: InputFile) -> list[Sheet]:
    """Formulas give the values that were saved with them."""
    from openpyxl import load_workbook  # Slow to import, and seldom needed.

    with open_zip(source) as archive:
        if not any(name.startswith("xl/workbook.xml") for name in archive.namelist()):
            raise InputError(f"{source} is an office document. Save it as CSV or .xlsx.")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB for a "
                "workbook. Save it as CSV."
            )
        if archive.testzip():
            raise ValueError(source)
    sheets, cells = [], 0
    with open_bytes(source) as (_, disk), warnings.catch_warnings(action="ignore"):
        try:
            # With defusedxml installed, openpyxl refuses XML entities.
            book = load_workbook(disk, read_only=True, data_only=True, keep_links=False)
            for worksheet in book.worksheets:
                worksheet.reset_dimensions()  # Portals misstate them.
                rows = []
                for row in worksheet.iter_rows():
                    check_cells(source, cells := cells + max(len(row), 1))
                    rows.append([_text(cell) for cell in row])
                sheets.append(Sheet(source, listed(rows), worksheet.title))
        except _DAMAGE:
            raise InputError(
                f"{source} is a damaged spreadsheet, or declares XML entities. Save it as CSV."
            ) from None
    return sheets


def _text(cell: Any) -> str:
    """A cell as a CSV file would have it. Times are fractions of a day, so they are rounded."""
    match cell.value:
        case None:
            return ""
        case datetime() as moment:
            stamp = (moment + _HALF_SECOND).isoformat(" ", "seconds")
            is_date = stamp.endswith("00:00:00") and "h" not in cell.number_format.lower()
            return stamp[:10] if is_date else stamp
        case time() as clock:
            return _clock(datetime.combine(datetime.min, clock) - datetime.min)
        case timedelta() as since_midnight:
            return _clock(since_midnight)
        case value:
            return str(value)


def _clock(since_midnight: timedelta) -> str:
    minutes, seconds = divmod(round(since_midnight.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
