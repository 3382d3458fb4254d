"""What it means when a feed answers with an HTTP status other than 200."""

from mrdp.runtime.feeds.errors import FeedError, RateLimitError
from mrdp.runtime.feeds.reply import TOKEN_REFUSED, parse_json, value_at
from mrdp.runtime.feeds.timestamps import parse_http_date_s, parse_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.feed_schema import FeedApi

_TOO_MANY_REQUESTS = 429


def status_error(
    api: "FeedApi", has_token: bool, status: int, retry_after: str, body: bytes, now_s: int
) -> FeedError:
    """`retry_after` is the value of that header, or empty."""
    if status == _TOO_MANY_REQUESTS:
        return RateLimitError(_requested_wait_s(api, retry_after, body, now_s))
    codes = api["reply"].get("token_errors", ())
    if has_token and (status in (401, 403) or any(code.encode() in body for code in codes)):
        return FeedError(TOKEN_REFUSED)
    if status in (400, 404, 422):
        keys = ", ".join(api["keys"])
        return FeedError(f"it answered HTTP {status}; check {keys} in the site file")
    return FeedError(f"it answered HTTP {status}")


def _requested_wait_s(api: "FeedApi", retry_after: str, body: bytes, now_s: int) -> "int | None":
    """From the body if that gives a time, or else from the header, which has seconds or a date."""
    try:
        stamp = value_at(parse_json(body), api["reply"].get("retry_at"))
        if isinstance(stamp, str):
            return parse_s(stamp) - now_s
    except (FeedError, ValueError):
        pass
    try:
        return int(retry_after) if retry_after.isdigit() else parse_http_date_s(retry_after) - now_s
    except ValueError:
        return None
