"""The options with which a user says how to read a file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mrdp.errors import InputError

_CHOICES = {
    "unit": ("W", "kW", "Wh", "kWh"),
    "pv_unit": ("W", "kW", "Wh", "kWh"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "stamps": ("start", "end"),
    "energy": ("interval", "total"),
}


def option(text: str, default: Any = None) -> Any:
    """A dataclass field that becomes a command-line option; a positional one with `MISSING`."""
    return field(default=default, metadata={"help": text})


@dataclass(frozen=True)
class ReadOptions:
    """Each field is also a command-line option: `time_column` is `--time-column`."""

    time_column: str | None = option("Name or number of the column of time stamps.")
    load_column: str | None = option("Name or number of the column of demand, or a sum: 'a + b'.")
    pv_column: str | None = option("Name or number of the column of PV, or 'none'.")
    unit: str | None = option("Unit of demand and PV: W, kW, or Wh or kWh per interval.")
    pv_unit: str | None = option("Unit of PV, where it is not that of demand.")
    date_order: str | None = option("How to read 01/02/03: dmy, mdy or ymd.")
    decimal: str | None = option("Decimal mark: '.' or ','.")
    encoding: str | None = option("Text encoding of the file, such as cp1251.")
    flip_pv: bool = option("The file gives PV generation as negative numbers.", False)
    file_timezone: str | None = option(
        "Zone of stamps that have no offset and are not local time, such as UTC."
    )
    timezone: str | None = option("IANA time zone of the home, such as Australia/Sydney.")
    grid_column: str | None = option(
        "Column of power at the grid meter, import positive; or 'in - out'."
    )
    battery_column: str | None = option(
        "Column of a battery that the home has, discharge positive; or 'none'."
    )
    pv_data: Path | None = option("A second file or folder, which holds the home's PV.")
    stamps: str | None = option("Whether a stamp is the 'start' or 'end' of its interval.")
    energy: str | None = option("Whether energy is per 'interval' or a running 'total'.")

    def for_dated_file(self) -> "ReadOptions":
        """Only the options that also apply to a price or forecast file."""
        return ReadOptions(date_order=self.date_order, decimal=self.decimal, encoding=self.encoding)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value.lower() not in map(str.lower, choices):
                listed = ", ".join(f"'{choice}'" for choice in choices)
                raise InputError(
                    f"--{name.replace('_', '-')} takes one of {listed}, not '{value}'."
                )


@dataclass(frozen=True)
class Window:
    """The period that a task is given. Of data that is too long, only this and its history is read.

    Without `start`, it lies at the end of the data.
    """

    start: str | None = None
    days: int | None = None
