"""How much of a feed to request and to trust, and what to tell the owner about it."""

# A feed's prices count as published this far ahead, and later ones are forecast. It covers a
# day-ahead auction, and keeps a rate with no end from lengthening the plan.
PUBLISHED_AHEAD_MIN = 36 * 60


def first_minute_to_request(
    now_minute: int, cached_until_minute: int, max_past_min: int, recheck_min: int = 0
) -> int:
    """Requests what the cache lacks, but no more of the past than the caller has room for.

    The last `recheck_min` are requested even if they are cached, as a service may correct them.
    """
    return max(now_minute - max_past_min, min(cached_until_minute, now_minute - recheck_min))


def describe_problem(title: str, gives: str, cause: "str | None", ahead_min: int) -> "str | None":
    """`cause` is why the last call failed, and `ahead_min` is how far the cached values reach."""
    if cause is None:
        return None if ahead_min > 0 else f"{title} has given no {gives} for the current time."
    if ahead_min <= 0:
        cached = "Nothing is stored for the current time."
    else:
        cached = f"The stored values end within {ahead_min // 60 + 1} h."
    return f"No {gives} came from {title}: {cause}. {cached}"


def describe_failure(error: Exception, token: str) -> str:
    """An error can quote the reply, and a reply can repeat the token."""
    return str(error).replace(token, "...") if token else str(error)
