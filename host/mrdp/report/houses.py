"""What `inspect` prints: the houses, how they were read, and an average day."""

import math
import sys

from mrdp.data import HouseSummary
from mrdp.report.terminal import note, say, show_table

_BAR_CHARS = 24


def show_houses(houses: list[HouseSummary]) -> None:
    header = ("House", "From", "To", "Days", "Step", "Filled\nmin", "Long\ngaps")
    rows = [
        (
            house.house + " (synthetic)" * house.synthetic,
            *(house.start, house.end, f"{house.days:,.1f}", f"{house.resolution_min} min"),
            f"{house.filled_min:,}",
            f"{house.long_gaps:,} ({house.missing_min:,} min)" if house.long_gaps else "0",
            *(f"{kwh:.1f}" for kwh in (house.daily_load_kwh, house.daily_pv_kwh)),
        )
        for house in houses
        if house.error is None
    ]
    show_table("Houses", (*header, "Load\nkWh/d", "PV\nkWh/d"), rows)
    read = [house for house in houses if house.error is None]
    _show_readings(read)
    if len(read) == 1:
        _show_average_day(read[0])
    elif read:
        say("Give --house to see one house's average day.")
    for house in houses:
        for text in (house.error,) if house.error else house.warnings:
            note(f"House {house.house}: {text}")


def _show_readings(houses: list[HouseSummary]) -> None:
    """Print how the houses were read, once for each group that was read the same way."""
    alike: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for house in houses:
        if house.reading:
            alike.setdefault(house.reading, []).append(house.house)
    for reading, (first, *more) in alike.items():
        say(f"How house {first}{f' and {len(more):,} more were' if more else ' was'} read")
        width = max(len(topic) for topic, _ in reading)
        for topic, detail in reading:
            say(f"  {topic:{width}}   {detail}")
        say()


def _show_average_day(house: HouseSummary) -> None:
    hours = list(enumerate(zip(house.hourly_load_w, house.hourly_pv_w, strict=True)))
    hours = [(hour, powers_w) for hour, powers_w in hours if not math.isnan(powers_w[0])]
    peak_w = max(max(powers_w) for _, powers_w in hours) or 1.0
    block = "\N{FULL BLOCK}" if (sys.stdout.encoding or "utf").lower().startswith("utf") else "#"
    say("Average day, in kW by the home's clock")
    say(f"  Hour   {'Demand':{_BAR_CHARS + 8}}PV")
    for hour, powers_w in hours:
        bars = (
            f"{w / 1000:5.2f} {block * round(_BAR_CHARS * w / peak_w):{_BAR_CHARS}}"
            for w in powers_w
        )
        say(f"  {hour:02}:00 {'  '.join(bars)}".rstrip())
