"""A feed's values, as sorted spans of time that do not overlap."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Span = tuple[int, int, float]  # Its first minute, the minute after its last, and its value

DAY_MIN = 1440
PAST_MIN = 8 * DAY_MIN
AHEAD_MIN = 3 * DAY_MIN
RESOLUTION_MIN = 5  # Every span starts and ends on a multiple of this.


def cache_window(now_minute: int) -> "tuple[int, int]":
    """The first and the last minute of the period for which values are cached."""
    hour = now_minute - now_minute % 60
    return hour - PAST_MIN, hour + AHEAD_MIN


def clipped(spans: "list[Span]", first: int, last: int) -> "list[Span]":
    return [
        (max(start, first), min(end, last), value)
        for start, end, value in spans
        if start < last and end > first
    ]


def overlaid(under: "list[Span]", over: "list[Span]") -> "list[Span]":
    """All the spans of `over`, and those parts of `under` that they do not cover."""
    spans, index = list(over), 0
    for start, end, value in under:
        while index < len(over) and over[index][1] <= start:
            index += 1
        cover = index
        while cover < len(over) and over[cover][0] < end:
            if over[cover][0] > start:
                spans.append((start, over[cover][0], value))
            start = over[cover][1]
            cover += 1
        if start < end:
            spans.append((start, end, value))
    spans.sort()
    return spans


def merged(cached: "list[Span]", new: "list[Span]", now_minute: int, is_pv: bool) -> "list[Span]":
    """New values replace cached ones, except for a PV forecast of hours that have passed.

    The forecast is calibrated by comparing it with the PV that followed. A value that was revised
    with hindsight would make it seem better than it is.
    """
    first, last = cache_window(now_minute)
    spans = overlaid(cached, new)
    if is_pv:
        spans = overlaid(spans, clipped(cached, first, now_minute - now_minute % 60))
    return clipped(spans, first, last)


def covered_until(spans: "list[Span]", minute: int) -> int:
    """The first minute from `minute` on that has no value."""
    for start, end, _ in spans:
        if start <= minute < end:
            minute = end
    return minute
