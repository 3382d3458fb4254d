"""What a board keeps in memory about each feed, and stores in `state/<name>.json`."""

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
        try:
            settings_hash, until_minute, state = files.read_json(f"state/{self.name}.json")
            if settings_hash == self.settings_hash:
                self.limiter = RateLimiter(summary["pace"], state)
                self.until_minute = int(until_minute)
        except (TypeError, ValueError):
            pass  # The file is missing or damaged, so the feed will be called again.

    def save(self) -> None:
        content = [self.settings_hash, self.until_minute, self.limiter.state]
        files.write_json(f"state/{self.name}.json", content)


def to_small_int(number: int) -> int:
    """Arithmetic on a long int, such as a time in seconds, gives another one, which takes heap."""
    return int(str(number))
