"""Builds the HTTP request for a feed from its definition."""

from mrdp.runtime.feeds.errors import FeedError
from mrdp.runtime.feeds.spans import DAY_MIN, cache_window
from mrdp.runtime.feeds.timestamps import format_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.feed_schema import FeedApi, FeedKeys

TIME_PLACEHOLDERS = ("start_s", "end_s", "start_iso", "end_iso", "past_days")
MAX_PAGES = 12
MAX_REPLY_BYTES = 1_000_000

_UNRESERVED = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~:"


class FeedRequest:
    """It is a POST if it has a body. Never log it: its URL or its headers may hold the token."""

    def __init__(
        self,
        api: "FeedApi",
        keys: "FeedKeys",
        token: str,
        from_minute: int,
        now_minute: int,
    ) -> None:
        first, last = cache_window(now_minute)
        start = max(first, from_minute - from_minute % 60)
        values = {
            "start_s": str(60 * start),
            "end_s": str(60 * last),
            "start_iso": format_s(60 * start),
            "end_iso": format_s(60 * last),
            "past_days": str((now_minute - start) // DAY_MIN),
        }
        for name, value in keys.items():
            rule = api["keys"][name]
            values[name] = value if isinstance(value, str) else _decimal(value + rule.get("add", 0))
        self.origin = _fill_placeholders(api["url"], values)
        path = _fill_placeholders(api["path"], values)
        self.body = api.get("body")
        self.headers = {"Accept": "application/json", "User-Agent": "mrdp"}
        if self.body:
            self.headers["Content-Type"] = "application/json"
        if token and api.get("token") == "bearer":
            self.headers["Authorization"] = "Bearer " + token
        elif token and api.get("token") == "path":
            path = "/" + _percent_encode(token) + path
        self.url = self.origin + path
        self._pages = 1

    def follow(self, page_url: str) -> None:
        """Moves on to the reply's next page, which must be on the same service."""
        if not page_url.startswith(self.origin + "/"):
            raise FeedError("its next page is at another address")
        if self._pages == MAX_PAGES:
            raise FeedError(f"its reply has more than {MAX_PAGES} pages")
        self.url, self._pages = page_url, self._pages + 1


def _decimal(number: float) -> str:
    return f"{number:.4f}".rstrip("0").rstrip(".")


def _fill_placeholders(template: str, values: "dict[str, str]") -> str:
    for name, value in values.items():
        template = template.replace("<" + name + ">", _percent_encode(value))
    return template


def _percent_encode(text: str) -> str:
    unreserved = list(_UNRESERVED)
    return "".join(chr(byte) if byte in unreserved else f"%{byte:02X}" for byte in text.encode())
