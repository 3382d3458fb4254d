"""Detects dated prices that are 100 or 1000 times off, from the site's currency and periods."""

import numpy as np

from mrdp.data import PriceRows
from mrdp.site.periods import price_table
from mrdp.site.tariff import Tariff

_WARN_ABOVE_RATIO = 8  # In one currency, typical prices differ by less than this factor.
_REFUSE_ABOVE_RATIO = 50
_WARN_BELOW_RATIO = 60  # Exports, or a market in a wet summer, can be this much cheaper.
_WARN_FEE_RATIO = 25
_MIN_ROWS = 12
_DOLLAR_PRICE = 0.25
# A typical retail price per kWh, to within a factor of two or three.
_USUAL_PRICES = {
    **dict.fromkeys(("EUR", "USD", "GBP", "AUD", "NZD", "CAD", "CHF", "€", "£"), _DOLLAR_PRICE),
    **dict.fromkeys(("PLN", "RON", "BRL", "CNY", "BGN"), 0.7),
    **dict.fromkeys(("SEK", "NOK", "DKK", "KR", "ZAR", "MXN"), 1.5),
    **{"CZK": 6.0, "INR": 7.0, "JPY": 30.0, "HUF": 50.0, "KRW": 150.0},
}
_STATE_UNIT = (
    "State the unit in the column's name, as in 'import_price (EUR/MWh)', 'import_price (c/kWh)' "
    "or 'import_price (JPY/kWh)'."
)


def refuse_wrong_scale(tariff: Tariff, currency: str | None) -> None:
    """Raise `ValueError` if prices that state no unit are far above any plausible level."""
    rows = tariff.prices
    if rows is None or rows.unit is not None or len(rows.minutes) < _MIN_ROWS:
        return
    expected = _expected(tariff, currency) or (_DOLLAR_PRICE if rows.is_like_market else None)
    if expected and (usual := max(_usual(rows), default=0)) > _REFUSE_ABOVE_RATIO * expected:
        raise ValueError(
            f"tariff.prices: its prices are about {usual:.3g} and name no unit, so they may be "
            f"per MWh or in cents. {_STATE_UNIT}"
        )


def scale_notes(tariff: Tariff, currency: str | None) -> list[str]:
    """Warnings about prices or fees whose size or currency looks wrong."""
    market = tariff.market if tariff.prices is None else None
    rows = market.file if market else tariff.prices
    if rows is None:
        return []
    notes, usual = [], _usual(rows)
    named = rows.unit.currency if rows.unit else ""
    expected = _expected(tariff, currency or named)
    advice = 'Give its unit in [tariff.market], as in unit = "EUR/MWh".' if market else _STATE_UNIT
    if expected is None:
        advice += " If it is right, set currency in the site file."
    highest = _highest(tariff, currency or named)
    lowest = (expected or _DOLLAR_PRICE) / _WARN_BELOW_RATIO
    for size in [size for size in usual if not lowest <= size <= highest][:1]:
        notes.append(
            f"The price file was read as about {size:.3g} a kWh. If that is 100 or 1000 times "
            f"off, its prices are in cents or per MWh, or wrongly said to be. {advice}"
        )
    if market:
        for side, fee in (("import", market.import_fee), ("export", market.export_fee)):
            size = float(np.median(np.abs(price_table(fee))))
            if usual and size > _WARN_FEE_RATIO * max(usual):
                notes.append(
                    f"tariff.market.{side}_fee is {size:g} a kWh, beside market prices of about "
                    f"{max(usual):.3g}. Fees are per kWh, in the currency and not its cents."
                )
    if named and currency and len(currency) == 3 and currency.upper() != named:
        notes.append(
            f"The price file is in {named} and the site in {currency}. Nothing is converted."
        )
    return notes


def is_far_too_dear(tariff: Tariff, rows: PriceRows, currency: str | None) -> bool:
    named = rows.unit.currency if rows.unit else ""
    return max(_usual(rows), default=0) > _highest(tariff, currency or named)


def _highest(tariff: Tariff, currency: str | None) -> float:
    """The highest plausible price. An unknown currency has no limit; none at all means dollars."""
    return _WARN_ABOVE_RATIO * (
        _expected(tariff, currency) or (np.inf if currency else _DOLLAR_PRICE)
    )


def _usual(rows: PriceRows) -> list[float]:
    """The median size of the import and of the export prices, leaving out zeros."""
    sizes = (
        np.abs(side[np.nan_to_num(side) != 0]) for side in (rows.import_price, rows.export_price)
    )
    return [float(np.median(size)) for size in sizes if len(size)]


def _expected(tariff: Tariff, currency: str | None) -> float | None:
    if "import_periods" in tariff.model_fields_set:
        return float(np.median(np.abs(price_table(tariff.import_periods)))) or None
    return _USUAL_PRICES.get((currency or "").upper())
