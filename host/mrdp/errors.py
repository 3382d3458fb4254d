"""The two ways a command fails. Each message is written for the user."""

import re


class MrdpError(Exception):
    """A failure that is shown as a message, with no traceback."""

    exit_status = 1


class InputError(MrdpError):
    """A file or an option is wrong. The message names the cause and how to fix it."""

    exit_status = 2


class DeviceError(MrdpError):
    """The build, the board or the link to it failed."""


def sanitized(text: str) -> str:
    """Replace control characters, so that text from a file cannot send terminal escapes."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
