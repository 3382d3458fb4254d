"""Text, tables and progress bars in a terminal. Users' text is never interpreted as markup."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress as Bars
from rich.progress import TaskID
from rich.table import Table

from mrdp.errors import sanitized
from mrdp.progress import Progress

_LOG_EVERY_S = 5.0
_LOG_WIDTH = 160


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _LOG_WIDTH
    return console


def say(text: str = "") -> None:
    _console().print(sanitized(text), soft_wrap=True)


def note(*texts: str) -> None:
    """Print each remark to standard error, apart from the results."""
    for text in texts:
        _console(stderr=True).print(f"Note: {sanitized(text)}", style="yellow", soft_wrap=True)


def show_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The first column is names, and the rest are figures."""
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(name, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(sanitized, row))
    say(title)
    _console().print(table)


def show_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts), default=0)
    for name, value in facts.items():
        say(f"  {name:{width}}   {value}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show a bar on standard error, or a line every few seconds if that is not a terminal."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield _log_lines(console)
        return
    with Bars(console=console, transient=True) as bars:
        current: dict[str, TaskID] = {}

        def update(label: str, done: int, total: int) -> None:
            if label not in current:
                for task in current.values():
                    bars.remove_task(task)
                current.clear()
                current[label] = bars.add_task(label.replace("[", r"\["))
            bars.update(current[label], completed=done, total=total)

        yield update


def _log_lines(console: Console) -> Progress:
    due = time.monotonic() + 1

    def update(label: str, done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_EVERY_S
            console.print(f"{label}: {done / max(1, total):.0%}", soft_wrap=True)

    return update
