"""Why a feed gave nothing."""

REFUSED_TOKEN = "it refused the token"
TOO_MANY_CALLS = 429


class ReplyError(Exception):
    """Says what is wrong, as the end of a sentence."""


class UnreachedError(ReplyError):
    """The request was never sent."""


class BarredError(ReplyError):
    """The service has said that there were too many calls, and perhaps how long to wait."""

    def __init__(self, wait_s: "int | None") -> None:
        super().__init__("it was called too often from this address")
        self.wait_s = wait_s
