"""The callback with which long work reports its progress."""

from collections.abc import Callable

# Called with what is being done, the amount done and the total.
Progress = Callable[[str, int, int], None]


def silent(label: str, done: int, total: int) -> None:
    """Report nothing."""
