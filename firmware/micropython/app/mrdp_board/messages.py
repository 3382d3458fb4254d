"""Reads a message from the file to which the bundler has moved the program's long texts."""

_PATH = "mrdp_messages.txt"


def read_message(offset: int) -> str:
    """A file that cannot be read must not hide the fault that the message is about."""
    try:
        with open(_PATH, "rb") as file:
            file.seek(offset)
            return file.readline()[:-1].decode() or "?"
    except (OSError, UnicodeError):
        return "?"
