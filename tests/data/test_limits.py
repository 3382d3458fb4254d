"""Files past a limit of size or nesting, and damaged ones, are refused in words."""

import bz2
import gzip
import io
import zipfile
from itertools import islice

import pytest

from mrdp.data.tables import input_files, sheet, text
from mrdp.errors import InputError
from mrdp.progress import silent
from mrdp.site import Site, load_site
from support.exports import tarred, workbook, zipped
from support.meter import assert_holds, load, readings

HOME = readings()
CSV = HOME.to_csv(index=False)
PADDED = CSV + "\n" * 3_000_000
BOOK = workbook(Data=[line.split(",") for line in CSV.splitlines()])
ENTITIES = '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]>'


def edited(book, part, change):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(parts | {part: change(parts[part])})


REFUSED = {
    "deep JSON": ("[" * 100_000, "limit of 32 levels"),
    "nested JSON": ('{"a":' * 40 + "1" + "}" * 40, "limit of 32 levels"),
    "wide JSON": ("[[" + "1," * 2000 + "1]]", "limit of 1,000 values"),
    "cut JSON": ('{"data": [{"time": "2025', "not valid JSON"),
    "JSON under a comment": ('// saved\n{"data": []}', "not valid JSON"),
    "other JSON": ('{"a": [1, 2]}', "no list of readings"),
    "deep XML": ("<a>" * 40 + "</a>" * 40, "limit of 32 levels"),
    "wide XML": ("<a>" + "<b/>" * 2000 + "</a>", "limit of 1,000 values"),
    "cut XML": ("<a><b>", "not valid XML"),
    "entities": (f"{ENTITIES}<a>&c;</a>", "XML entities"),
    "a web page": ("<html><body></body></html>", "web page"),
    "workbook entities": (
        edited(BOOK, "xl/worksheets/sheet2.xml", ENTITIES.encode().__add__),
        "XML entities",
    ),
    "cut worksheet": (edited(BOOK, "xl/worksheets/sheet2.xml", lambda xml: xml[:-99]), "damaged"),
    "wide workbook": (workbook(Data=[[1] * 1001]), "limit of 1,000 values"),
    "cut zip": (zipped({"a.csv": CSV})[:-40], "damaged"),
    "cut tar": (tarred({"a.csv": CSV})[:-90], "damaged"),
    "gzip that swells": (gzip.compress(PADDED.encode()), "200 times its size"),
    "zip that swells": (zipped({"a.csv": PADDED}), "200 times its size"),
    "tar that swells": (tarred({"a.csv": PADDED}), "200 times its size"),
    "many files": (zipped({f"{n}.csv": "" for n in range(30)}), "limit of 20 files"),
    "zip in a zip": (zipped({"a.zip": zipped({"a.csv": CSV})}), "archive within an archive"),
    "a long line": (CSV + "," * 1_000_000, "line past the limit"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_file_past_a_limit_or_damaged_is_refused(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(sheet, "MAX_CELLS", 1000)
    monkeypatch.setattr(input_files, "FREE_BYTES", 1_000_000)
    monkeypatch.setattr(input_files, "MAX_MEMBERS", 20)
    monkeypatch.setattr(text, "MAX_LINE_CHARS", 1000)
    content, message = REFUSED[kind]
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_a_file_that_expands_too_far_is_refused_long_before_its_rows_reach_the_limit(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(CSV.encode()) + 70 * gzip.compress(b"\n" * 10**6))
    lines = text.read_lines(input_files.InputFile(tmp_path / "a.gz"), None, silent)
    with pytest.raises(InputError, match="200 times its size"):
        list(islice(lines, 2_000_000))


@pytest.mark.parametrize("level", [1, 9])
def test_bzip2_is_told_at_any_level(tmp_path, level):
    assert_holds(load(tmp_path, bz2.compress(CSV.encode(), level)), HOME)


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_writes_nothing_where_its_names_point(tmp_path, pack):
    name = f"../../{tmp_path.relative_to(tmp_path.anchor).as_posix()}/out.csv"
    assert_holds(load(tmp_path, pack({name: CSV}), name="a.zip"), HOME)
    assert [path.name for path in tmp_path.iterdir()] == ["a.zip"]


SITES = {
    "lists": ("a = " + "[" * 5000 + "]" * 5000, "limit of 16 levels"),
    "tables": ("a = " + "{a=" * 5000 + "1" + "}" * 5000, "limit of 16 levels"),
    "keys": ("a." * 100_000 + "a = 1", "limit of 16 levels"),
    "size": ("[tariff]\nimport = [" + "{price=1}," * 300_000 + "]", "limit of 1 MB"),
    "periods": ("[tariff]\nimport = [" + "{price=1}," * 3001 + "]", "limit is 3,000"),
    "digits": ("[tariff]\nimport = " + "9" * 5000, "too many digits"),
}


@pytest.mark.parametrize("kind", SITES)
def test_a_site_file_past_a_limit_is_refused(tmp_path, kind):
    content, message = SITES[kind]
    (tmp_path / "site.toml").write_text(content)
    with pytest.raises(InputError, match=message):
        load_site(tmp_path / "site.toml")


@pytest.mark.parametrize("content", ["", "# " + "[." * 40])
def test_a_site_file_that_sets_nothing_says_so(tmp_path, content):
    (tmp_path / "site.toml").write_text(content)
    site = load_site(tmp_path / "site.toml")
    assert (site, Site().notes) == (Site(), [])
    assert "sets nothing" in site.notes[0]
