"""Text is decoded as its file marks it, and what is not text is named."""

import gzip

import pytest

from mrdp.data import ReadOptions
from mrdp.data.tables import text
from mrdp.data.tables.input_files import InputFile
from mrdp.errors import InputError

TEXT = "# Zähler, 5 €\nprice = 0.4\n"


def read_text(path, encoding=None):
    return text.read_text(InputFile(path), encoding, 1000)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_common_encoding_gives_the_same_text(tmp_path, codec, pack):
    (tmp_path / "f").write_bytes(pack(TEXT.replace("\n", "\r\n").encode(codec)))
    assert read_text(tmp_path / "f") == TEXT


def test_another_code_page_can_be_named(tmp_path):
    (tmp_path / "f").write_bytes("время".encode("cp1251"))
    assert read_text(tmp_path / "f", "cp1251") == "время"


@pytest.mark.parametrize(
    ("content", "encoding", "cause"),
    [
        (b"PK\x03\x04rest", None, "spreadsheet"),
        (bytes(range(256)), None, "binary"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-12], None, "incomplete gzip"),
        (b"\xe4", "utf-8", "not valid utf-8"),
        (b"a", "klingon", "unknown"),
        (None, None, "does not exist"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, encoding, cause):
    if content:
        (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f", encoding)


def test_an_option_with_an_unknown_value_lists_the_choices():
    with pytest.raises(InputError, match="--date-order takes one of 'dmy', 'mdy', 'ymd'"):
        ReadOptions(date_order="ydm")
