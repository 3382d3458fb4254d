"""Writes to the console, unless that would block.

While a USB host has a Pico's port open and does not read it, each write waits half a second.
"""

import select
import sys


def log(text: str) -> bool:
    """Returns False if the console had no room for all the lines."""
    poller = select.poll()  # type: ignore[attr-defined, unused-ignore]
    poller.register(sys.stdout, select.POLLOUT)  # type: ignore[attr-defined, unused-ignore]
    for line in text.split("\n"):
        if not poller.poll(0):
            return False
        print(line)
    return True
