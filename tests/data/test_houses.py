"""Houses are found in Dataport's layouts and in folders, and only lack of data is synthetic."""

from pathlib import Path

import pandas as pd
import pytest

from mrdp.data import ReadOptions, inspect, load_house, open_houses
from mrdp.data.home import collect
from mrdp.errors import InputError
from support.meter import assert_holds, load, readings

HOME = readings(zone="America/Chicago")
BARE = readings()
USE, GEN = HOME.load_w / 1000, HOME.pv_w / 1000
STAMPS = HOME.time.astype(str).str[:-3]  # Ends in -05.
OLDER = pd.DataFrame(
    {"dataid": 26, "localminute": STAMPS, "air1": 9, "use": USE, "gen": GEN, "grid": USE - GEN}
)
NEWER = pd.DataFrame(
    {"dataid": 26, "local_15min": STAMPS, "grid": USE - GEN, "solar": GEN, "solar2": None}
)
PRICES = "time,import_price\n2013-05-12 00:00,0.2\n2013-05-12 01:00,0.3\n"


def mixed(*tables):
    return pd.concat(tables).sample(frac=1, random_state=0)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.mark.parametrize("table", [OLDER, NEWER, NEWER.assign(solar=GEN / 4, solar2=GEN * 0.75)])
def test_one_house_is_picked_from_an_unsorted_table(tmp_path, table):
    other = table.assign(dataid=260, grid=1, use=1)[table.columns]
    assert_holds(load(tmp_path, mixed(table, other), "26"), HOME)


def test_a_dataport_house_with_blank_solar_has_no_pv(tmp_path):
    assert_holds(load(tmp_path, NEWER.assign(grid=USE, solar=None)), HOME.assign(pv_w=0))


def test_the_yearly_files_of_a_house_are_joined_among_other_files(tmp_path):
    rows = pd.DataFrame({"localminute": BARE.time, "use": USE, "gen": GEN})
    files = {
        "2013/user_26.csv": rows[:50].to_csv(sep=";", index=False, quoting=2),
        "2014/user_26.csv": rows[50:].to_csv(sep=";", index=False, header=False),
        "README.txt": "My export",
        "notes.csv": "a,b\n1,2\n",
        "prices.csv": PRICES,
    }
    write(tmp_path, files)
    series = load_house(tmp_path, None)
    assert_holds(series, BARE)
    assert (series.name, series.synthetic, series.warnings) == ("26", False, ())


@pytest.mark.parametrize(("house", "cause"), [("5", "no house 5"), (None, "several houses")])
def test_a_missing_or_unchosen_house_lists_those_there(tmp_path, house, cause):
    table = mixed(OLDER, OLDER.assign(dataid=114)).to_csv(index=False)
    write(tmp_path, {"table.csv": table + table, "cabin.CSV": BARE.to_csv(index=False)})
    with open_houses(tmp_path) as loaders:
        assert list(loaders) == ["26", "114", "cabin"]
    with pytest.raises(InputError, match=f"{cause}.*: 26, 114, cabin"):
        load_house(tmp_path, house)


@pytest.mark.parametrize("files", [{}, {"data/README.md": "Put data here", "data/p.csv": PRICES}])
def test_with_no_data_the_house_is_synthetic(tmp_path, monkeypatch, files):
    write(tmp_path, files)
    monkeypatch.chdir(tmp_path)
    series = load_house(None, None)
    assert (series.name, series.synthetic, series.warnings) == ("26", True, ())


@pytest.mark.parametrize("name", ["meter.csv", "meter.json"])
def test_a_file_passed_over_for_the_synthetic_house_is_named(tmp_path, monkeypatch, name):
    write(tmp_path / "data", {name: "foo,bar\n1,2\n"})
    monkeypatch.chdir(tmp_path)
    (warning,) = load_house(None, None).warnings
    assert f"{Path('data', name)}, so the house is synthetic" in warning


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("user_7.csv", "2013-05-12 00:00;1;0\n2013-05-12 00:01;1;0\n", "no house 26"),
        ("home.csv", "time,load,pv\n2013-05-12 00:00,1,0\n", "--unit"),
        ("home.xlsx", "PK\x03\x04", "spreadsheet"),
    ],
)
def test_real_data_never_gives_way_to_a_synthetic_house(tmp_path, monkeypatch, name, text, cause):
    write(tmp_path / "data", {name: text})
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        load_house(None, "26")


@pytest.mark.parametrize(("name", "cause"), [("", "no series files"), ("nope", "does not exist")])
def test_a_path_that_was_named_must_hold_data(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        load_house(tmp_path / name, "26")


def test_inspect_reports_each_house_or_its_error(tmp_path):
    steady = OLDER.assign(use=0.5, gen=0.25).drop([5, 20, 21, 22])
    table = mixed(steady, OLDER.assign(dataid=3, gen=-GEN))
    write(tmp_path, {"table.csv": table.to_csv(index=False), "empty.csv": ""})
    reports = []
    flipped, good, empty = inspect(tmp_path, ReadOptions(), lambda *report: reports.append(report))
    assert (good.house, good.start, good.end) == ("26", "2013-05-12 00:00", "2013-05-14 00:00")
    assert (good.resolution_min, good.filled_min, good.long_gaps, good.missing_min) == (
        30,
        30,
        1,
        90,
    )
    assert (good.daily_load_kwh, good.daily_pv_kwh, good.error) == (12, 6, None)
    assert "--flip-pv" in flipped.error
    assert "is empty" in empty.error
    assert reports[-1] == ("Checking houses", 3, 3)


def test_a_house_with_too_many_rows_in_its_period_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(collect, "MAX_HOUSE_ROWS", 95)
    with pytest.raises(InputError, match="limit of 95 rows"):
        load(tmp_path, readings(days=1, step="1min"))


def test_the_measured_series_load_whole(shared_data: Path):
    by_name = {summary.house: summary for summary in inspect(shared_data)}
    ausgrid, htw = by_name["ausgrid-2012-30min"], by_name["htw-2013-1min"]
    assert (ausgrid.days, ausgrid.resolution_min, ausgrid.warnings) == (182, 30, ())
    assert (htw.days, htw.resolution_min, htw.warnings) == (212, 1, ())
    expected_kwh = 24 * pd.read_csv(shared_data / "ausgrid-2012-30min.csv").load_kw.mean()
    assert ausgrid.daily_load_kwh == pytest.approx(expected_kwh)
