"""Reads a TOML file, with size limits and with advice for common typing mistakes."""

import re
import tomllib
from itertools import accumulate, chain
from pathlib import Path
from typing import Any

from mrdp.data.tables.text import read_text
from mrdp.errors import InputError

MAX_CHARS = 1_000_000
MAX_NESTING = 16

_TEXT_OR_COMMENT = re.compile(r"""#.*|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?""")

# A pattern for each common mistake in a line of TOML, and how to fix it.
_COMMON_MISTAKES = {
    "^```": "remove the lines of backticks",
    r"=\s*-?\d+,\d": "write decimals with a point",
    "[\u2018\u2019\u201c\u201d\u201e]": 'use straight quotes (")',
    r'"[^"]*\\': "write paths with / in place of \\",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*\d+:\d+|=\s*[A-Za-z]": "put texts and times in double quotes",
    r"=\s*[$€£¥]|=\s*[\d.]+\s*[%A-Za-z]": "write numbers without a unit",
}


def read_toml(path: Path, encoding: str | None = None) -> dict[str, Any]:
    # Text pasted from a web page brings spaces that look ordinary and that TOML refuses.
    text = read_text(path, encoding, MAX_CHARS)
    lines = text.replace("\N{NO-BREAK SPACE}", " ").splitlines()
    too_deep = f"{path} nests deeper than the limit of {MAX_NESTING} levels. A site needs four."
    if _nesting(text) > MAX_NESTING:
        raise InputError(too_deep)
    try:
        return tomllib.loads("\n".join([*lines, ""]))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_point_at(error, lines)}") from None
    except RecursionError:
        raise InputError(too_deep) from None
    except ValueError:
        raise InputError(f"{path} is not valid TOML: a number has too many digits.") from None


def _nesting(text: str) -> int:
    """The deepest nesting of brackets or dotted keys. Parsing a very deep file would be slow."""
    bare = _TEXT_OR_COMMENT.sub("x", text)
    depths = accumulate(1 if mark in "[{" else -1 for mark in re.findall(r"[\[\]{}]", bare))
    dots = (key.count(".") for key in re.split(r"[\n,=]", bare))
    return max(chain(depths, dots))


def _point_at(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    """Quote the line at which the parser stopped, with the likely fix."""
    place = re.search(r"at line (\d+)", str(error))
    if not place:
        return ""
    line = lines[int(place[1]) - 1].strip()
    fix = next(
        (f"; {fix}" for mistake, fix in _COMMON_MISTAKES.items() if re.search(mistake, line)), ""
    )
    if re.search("token|password|api_key|://[^/]*@", line, re.I):
        return fix  # The line may hold a secret, so it is not quoted.
    return f" in {line[:100]!r}{fix}"
