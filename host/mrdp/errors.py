"""The two ways a command fails. Each message is written for the user."""

import re


class MrdpError(Exception):
    """A failure that is reported in words, with no traceback."""

    exit_status = 1


class InputError(MrdpError):
    """A file or an option is wrong. The message names the cause and the way out."""

    exit_status = 2


class DeviceError(MrdpError):
    """The build, the board or the link to it failed."""


def sanitized(text: str) -> str:
    """A text without the control characters by which a file could steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
