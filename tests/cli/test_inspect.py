"""`inspect` shows how a file was read, and writes it as plain CSV."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mrdp.data import ReadOptions, load_house
from mrdp.report.csv_files import write_table
from support.command_line import mrdp
from support.exports import KnownHome
from support.meter import readings
from support.sources.utilities import esb_networks

ZONE = "Europe/Dublin"


def test_it_says_how_each_column_was_read_and_draws_the_average_day():
    home = KnownHome(0, ZONE, 30, "2025-06-16")
    Path("meter.csv").write_text(esb_networks(home))
    Path("site.toml").write_text(f'timezone = "{ZONE}"')
    result = mrdp("inspect", "--data", "meter.csv", "--site", "site.toml")
    out = " ".join(result.out.split())
    assert "Import rows 'Active Import Interval (kW)', in kW as mean power" in out
    assert "column 'Read Date and End Time': ends of intervals" in out
    assert f"Home's clock {ZONE}" in out
    noon_kw = [w[home.start.hour == 12].mean() / 1000 for w in (home.imports, home.exports)]
    assert "12:00 {:.2f} {:.2f} █".format(*noon_kw) in out
    assert "Lost is the PV" in result.err


def test_the_plain_file_reads_back_as_the_same_series():
    rows = esb_networks(KnownHome(0, ZONE, 30, "2025-10-25")).splitlines()
    Path("meter.csv").write_text("\n".join(rows[:41] + rows[61:]))
    mrdp("inspect", "--data", "meter.csv", "--timezone", ZONE, "--out", "new/plain.csv")
    first = load_house(Path("meter.csv"), None, ReadOptions(timezone=ZONE))
    again = load_house(Path("new/plain.csv"), None)
    assert Path("new/plain.csv").read_text().startswith("time,load_w,pv_w\n2025-10-25T00:00:00+01")
    assert (again.start_minute, again.resolution_min) == (first.start_minute, 30)
    assert_allclose([again.load_w, again.pv_w], [first.load_w, first.pv_w])


@pytest.mark.parametrize(
    ("out", "message"), [("two.csv", "would replace"), (".", "is a folder"), ("p.csv", "--house")]
)
def test_it_writes_nothing_over_the_data_or_of_several_houses(out, message):
    text = pd.concat([readings().assign(house_id=name) for name in "ab"]).to_csv(index=False)
    Path("two.csv").write_text(text)
    assert message in mrdp("inspect", "--data", "two.csv", "--out", out, status=2).err
    assert (Path("two.csv").read_text(), Path("p.csv").exists()) == (text, False)


def test_a_houses_name_is_no_formula_in_a_studys_files():
    readings(days=10).assign(house_id="=1+1").to_csv("home.csv", index=False)
    mrdp("study", "forecast", "--data", "home.csv", "--out", "out", "--days", "1")
    assert set(pd.read_csv("out/forecast.csv").house) == {"'=1+1"}


def test_only_text_that_a_spreadsheet_would_run_is_marked():
    names = ["+1", "-1", "@a", " =a", "\ta", "a;=1", "a-b"]
    write_table(pd.DataFrame({"house": names, "saving": -1.5}), Path("t.csv"))
    table = pd.read_csv("t.csv")
    assert list(table.house) == [*(f"'{name}" for name in names[:5]), *names[5:]]
    assert set(table.saving) == {-1.5}
    assert '"a;=1"' in Path("t.csv").read_text()


def test_a_files_text_cannot_steer_the_terminal():
    readings().assign(house_id="a\x1b[2Jb").to_csv("home.csv", index=False)
    assert "\x1b" not in mrdp("inspect", "--data", "home.csv").out
