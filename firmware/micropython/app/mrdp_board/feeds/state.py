"""What a board keeps in memory about each feed, and stores in `state/<name>.json`."""

import json

from mrdp.runtime.feeds.rate_limiter import RateLimiter
from mrdp_board import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.feed_schema import FeedSummary

WEATHER = "forecast"  # The weather feed's name. The others are "prices" and "export-prices".
WEATHER_PATH = "state/forecast.bin"
SLOT_MIN = 15


class FeedState:
    """`until_minute` is where the cached values end, and `failure` is why the last call failed."""

    def __init__(self, summary: "FeedSummary") -> None:
        self.name, self.title = summary["name"], summary["title"]
        self.settings_hash = summary["mark"]
        self.failure: str | None = None
        self.root_offsets: list[int] = []  # of the certificates to trust, in `site/roots.bin`
        self.until_minute, self.limiter = 0, RateLimiter(summary["pace"])
        files.load(f"state/{self.name}.json", lambda content: self._resume(content, summary))

    def save(self) -> None:
        content = [self.settings_hash, self.until_minute, self.limiter.state]
        files.try_to_write(f"state/{self.name}.json", json.dumps(content).encode())

    def forget_values(self) -> None:
        """For when its cached values are missing or damaged. The feed is then due again."""
        self.until_minute = 0
        self.limiter.forget_success()

    def _resume(self, content: bytes, summary: "FeedSummary") -> None:
        settings_hash, until_minute, state = json.loads(content)
        limiter = RateLimiter(summary["pace"], [int(time_s) for time_s in state])
        if settings_hash == self.settings_hash:
            self.until_minute, self.limiter = int(until_minute), limiter


def to_small_int(number: int) -> int:
    """Arithmetic on a long int, such as a time in seconds, gives another one, which takes heap."""
    return int(str(number))
