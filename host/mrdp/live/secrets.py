"""Reads a token or a password. No message repeats one, or the path that it may be mistaken for."""

import os
from pathlib import Path

from mrdp.errors import InputError
from mrdp.site.feed import Feed, token_variable

_MAX_CHARS = 4096


def read_secret(variable: str, file: Path | None, key: str) -> str:
    """From the file that `key` names, or else from the environment. Empty if there is none."""
    if file is None:
        secret, place = os.environ.get(variable, "").strip(), variable
    else:
        place = f"The file that {key} names"
        try:
            with file.open(encoding="utf-8-sig") as opened:
                secret = opened.read(_MAX_CHARS + 1).strip()
        except OSError as error:
            raise InputError(
                f"{place} cannot be read: {error.strerror}. Its path starts at the site file's "
                "folder."
            ) from None
        except ValueError:
            raise InputError(f"{place} is not UTF-8 text. Save it as that.") from None
        if not secret:
            raise InputError(f"{place} is empty.")
    if len(secret) > _MAX_CHARS or not secret.isprintable():
        raise InputError(f"{place} must hold the secret alone, on one line.")
    return secret


def read_token(feed: Feed, section: str) -> str:
    """Of a feed under the site file's `section`. Empty if it takes none."""
    if feed.name is None or "token" not in feed.definition:
        return ""
    variable, key = token_variable(feed.name), f"{section}.feed.token_file"
    token = read_secret(variable, feed.token_file, key)
    if not token and feed.definition["token"] == "bearer":
        raise InputError(
            f"{feed.title} needs a token. Put it in the environment variable {variable}, or in a "
            f"file that {key} names."
        )
    if not token.isascii() or " " in token:
        raise InputError(f"{feed.title}'s token has a space or an odd character. Copy it again.")
    if token and not feed.is_private:
        raise InputError(f"{section}.feed.url must start with https://, as a token is sent to it.")
    return token
