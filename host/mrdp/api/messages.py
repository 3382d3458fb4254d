"""Rewrites messages that mention command-line options in terms of Python arguments."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from mrdp.errors import InputError

_VALUE = "|".join(
    [
        r"\d{4}-\d\d-\d\d(?:[T ][\d:+-]+\d)?",
        r"-?\d+\b(?![/-])",
        r"\"[^\"]*\"|'[^']*'",
        r"(?:W|kW|dmy|mdy|ymd|start|end|total|none|grid|stochastic|\w+/\w+)\b",
        r"[.,]",
    ]
)
_OPTION = re.compile(rf"(?<![\w-])--([a-z][a-z-]*)(?: ({_VALUE})( (?=--))?)?")


def reworded(text: str) -> str:
    """`--start 2013-04-16 --days 2` becomes `start="2013-04-16", days=2`."""

    def argument(found: re.Match[str]) -> str:
        name, value, more = found.groups()
        name = "path" if name == "data" else name.replace("-", "_")
        if value is None:
            return "flip_pv=True" if name == "flip_pv" else f"`{name}`"
        value = value if name == "days" or value[0] in "\"'" else f'"{value}"'
        return f"{name}={value}{', ' if more else ''}"

    return _OPTION.sub(argument, text)


def for_reading(text: str) -> str:
    """Like `reworded`, for `read`, which has no site file in which to set a time zone."""
    return reworded(
        re.sub("Set timezone( in the site file)?(, or give --timezone)?", "Set `timezone`", text)
    )


def for_columns_of_prices(text: str) -> str:
    """Like `reworded`, where prices come from a frame's columns and not from a file."""
    text = re.sub(r"State the unit in the column's name.*?'\.", "Divide them to be per kWh.", text)
    text = text.replace(", or wrongly said to be", "")
    text = text.replace("cannot change tariff: tariff.prices: its", "The frame's")
    return reworded(text.replace("The price file", "The frame's column of prices"))


@contextmanager
def rewording_errors(reword: Callable[[str], str] = reworded) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(reword(str(error))) from None


def warn(notes: Iterable[str]) -> None:
    """Issue warnings. Call this directly from a public function, so they name the user's line."""
    for note in notes:
        warnings.warn(note, stacklevel=3)
