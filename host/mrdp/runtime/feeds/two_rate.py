"""A tariff whose service lists a day rate and a night rate, but not the hours that each applies."""

from mrdp.runtime.feeds.spans import DAY_MIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from mrdp.feed_schema import NightRate
    from mrdp.runtime.feeds.spans import Span


def two_rate_spans(
    day_spans: "Iterable[Span]", night_spans: "Iterable[Span]", night: "NightRate"
) -> "Iterator[Span]":
    """The day rate's spans cut to the days, and then the night rate's cut to the nights."""
    for spans, wants_night in ((day_spans, False), (night_spans, True)):
        for start, end, value in spans:
            while start < end:
                is_night, next_change = _period_at(start, night)
                if is_night == wants_night:
                    yield start, min(end, next_change), value
                start = next_change


def _period_at(minute: int, night: "NightRate") -> "tuple[bool, int]":
    """Whether a UTC minute is in the night, and the next minute at which that may change."""
    offsets, index = night["offsets"], 0
    while index + 2 < len(offsets) and offsets[index + 2] <= minute:
        index += 2
    since_night_min = (minute + offsets[index + 1] - night["start_min"]) % DAY_MIN
    is_night = since_night_min < night["length_min"]
    next_change = minute - since_night_min + (night["length_min"] if is_night else DAY_MIN)
    if index + 2 < len(offsets):  # The clocks may change first.
        next_change = min(next_change, offsets[index + 2])
    return is_night, next_change
