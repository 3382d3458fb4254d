"""Blocks of rows one under another, each with a heading that says what it holds."""

from collections.abc import Iterator

from mrdp.data.channels.meaning import meaning_of
from mrdp.data.tables.sheet import Row
from mrdp.data.tables.spellings import is_number, is_stamp
from mrdp.data.tables.table import DataTable, padded, rearranged
from mrdp.progress import Progress, silent

_MOST_COLUMNS = 5
_MOST_BYTES = 32_000_000  # A larger file is not searched, and is refused if its header changes.


def blocks_table(table: DataTable) -> DataTable | None:
    """None unless the table has one column of values, under headings that differ."""
    if len(table.names) > _MOST_COLUMNS or table.stamp_column or table.sheet.is_typed:
        return None
    values = [c for c in range(1, len(table.names)) if any(map(is_number, table.sampled(c)))]
    if len(values) != 1 or table.sheet.source.on_disk.stat().st_size > _MOST_BYTES:
        return None
    (value,) = values

    def rows(progress: Progress) -> Iterator[Row]:
        for channel, row, line in _headed(table, value, progress):
            yield [*row[:value], channel, row[value]], line

    if len({channel for channel, _, _ in _headed(table, value, silent)}) < 2:
        return None
    return rearranged(table.sheet, [*table.names[:value], "channel", "value"], rows, table.above)


def _headed(
    table: DataTable, value: int, progress: Progress
) -> Iterator[tuple[str, list[str], int]]:
    """Yield each row of readings with its channel's name, taken from the headings above it."""
    channel, kind, name, titles = "", "", table.names[value], list[str]()
    for index, (row, line) in enumerate(table.sheet.rows(progress)):
        if not any(row):
            continue
        first = row[0].strip()
        if index >= table.first_index and (first[:1].isdigit() or is_stamp(first)):
            if titles or not channel:
                told = [title for title in titles if meaning_of(title).is_heading]
                flows = [title for title in told if meaning_of(title).flow]
                # A direction holds for the blocks that follow; a phase or a total for one.
                kind = flows[-1] if flows else kind
                parts = [title for title in told if title not in flows][-1:]
                own = meaning_of(name).flow and not flows
                channel, titles = " ".join(filter(None, [kind * (not own), *parts, name])), []
            yield channel, row if len(row) > value else padded(row, value + 1), line
        elif len(row) > value and row[value].strip():
            if index >= table.first_index and not any(map(is_number, row)):
                name = row[value].strip() if meaning_of(row[value]).is_known else name
                titles.append("")
        else:
            titles.append(first)
