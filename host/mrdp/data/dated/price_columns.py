"""Which of a table's columns, and of its rows, hold the prices that are wanted."""

import re
from dataclasses import dataclass

from mrdp.data.channels.candidates import find_kinds, is_text
from mrdp.data.channels.dialects import dialect_of, key_of
from mrdp.data.channels.timing import time_columns
from mrdp.data.dated.price_units import QuotedUnit, currency_in, unknown_unit
from mrdp.data.dated.stamped import Only
from mrdp.data.tables.spellings import is_number, words
from mrdp.data.tables.table import DataTable, folded, some_of
from mrdp.errors import InputError

_SIDES = {
    "import": {"import", "buy", "buying", "purchase"},
    "export": {"export", "sell", "selling", "feedin", "feed"},
}
_PRICE = re.compile(
    r"price|preis|prijs|prix|precio|prezzo|pris\b|\b(rate|tariff|cost|rrp|lmp|pun)\b|c vat"
)
_AREA = re.compile(
    "(price|bidding|delivery|map)?(area|zone|region)(id|code|name)?|mapcode|sequence|country"
    "|settlementpoint(name)?"
)
_NO_PRICE = re.compile(r"demand|volume|\bmw\b|runno|\bid\b|version|duration|resolution code")
_MARKET = "To bill by a market's price, name the file in [tariff.market] instead."


@dataclass(frozen=True)
class PriceColumns:
    """The import and export columns, and what turns each into currency per kWh."""

    sides: tuple[int | None, ...]
    factors: tuple[float, ...]
    unit: QuotedUnit | None
    only: Only | None = None
    is_like_market: bool = False
    warnings: tuple[str, ...] = ()


def holds_no_series(table: DataTable) -> bool:
    """Whether every column of numbers is named as a price, or as the weather."""
    names = [table.names[column] for column in _numeric(table)]
    return bool(names) and all(_names_price(n) or "irradiance" in n.lower() for n in names)


def retail_columns(table: DataTable) -> PriceColumns:
    sides = _sides(table)
    columns = [column for column in sides if column is not None]
    unclaimed = any(_names_price(name) for c, name in enumerate(table.names) if c not in columns)
    if not columns or (None in sides and unclaimed):
        raise InputError(
            f"{table} does not say which prices are import and export. {table.listing()} "
            f"{_MARKET} If they are what you pay and are paid, give it the header "
            "time,import_price,export_price, and keep each unit and time zone, as in "
            "'time (CET)' and 'import_price (EUR/MWh)'."
        )
    units = [None if column is None else _unit_of(table, column) for column in sides]
    titled = {"mwh", "cent", "cents", "ct", "pence"}.intersection(words(table.text_above))
    if titled and not any(units):
        raise InputError(
            f"{table} says '{min(titled)}' above its header, but its columns name no unit. "
            "Add it to their names, as in 'import_price (EUR/MWh)'."
        )
    is_range = bool(re.search(r":\d\d.* - .*:\d\d", table.sample[0][table.stamp_column]))
    return PriceColumns(
        sides,
        tuple(unit.factor if unit else 1.0 for unit in units),
        units[0 if sides[0] is not None else 1],
        is_like_market=is_range or bool(dialect_of(table).source),
    )


def market_columns(table: DataTable, wanted: str | None, given_unit: str | None) -> PriceColumns:
    numeric = _numeric(table)
    only, wanted = _rows_of_area(table, wanted)
    if wanted:
        sides: tuple[int | None, ...] = (_named(table, numeric, wanted),) * 2
    elif None in (sides := _sides(table)):
        sides = (_the_price(table, numeric, only),) * 2
    columns = [column for column in sides if column is not None]
    units = [_market_unit(table, column, given_unit) for column in columns]
    warnings = [
        f"'{table.names[column]}' includes VAT, so [tariff.market] needs no tax for it."
        for column in columns[:1]
        if "inc vat" in " ".join(words(table.names[column]))
    ]
    factors = tuple(unit.factor for unit in units)
    return PriceColumns(sides, factors, units[0], only, True, tuple(warnings))


def _names_price(name: str) -> bool:
    return _PRICE.search(" ".join(words(name))) is not None


def _numeric(table: DataTable) -> list[int]:
    times = time_columns(table)
    return [
        column
        for column, name in enumerate(table.names)
        if column not in times
        and (name or table.sampled(column))
        and not is_text(table, column)
        and not _AREA.fullmatch(key_of(name))
    ]


def _sides(table: DataTable) -> tuple[int | None, ...]:
    sides = []
    for side, said in _SIDES.items():
        found = [i for i, name in enumerate(table.names) if said.intersection(words(name))]
        if len(found) > 1:
            found = [i for i in found if _names_price(table.names[i])] or found
        if len(found) > 1:
            raise InputError(
                f"{table}: {' and '.join(map(table.label, found))} could each be the {side} "
                "price. Keep only one."
            )
        sides.append(found[0] if found else None)
    return tuple(sides)


def _matches(names: list[str], wanted: str) -> list[str]:
    """The best matches for `wanted`: equal names, else those starting with it or containing it."""
    text = folded(wanted)
    tests = (
        lambda name: name == text,
        lambda name: re.match(rf"{re.escape(text)}\s*([(\[]|price|$)", name),
        lambda name: name.startswith(text),
        lambda name: f" {' '.join(words(text))} " in f" {' '.join(words(name))} ",
    )
    return next((found for test in tests if (found := [n for n in names if test(folded(n))])), [])


def _named(table: DataTable, numeric: list[int], wanted: str) -> int:
    names = [table.names[column] for column in numeric]
    found = _matches(names, wanted)
    found = [name for name in found if _names_price(name)] or found if found[1:] else found
    if len(found) == 1:
        return numeric[names.index(found[0])]
    if not found and (column := table.column(wanted)) in numeric:
        assert column is not None
        return column
    cause = "several columns" if found else "no column of prices"
    raise InputError(
        f'{table} has {cause} for column = "{wanted}". Give one of: {some_of(found or names)}.'
    )


def _the_price(table: DataTable, numeric: list[int], only: Only | None) -> int:
    filled = [c for c in numeric if any(map(is_number, table.sampled(c)))] or numeric
    found = [c for c in filled if not _NO_PRICE.search(" ".join(words(table.names[c])))]
    for hint in (r"\brrp\b(?<=^rrp)", "inc vat", "day ahead", _PRICE.pattern + "|wh"):
        found = [c for c in found if re.search(hint, " ".join(words(table.names[c])))] or found
    if len(found) != 1:
        area = f"{' '.join(only[1]).strip()}: " if only else ""
        names = [area + (table.names[column] or str(column + 1)) for column in found or numeric]
        raise InputError(
            f"{table} has {'several columns' if found else 'no column'} of prices. Choose with "
            f'column = "..." in [tariff.market]; the start of a name will do: {some_of(names)}.'
        )
    return found[0]


def _rows_of_area(table: DataTable, wanted: str | None) -> tuple[Only | None, str | None]:
    """In a table with rows for several areas or auctions: the rows to keep, and the column wanted.

    `wanted` names an area, a column, or both as "area: column".
    """
    keys = tuple(c for c, name in enumerate(table.names) if _AREA.fullmatch(key_of(name)))
    if not keys:
        return None, wanted
    kinds = {" ".join(kind).strip(): kind for kind in find_kinds(table, keys, table.stamp_column)}
    area, _, column = (wanted or "").partition(": ")
    chosen = _matches(list(kinds), area) if area else []
    # The first in sequence is the auction that tariffs follow.
    found = [name for name in chosen or kinds if not re.search(r"(?i)sequence [2-9]", name)]
    found = found or chosen or list(kinds)
    if len(found) > 1:
        raise InputError(
            f'{table} has rows of several areas. Choose with column = "..." in [tariff.market]: '
            f"{some_of(found)}."
        )
    return (keys, kinds[found[0]]) if found else None, column if chosen else wanted


def _unit_of(table: DataTable, column: int) -> QuotedUnit | None:
    """From a column's name, or from a column of units."""
    if word := unknown_unit(table.names[column]):
        raise InputError(
            f"{table}: '{word}' in {table.label(column)} is not a known unit. Give "
            "prices per kWh or per MWh, in the site's currency or its cents."
        )
    keys = tuple(c for c, name in enumerate(table.names) if key_of(name) in ("unit", "einheit"))
    if (unit := QuotedUnit.named_in(table.names[column])) or not keys:
        return unit
    stated = [" ".join(kind) for kind in find_kinds(table, keys, table.stamp_column)]
    units = set(filter(None, map(QuotedUnit.named_in, stated)))
    if len(units) > 1:
        raise InputError(f"{table} has prices in several units: {some_of(stated)}. Keep to one.")
    return next(iter(units), None)


def _market_unit(table: DataTable, column: int, given: str | None) -> QuotedUnit:
    currency = currency_in(table.names[column])
    above = [cell for row in table.above for cell in row if "wh" in cell.lower()]
    unit = QuotedUnit.named_in(given) if given else _unit_of(table, column)
    unit = unit or next(
        filter(None, map(QuotedUnit.named_in, [*above, dialect_of(table).unit])), None
    )
    if unit is not None:
        return QuotedUnit(unit.factor, unit.currency or currency)
    cells = [cell for cell in table.sampled(column) if is_number(cell)]
    if cells and all(re.match(r"[-+]?0?[.,]|0$", cell) for cell in cells):
        return QuotedUnit(1.0, currency)  # Under 1 throughout is per kWh, in any currency.
    raise InputError(
        f"{table}: {table.label(column)} names no unit, and holds prices such as "
        f'{"".join(cells[:1])[:20] or "none"}. Give unit = "MWh", "kWh" or "c/kWh" in '
        "[tariff.market]."
    )
