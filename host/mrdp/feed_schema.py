"""The types of a file in `shared_spec/feeds`, and of the parts of it that a board gets.

`mrdp.site.feed_definitions` checks each file against them. The runtime and a board's program
import them only for the type checker. docs/reference/feeds.md explains the keys.
"""

from datetime import time
from typing import Literal, NotRequired

from typing_extensions import TypedDict  # pydantic cannot read typing's own before Python 3.12.

FeedKeys = dict[str, str | float]  # What a site file gives for a feed's `keys`


class KeyRule(TypedDict, total=False):
    range: list[float]
    choices: list[str]
    pattern: str
    example: str | float
    default: str | float
    add: float
    optional: bool


class CallLimits(TypedDict):
    least_min: int
    every_min: int
    wanted_ahead_min: NotRequired[int]


class Selection(TypedDict):
    among: str
    having: str
    by: list[str]
    key: str


class ReplyFormat(TypedDict):
    shape: Literal["records", "columns", "map"]
    value: str
    stamps: Literal["start", "end", "instant"]
    most: float
    choose: NotRequired[Selection]
    lists: NotRequired[list[str]]
    stamp: NotRequired[str]
    end: NotRequired[str]
    next: NotRequired[str]
    skip: NotRequired[dict[str, str]]
    ticks_per_s: NotRequired[int]
    factor: NotRequired[float]
    unit: NotRequired[str]
    units: NotRequired[list[str]]
    error: NotRequired[str]
    token_errors: NotRequired[list[str]]
    retry_at: NotRequired[str]


class TwoRateTariff(TypedDict):
    when: dict[str, str]
    day_path: str
    night_path: str
    night_from: time
    night_to: time
    timezone: str


class NightRate(TypedDict):
    """Made from the `TwoRateTariff` that fits a site. The feed's own path gives the day rate."""

    path: str
    start_min: int  # of the local day
    length_min: int
    offsets: list[int]  # Pairs of a UTC minute and the time zone's offset from then on


class FeedApi(TypedDict):
    """How to call a service and read its reply. A board has it in `site/<name>.json`."""

    gives: Literal["wholesale", "retail", "W", "W/m2"]
    url: str
    path: str
    keys: dict[str, KeyRule]
    reply: ReplyFormat
    token: NotRequired[Literal["bearer", "path"]]
    body: NotRequired[str]
    night: NotRequired[NightRate]


class FeedDefinition(FeedApi):
    title: str
    credit: str
    pace: CallLimits
    currency: NotRequired[str]
    export_keys: NotRequired[dict[str, str]]
    two_rate: NotRequired[list[TwoRateTariff]]


class FeedSummary(TypedDict):
    """The little that a board keeps in memory about a feed."""

    name: str  # Of its files
    title: str
    mark: int  # A hash of the service's name and keys. Values stored under another are not used.
    pace: CallLimits


# Its price, its first minute of the day, its length in minutes, and bit masks of its weekdays and
# its months.
FeePeriod = tuple[float, int, int, int, int]


class BoardTariff(TypedDict):
    """A board's `site/tariff.json`: what turns a feed's prices into the controller's."""

    rate: float  # of exchange
    import_fee: list[FeePeriod]
    export_fee: list[FeePeriod]
    tax: float
    sets_export: bool
    has_periods: bool
    offsets: list[int]  # Pairs of a UTC minute and the time zone's offset from then on
    standing_price: float
    price_bits: int
    barrier_per_dearest: int
    tables_crc: int
    magic: int
    format: int
    max_price: int
    no_price: int
