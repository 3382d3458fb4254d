"""The ways in which a call to a feed can fail."""


class FeedError(Exception):
    """Its message completes the sentence "No prices came from the service: ..."."""


class UnreachableError(FeedError):
    """The request was never sent, so it did not count against the service's limit."""


class RateLimitError(FeedError):
    """The service replied "too many requests". `wait_s` is how long it asked us to wait."""

    def __init__(self, wait_s: "int | None") -> None:
        super().__init__("it was called too often from this address")
        self.wait_s = wait_s
