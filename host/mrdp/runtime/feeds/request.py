"""The request that a feed is sent."""

from mrdp.runtime.feeds.errors import ReplyError
from mrdp.runtime.feeds.spans import DAY_MIN, window
from mrdp.runtime.feeds.stamps import format_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_PAGES = 12
MAX_REPLY_BYTES = 1_000_000

_PLAIN = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~:"


class Request:
    """A POST if it has a body. Both the URL and the headers may hold the token."""

    def __init__(
        self,
        feed: "dict[str, Any]",
        keys: "dict[str, Any]",
        token: str,
        from_minute: int,
        now_minute: int,
    ) -> None:
        first, last = window(now_minute)
        start = max(first, from_minute - from_minute % 60)
        values = {
            "start_s": str(60 * start),
            "end_s": str(60 * last),
            "start_iso": format_s(60 * start),
            "end_iso": format_s(60 * last),
            "past_days": str((now_minute - start) // DAY_MIN),
        }
        for name, rule in feed["keys"].items():
            value = keys[name]
            values[name] = value if isinstance(value, str) else _decimal(value + rule.get("add", 0))
        self.origin = _filled(feed["url"], values)
        path = _filled(feed["path"], values)
        self.body: str | None = feed.get("body")
        self.headers = {"Accept": "application/json", "User-Agent": "mrdp"}
        if self.body:
            self.headers["Content-Type"] = "application/json"
        if token and feed.get("token") == "bearer":
            self.headers["Authorization"] = "Bearer " + token
        elif token and feed.get("token") == "path":
            path = "/" + _quoted(token) + path
        self.url = self.origin + path
        self._pages = 1

    def turn_to(self, page_url: str) -> None:
        """Goes on to the next page, unless that is with another service."""
        if not page_url.startswith(self.origin + "/"):
            raise ReplyError("its next page is at another address")
        if self._pages == MAX_PAGES:
            raise ReplyError(f"its reply has more than {MAX_PAGES} pages")
        self.url, self._pages = page_url, self._pages + 1


def _decimal(number: float) -> str:
    return f"{number:.4f}".rstrip("0").rstrip(".")


def _filled(template: str, values: "dict[str, str]") -> str:
    for name, value in values.items():
        template = template.replace("<" + name + ">", _quoted(value))
    return template


def _quoted(text: str) -> str:
    plain = list(_PLAIN)
    return "".join(chr(byte) if byte in plain else f"%{byte:02X}" for byte in text.encode())
