"""What `simulate`, `train` and `inspect` print and write."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mrdp.provision.horizon import CONTROLLERS
from mrdp.site import load_site
from support.command_line import EVENING, EVENING_MIN, mrdp, summary_in, trace_in, write_home
from support.meter import readings

RESULTS = Path("results/simulate")
COLUMNS = [
    *("time", "load_w", "pv_w", "battery_w", "grid_w", "energy_wh"),
    *("band_low_w", "band_high_w", "import_price", "export_price"),
]
ROUNDING = 0.002


def test_the_trace_obeys_physics_and_adds_up_to_the_summary():
    Path("site.toml").write_text("[battery]\ncharge_efficiency = 0.9\n[grid]\nmax_export_kw = 1\n")
    arguments = ("--site", "site.toml", "--start", "2013-05-13", "--days", 1, "--out", "a/b")
    result = mrdp("simulate", "--data", "home.csv", *arguments)
    trace, summary = trace_in("a/b"), summary_in("a/b")
    given = pd.read_csv("home.csv")[1440:2880].reset_index()

    assert list(trace) == COLUMNS
    first_row = Path("a/b/trace.csv").read_text().splitlines()[1]
    assert re.fullmatch(r"2013-05-13T00:00:00(,-?\d+\.\d{2,}){7},0.2,0.05", first_row)
    assert pd.to_datetime(trace.time).equals(pd.to_datetime(given.time))
    assert trace.load_w.equals(given.load_w)
    assert (trace.pv_w <= given.pv_w).all()
    assert (trace.pv_w < given.pv_w - 100).any()
    assert trace.grid_w.min() == pytest.approx(-1000)
    balance_w = trace.load_w - trace.pv_w - trace.battery_w
    np.testing.assert_allclose(trace.grid_w, balance_w, atol=ROUNDING)
    assert (trace.band_low_w <= trace.band_high_w).all()

    cell_w = np.where(trace.battery_w > 0, trace.battery_w / 0.948, trace.battery_w * 0.9)
    energy_wh = np.append(trace.energy_wh, 1000 * summary["final_energy_kwh"])
    np.testing.assert_allclose(np.diff(energy_wh), -cell_w / 60, atol=ROUNDING)
    assert energy_wh[0] == 1000
    assert 300 <= energy_wh.min() < 800 < 1800 < energy_wh.max() <= 1900

    def bill(grid_w):
        return (grid_w * np.where(grid_w > 0, trace.import_price, trace.export_price)).sum() / 6e4

    no_battery = bill(np.maximum(given.load_w - given.pv_w, -1000))
    wear = load_site(Path("site.toml")).wear_cost_per_min(cell_w).sum()
    expected = {
        "data": "file",
        "controller": "stochastic",
        "minutes": 1440,
        "bill_no_battery": no_battery,
        "bill": bill(trace.grid_w),
        "wear_cost": wear,
        "net_saving": no_battery - bill(trace.grid_w) - wear,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected, abs=1e-5)
    assert set(summary["baselines"]) == {"self-consumption", "mrdp"}
    assert summary["bound_net_saving"] > max(summary["net_saving"], *summary["baselines"].values())
    assert not {"reference", "device"} & set(summary)
    assert re.search(rf"stochastic +{summary['net_saving']:.4f} +\d+%", result.out)
    assert "synthetic" not in result.out
    written = {path.name for path in Path("a/b").iterdir()}
    assert written == {"trace.csv", "summary.json", "report.html"}


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_baseline_is_what_that_controller_saves_when_it_is_run(controller):
    result = mrdp("simulate", "--data", "home.csv", *EVENING, "--controller", controller)
    summary = summary_in(RESULTS)
    assert (summary["controller"], summary["minutes"]) == (controller, EVENING_MIN)
    assert summary["baselines"].get(controller, summary["net_saving"]) == summary["net_saving"]
    assert all(name in result.out for name in (controller, "self-consumption", "mrdp", "bound"))


def test_stamps_carry_the_offset_of_the_sites_time_zone():
    Path("site.toml").write_text('timezone = "Australia/Sydney"')
    mrdp("simulate", "--data", "home.csv", *EVENING, "--site", "site.toml")
    assert trace_in(RESULTS).time[0] == "2013-05-14T21:00:00+10:00"


def test_the_default_period_is_the_last_seven_whole_days_of_the_data_folder():
    Path("data").mkdir()
    readings("2013-05-01", days=9.5).to_csv("data/home.csv", index=False)
    mrdp("simulate", "--controller", "mrdp")
    times = trace_in(RESULTS).time
    assert (times.iloc[0], times.iloc[-1]) == ("2013-05-03T00:00:00", "2013-05-09T23:59:00")


def test_a_file_of_two_days_runs_with_a_note():
    result = mrdp("simulate", "--data", write_home("short.csv", hours=48))
    summary = summary_in(RESULTS)
    assert summary["minutes"] == 2880
    assert 1439 <= summary["flags"]["learning"] <= 1440
    for words in ("only 2 d", "Less than a day of history"):
        assert words in result.err
        assert any(words in warning for warning in summary["warnings"])


def test_a_generated_house_is_called_synthetic_wherever_it_is_named():
    run = mrdp("simulate", "--house", 26, "--start", "2014-12-31 23:00")
    assert "synthetic house 26" in run.out
    assert summary_in(RESULTS)["data"] == "synthetic"
    assert trace_in(RESULTS).synthetic.all()
    assert "Synthetic data" in (RESULTS / "report.html").read_text()
    assert "synthetic house 26" in mrdp("train", "--house", 26).out
    assert "synthetic house 26" in Path("results/train/mrdp_site_tables.h").read_text()
    assert "synthetic 26" in mrdp("flash", "--house", 26, "--board", "native").out
    assert "26 (synthetic)" in mrdp("inspect").out


def test_the_c_header_holds_the_same_tables_as_the_binary_file():
    mrdp("train", "--data", "home.csv", "--out", "trained")
    words = re.findall("0x([0-9A-F]{8}),", Path("trained/mrdp_site_tables.h").read_text())
    as_bytes = b"".join(int(word, 16).to_bytes(4, "little") for word in words)
    assert as_bytes == Path("trained/tables.bin").read_bytes()


def test_training_sees_nothing_from_the_start_on():
    table = pd.read_csv("home.csv")
    table.loc[2880:, "load_w"] *= 2
    Path("later").mkdir()
    table.to_csv("later/home.csv", index=False)

    def tables(path, *options):
        mrdp("train", "--data", path, *options)
        return Path("results/train/tables.bin").read_bytes()

    start = ("--start", "2013-05-14")
    assert tables("home.csv", *start) == tables("later/home.csv", *start)
    assert tables("home.csv") != tables("later/home.csv")


def test_inspect_lists_each_house_and_says_why_one_cannot_be_read():
    Path("data").mkdir()
    table = readings(days=3).assign(load_w=500, pv_w=250)
    table.drop(index=[10, *range(60, 66)]).to_csv("data/good.csv", index=False)
    Path("data/odd.csv").write_text("time,a,b\n2013-05-12 00:00,1,2\n2013-05-12 00:30,1,2\n")
    result = mrdp("inspect")
    row = "good 2013-05-12 00:00 2013-05-15 00:00 3.0 30 min 30 1 (180 min) 12.0 6.0"
    assert row in " ".join(result.out.split())
    assert "House odd" in result.err
    assert "--load-column" in result.err


def test_inspect_splits_no_date_in_a_terminal_of_80_columns(monkeypatch):
    monkeypatch.setattr("mrdp.report.terminal._LOG_WIDTH", 80)
    words = mrdp("inspect").out.split()
    assert {"(synthetic)", "2013-01-01", "2015-01-01"} <= set(words)


@pytest.mark.parametrize(
    ("file", "start", "bill", "rule", "bound"),
    [
        ("htw-2013-1min.csv.gz", "2013-04-16", 10.7631, 1.1585, 2.103),
        ("htw-2013-1min.csv.gz", "2013-07-09", 6.4863, 0.8915, 1.792),
        ("ausgrid-2012-30min.csv", "2012-03-09", 20.1495, 0.5407, 1.917),
    ],
)
def test_real_weeks_give_the_values_that_were_worked_out_independently(
    shared_data, file, start, bill, rule, bound
):
    mrdp("simulate", "--data", shared_data / file, "--start", start, "--controller", "mrdp")
    summary = summary_in(RESULTS)
    assert summary["minutes"] == 10_080
    assert summary["bill_no_battery"] == pytest.approx(bill, abs=1e-4)
    assert summary["baselines"]["self-consumption"] == pytest.approx(rule, abs=5e-4)
    assert summary["bound_net_saving"] == pytest.approx(bound, rel=0.005)
