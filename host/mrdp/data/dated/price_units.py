"""The unit of a price: per kWh or MWh, in a currency or its cents."""

import re
from dataclasses import dataclass

from mrdp.data.tables.spellings import words

_PER = {"kwh": 1.0, "mwh": 1e-3, "mwhe": 1e-3, "wh": 1e3}
_CENTS = {"c", "ct", "cts", "cent", "cents", "centimes", "p", "pence", "øre", "ore", "rp", "snt"}
_CENTS |= {"centime", "centesimi", "centimos", "eurocent", "eurocents", "rappen", "gbx", "senttia"}
_CURRENCIES = {"eur", "usd", "gbp", "aud", "nzd", "cad", "chf", "sek", "nok", "dkk", "pln", "czk"}
_CURRENCIES |= {"huf", "ron", "bgn", "jpy", "krw", "inr", "zar", "brl", "cny", "mxn"}
_HARMLESS = {"per", "in", "kr", "incl", "inc", "exc", "excl", "vat", "gst", "tax", "dollars"}
_HARMLESS |= {"euro", "euros", "currency"}
_CODE = "|".join(_CURRENCIES)
# Units that are written as one word.
_SPLITS = {
    "¢": " cent ",
    "GBp": " gbp pence ",
    r"(?i)(?<![a-z])(?:c|ct)(?:€|eur)|(?:€|eur) ?ct?(?![a-z])": " eur cent ",
    "€": " eur ",
    "£": " gbp ",
    rf"(?i)(?<![a-z])({_CODE}|ct|cents?|ore)(?=[km]wh)": r"\1 ",
}
_NO_ENERGY = {"gwh", "kva", "kw", "mw", "day", "therm"}


@dataclass(frozen=True)
class QuotedUnit:
    """`factor` turns a price into currency per kWh. `currency` is a code, or "" if unnamed."""

    factor: float
    currency: str

    @staticmethod
    def named_in(text: str) -> "QuotedUnit | None":
        """None if the text names neither an amount of energy nor cents."""
        named = _words(text)
        per = next((_PER[word] for word in named if word in _PER), None)
        in_cents = not _CENTS.isdisjoint(named)
        if per is None and not in_cents:
            return None
        return QuotedUnit((per or 1.0) * (0.01 if in_cents else 1.0), currency_in(text))


def currency_in(text: str) -> str:
    return next((word.upper() for word in _words(text) if word in _CURRENCIES), "")


def unknown_unit(name: str) -> str | None:
    """A word in the name that is placed like a unit but is not a known one, if there is any."""
    placed = " ".join(re.findall(r"(?:[(\[]|(?<![a-z])per[ _])([^)\]]*)", name, re.I))
    says_unit = QuotedUnit.named_in(name) is not None
    # The word in "(word/kWh)" may be some currency's cents, so it must be a known one.
    counted = _words(" ".join(re.findall(r"[(\[]\s*([^\W\d]{4,})\s*/", name)))
    for word in _words(name):
        is_known = word in _PER or word in _CENTS or word in _HARMLESS or len(word) == 3
        is_unit = word in _words(placed) or (word == _words(name)[-1] and word in _NO_ENERGY)
        if is_unit and (
            word in _NO_ENERGY or not (is_known or (says_unit and word not in counted))
        ):
            return word
    return None


def _words(text: str) -> list[str]:
    signs = text
    for pattern, apart in _SPLITS.items():
        signs = re.sub(pattern, apart, signs)
    # A lone letter is a unit only before "per": Zone C is not in cents.
    lone = r"(?<![^\W_])[cCpP](?![^\W_])(?![ _]*(/|per|[kK][wW]h|[)\]]))"
    return words(re.sub(lone, " ", signs) if "wh" in signs.lower() else signs)
