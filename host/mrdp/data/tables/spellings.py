"""The ways in which people and programs write names, dates, times and numbers."""

import re
import unicodedata
from functools import lru_cache

# Not from `calendar`, whose names follow the locale.
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
# How each month's name begins in English, German, Dutch, French, Spanish and Italian.
_MONTH_STEMS = (
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maart", "apr|avr|abr"),
    *("may|mai|mei|mag", "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago"),
    *("sep|set", "oct|okt|ott", "nov", "dec|dez|déc|dic"),
)
# Minutes east of UTC. CST and IST are left out, as each names several zones.
ZONE_OFFSETS_MIN = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "bst", "west"), 60),
    **dict.fromkeys(("cest", "mesz", "eet"), 120),
    **{"eest": 180, "awst": 480, "acst": 570, "aest": 600, "acdt": 630, "aedt": 660},
    **{"nzst": 720, "nzdt": 780, "edt": -240, "est": -300, "cdt": -300, "mdt": -360},
    **{"mst": -420, "pdt": -420, "pst": -480},
}

_LONGEST_STAMP = 200

MONTH_NAME = (
    rf"(?:{'|'.join(_MONTH_STEMS)})(?:[a-z]{{0,3}}(?:y|ar|i|er|re|o|ro|e|il|ch|ust|us|z|s|t|et))?"
)

_MONTH = rf"(?P<name>{'|'.join(_MONTH_STEMS)})[^\W\d]*\.?"
_WEEKDAY = (
    r"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun|lun|mar|m[ei][eérx]|jeu|jue|gio|ven|vie|s[aá][bm]|d[io]m)"
    r"[^\W\d]*|[a-z]+[dt]ag|mittwoch|m[aoi]|d[io]|fr|s[ao]|wo|vr|z[ao])\.?,? )?"
)
_DATES = (
    r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<middle>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)(?!\d)",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th|er| de)?[-/. ]*{_MONTH}(?: de)?[-/, ]*"
    r"(?P<year>\d{4}|\d\d)(?!\d)",
    rf"{_MONTH} +(?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
)
_CLOCK = (
    r"(?P<hour>\d\d?)"
    r"(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?[ap]| - \d\d?$))"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?(?: ?(?:uhr|uur|h))?"
)
_TIME = (
    rf"(?:[t ,_]+| (?:-|at|um|om|à) (?=\d\d?[:h])|(?=\d{{4}}(?:\d\d)?$)){_CLOCK}"
    rf" ?(?:\(?(?:(?P<zone>{'|'.join(ZONE_OFFSETS_MIN)})|cst|dst)\)? ?)?"
    r"(?:(?P<sign>[-+])(?P<offset_h>\d\d?)(?::?(?P<offset_min>\d\d))?(?: ?[(\[][^\d]*| utc)?)?"
)
# Of a range, "start - end", only the start counts.
_UNTIL = (
    r"(?P<until>(?: +(?:-|to|bis|tot|à|au?|al) +| ?~ ?|[-/](?=\d{4}-|\d\d?[./]\d\d?[./]))"
    r"(?:[^,;\t|]|, )*)?"
)
_WRAP = r"""[\s='"]*"""  # Quoting that stops a spreadsheet from reformatting a cell.
_STAMPS = [
    re.compile(rf"{_WRAP}{_WEEKDAY}{date}(?:{_TIME})?{_UNTIL}{_WRAP}", re.I) for date in _DATES
] + [re.compile(rf"{_WRAP}(?=\d\d?:){_CLOCK},? {_DATES[2]}{_WRAP}", re.I)]

# Spreadsheet days, or seconds since 1970 down to nanoseconds.
_COUNT = re.compile(
    r"\s*(?:(?:\d{5}|\d{9,10}|\d{13}|\d{16}|\d{19})(?:[.,]\d+)?|\d\.\d+e\+?\d+)\s*", re.I
)
_TIME_OF_DAY = re.compile(
    rf"{_WRAP}(?:\d\d?[:h]\d\d(?!.*[./]\d\d?[./]).*|\d\d - \d\d|\d\d? ?[ap]m)", re.I
)
_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?\s*", re.I)
_ZEROS = str.maketrans("123456789", "0" * 9)


def plain(text: str) -> str:
    """Text with its wide digits, odd spaces and typographic minus signs as ASCII."""
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")


def words(name: str) -> list[str]:
    """A name as lower-case words with no accents: `PV power (kW)` and `pvPower_kw` are the same."""
    text = re.sub(r"(?<=[a-z])(?<!pea)(?=kWh?(?![a-z]))", " ", plain(name))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=PV)(?=[A-Z][a-z])", " ", text)
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced.casefold()))
    # Tools that tidy names take kWh for two words.
    return re.findall(
        r"[^\W_]+", re.sub(r"(?<![^\W_])(k|m(?=.wh))[ _](?=wh?(?![a-z]))", r"\1", bare)
    )


def shape_of(text: str) -> str:
    """A text with every digit as 0."""
    return text.translate(_ZEROS)


def match_date(text: str) -> re.Match[str] | None:
    """Match a date with an optional time. The match is on `shape_of(text)`, so it can be cached."""
    return _match_shape(shape_of(text)) if len(text) < _LONGEST_STAMP else None


@lru_cache(maxsize=4096)
def _match_shape(shape: str) -> re.Match[str] | None:
    return next((match for stamp in _STAMPS if (match := stamp.fullmatch(shape))), None)


def month_named(stem: str) -> int:
    """The number of the month whose name a date's match holds."""
    return next(n for n, stems in enumerate(_MONTH_STEMS, 1) if stem.lower() in stems.split("|"))


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_count(text: str) -> bool:
    """Whether the text has the form of a stamp that is one number."""
    return _COUNT.fullmatch(text) is not None


def is_days(text: str) -> bool:
    """Whether it has the form of a date that a spreadsheet shows as a number."""
    return re.fullmatch(r"\s*\d{5}([.,]0+)?\s*", text) is not None


def is_time_of_day(text: str) -> bool:
    return _TIME_OF_DAY.fullmatch(text) is not None


def is_stamp(text: str) -> bool:
    return match_date(text) is not None or is_count(text)
