"""How savings are compared, and how money is labelled."""

# A gap below this share of the savings is within the rounding error of the bound and the commands.
_LEAST_GAP = 1e-3
_LEAST_MONEY = 1e-4  # the last digit that a table shows


def gap_closed(saving: float, rule: float, bound: float) -> float | None:
    """Scale a saving so that self-consumption's is 0 and the bound is 1. None if they are equal."""
    gap = bound - rule
    least = max(_LEAST_GAP * max(abs(bound), abs(rule)), _LEAST_MONEY)
    return (saving - rule) / gap if gap > least else None


def labelled(heading: str, currency: str | None) -> str:
    """The heading of a column of money."""
    return f"{heading}, {currency}" if currency else heading


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:z.0%}"
