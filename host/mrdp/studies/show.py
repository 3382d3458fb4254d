"""A study's results in the terminal."""

import math

from mrdp.report.terminal import note, say, show_table
from mrdp.studies.run import Results

_MAX_LINES = 20


def show_results(results: Results, currency: str | None = None) -> None:
    note(*results.house_notes[:_MAX_LINES])
    if hidden := results.house_notes[_MAX_LINES:]:
        note(f"And {len(hidden)} more notes: study a house alone to see its own.")
    for house, error in results.failures.items():
        note(f"House {house} is left out. {error}")

    findings = results.findings
    summary = findings.summary
    rows = summary.head(_MAX_LINES).to_dict("records")
    cells = ([_cell(str(column), value) for column, value in row.items()] for row in rows)
    show_table(results.title, [column.replace("_", " ") for column in summary.columns], cells)
    if len(summary) > _MAX_LINES:
        say(f"These are the first {_MAX_LINES} rows of {len(summary)}.")
    if currency:
        say(f"Money is in {currency}.")
    for text in findings.notes:
        say(text)
    if findings.site_lines:
        say(f"\n{findings.site_lines}")
    names = ", ".join(file.name for file in results.files)
    say(f"\n{results.jobs} jobs, {results.cached_jobs} of them from the cache.")
    say(f"In {results.files[0].parent}: {names}")


def _cell(column: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    if column.endswith("share"):
        return f"{value:.1%}"
    return f"{value:z,.0f}" if abs(value) >= 100 or value.is_integer() else f"{value:#.3g}"
