"""The prices or forecast at hand: sorted spans that do not overlap."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Span = tuple[int, int, float]

DAY_MIN = 1440
PAST_MIN = 8 * DAY_MIN
AHEAD_MIN = 3 * DAY_MIN
MARK_MIN = 5


def window(now_minute: int) -> "tuple[int, int]":
    """The whole hours that are worth keeping."""
    hour = now_minute - now_minute % 60
    return hour - PAST_MIN, hour + AHEAD_MIN


def clipped(spans: "list[Span]", first: int, last: int) -> "list[Span]":
    return [
        (max(start, first), min(end, last), value)
        for start, end, value in spans
        if start < last and end > first
    ]


def overlaid(under: "list[Span]", over: "list[Span]") -> "list[Span]":
    """All of `over`, and what it leaves uncovered of `under`."""
    spans, place = list(over), 0
    for start, end, value in under:
        while place < len(over) and over[place][1] <= start:
            place += 1
        cover = place
        while cover < len(over) and over[cover][0] < end:
            if over[cover][0] > start:
                spans.append((start, over[cover][0], value))
            start = over[cover][1]
            cover += 1
        if start < end:
            spans.append((start, end, value))
    spans.sort()
    return spans


def updated(kept: "list[Span]", news: "list[Span]", now_minute: int, is_pv: bool) -> "list[Span]":
    """News wins, except over a forecast of the past: hindsight would flatter its calibration."""
    first, last = window(now_minute)
    spans = overlaid(kept, news)
    if is_pv:
        spans = overlaid(spans, clipped(kept, first, now_minute - now_minute % 60))
    return clipped(spans, first, last)


def covered_until(spans: "list[Span]", minute: int) -> int:
    """The first minute from `minute` on that has no value."""
    for start, end, _ in spans:
        if start <= minute < end:
            minute = end
    return minute
