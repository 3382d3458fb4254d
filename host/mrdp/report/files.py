"""Writes results into the output folder, each file whole or not at all."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mrdp.arrays import Floats
from mrdp.errors import InputError
from mrdp.report.csv_numbers import in_full, lines, rounded, words
from mrdp.report.page import write_page
from mrdp.report.summary import summarize
from mrdp.simulation.loop import Trace
from mrdp.simulation.outcome import Outcome

_TRACE, _SUMMARY, _PAGE = "trace.csv", "summary.json", "report.html"
_CHUNK_ROWS = 10_000
_DECIMALS = 3


def make_folder(folder: Path) -> Path:
    """Call this before long work, so that a bad `--out` is found at once."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise InputError(f"Cannot use --out {folder}: it is a file. Name a folder.") from error
    except OSError as error:
        raise InputError(f"Cannot use --out {folder}: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot use --out {folder}: it is not writable.")
    return folder


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which atomically replaces `path` on success."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        partial.unlink(missing_ok=True)


def write_results(outcome: Outcome, folder: Path) -> None:
    write_trace(outcome.trace, folder)
    with replacing(folder / _SUMMARY) as path:
        path.write_text(json.dumps(summarize(outcome), indent=2) + "\n", encoding="utf-8")
    with replacing(folder / _PAGE) as path:
        write_page(outcome, path)


def trace_columns(trace: Trace) -> dict[str, Floats]:
    """The numbers of trace.csv, before they are rounded."""
    import_price, export_price = (price[: len(trace)] for price in trace.case.prices)
    return {
        "load_w": trace.load_w,
        "pv_w": trace.pv_w,
        "battery_w": trace.battery_w,
        "grid_w": trace.grid_w,
        "energy_wh": trace.energy_wh,
        "band_low_w": trace.band_low_w,
        "band_high_w": trace.band_high_w,
        "import_price": import_price,
        "export_price": export_price,
    }


def write_trace(trace: Trace, folder: Path) -> Path:
    """Write trace.csv, and remove any earlier summary and page, which would not match it."""
    columns, minutes, period = trace_columns(trace), trace.minutes, trace.case.period
    header = ["time", *columns, *(["synthetic"] if period.synthetic else [])]
    with replacing(folder / _TRACE) as path, path.open("wb") as file:
        file.write(f"{','.join(header)}\n".encode())
        for start in range(0, len(trace), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            cells = [words(period.clock.iso(minutes[rows]))]
            for name, column in columns.items():
                is_price = name.endswith("_price")
                cells.append(
                    in_full(column[rows]) if is_price else rounded(column[rows], _DECIMALS)
                )
            if period.synthetic:
                cells.append(words(["1"] * len(cells[0])))
            file.write(lines(cells))
        for stale in (_SUMMARY, _PAGE):
            (folder / stale).unlink(missing_ok=True)
    return folder / _TRACE
