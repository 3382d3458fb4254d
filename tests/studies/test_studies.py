"""Whole studies on a small table of houses: findings, bad houses, resuming and where jobs run."""

import multiprocessing
import socket
import subprocess
import sys
import time
import tomllib
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from invoke import Context

from mrdp.cli.study import study as study_task
from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.data import load_house
from mrdp.data.synthetic import synthetic_house
from mrdp.errors import InputError, MrdpError
from mrdp.provision.horizon import choose_stages
from mrdp.site import Site
from mrdp.studies import STUDIES, Houses, Request, pools, run_study, savings
from mrdp.studies import run as study_run
from support.emulator import require_emulator

ONE_DAY = Request(days=1)
# A small range means few levels, so the sweeps are quick.
SMALL = Request(Site().replace(battery={"capacity_kwh": 1, "min_kwh": 0.4, "max_kwh": 0.7}), days=1)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Six weeks of houses 1 and 2, and house 3, which has a gap on its last day."""
    stamps = pd.date_range("2013-05-01", periods=42 * 48, freq="30min")
    hours = stamps.hour + stamps.minute / 60
    frames = []
    for house in (1, 2, 3):
        use = np.random.default_rng(house).gamma(6, 0.1 * house, len(stamps)).round(3)
        gen = np.maximum(3 * np.sin((hours - 6) * np.pi / 12), 0).round(3)
        frames.append(
            pd.DataFrame({"dataid": house, "localminute": stamps, "use": use, "gen": gen})
        )
    frames[2] = frames[2].drop(frames[2].index[-20:-10])
    path = tmp_path_factory.mktemp("data") / "houses.csv"
    pd.concat(frames).to_csv(path, index=False)
    return path


@pytest.fixture
def in_process(monkeypatch):
    """Spares a test the start of worker processes."""

    @contextmanager
    def one_thread():
        with ThreadPoolExecutor(1) as pool:
            yield pools.Workers(pool, 1)

    monkeypatch.setattr(study_run, "local_workers", one_thread)


@pytest.fixture
def study(data, tmp_path, in_process):
    def run_one(name, request=ONE_DAY, houses=("1",), **options):
        return run_study(name, Houses(data, houses), request, tmp_path, **options)

    return run_one


@pytest.mark.parametrize("name", ["horizon", "states"])
def test_a_sweep_rises_and_says_that_foresight_is_perfect(study, name):
    results = study(name, SMALL)
    saved = results.table["net_saving"]
    assert saved.iloc[0] < saved.iloc[-1] == pytest.approx(saved.max(), abs=0.002)
    assert "perfect foresight" in results.title
    assert set(pd.read_csv(results.files[0])["foresight"]) == {"perfect"}
    assert results.files[-1].read_bytes().startswith(b"\x89PNG")


def test_interval_tries_hourly_to_minutely_decisions(study):
    table = study("interval", SMALL).table
    assert table["decisions_per_hour"].tolist() == [1, 2, 4, 6, 12, 20, 30, 60]
    assert table["net_saving"].nunique() > 4


def test_resolution_runs_open_loop_as_long_as_the_time_model_says(study, monkeypatch):
    monkeypatch.setattr("mrdp.studies.resolution.missing_tools", lambda board: ["qemu-system-arm"])
    results = study("resolution")
    rows = results.findings.summary.set_index("method")
    assert rows["open_loop_min"].dropna().tolist() == [26, 7, 2, 1]
    assert rows["net_saving"].idxmax() == "perfect foresight, bound"
    assert rows["yearly"].to_numpy() == pytest.approx(365.25 * rows["net_saving"].to_numpy())
    assert "No instruction counts" in " ".join(results.house_notes)


def test_wear_charges_the_same_rule_by_each_model(study):
    rule = study("wear", SMALL).table.query("method == 'set-point rule'").set_index("wear_model")
    assert rule["bill"]["fixed"] == rule["bill"]["throughput"]
    assert rule["wear_cost"]["fixed"] > rule["wear_cost"]["throughput"]


def test_design_prints_site_lines_that_load_and_fit(study):
    require_emulator()
    findings = study("design", replace(SMALL, budget_s=0.5)).findings
    site = SMALL.site.replace(**tomllib.loads(findings.site_lines))
    for controller in ("stochastic", "mrdp"):
        assert choose_stages(site, controller) == site.horizon.stages
    design = findings.summary.iloc[0]
    assert sum(sub.count * sub.minutes for sub in site.horizon.stages) == design["horizon_min"]
    assert 0 < design["estimated_step_s"] <= 0.5


def test_leaving_the_threads_stops_a_job_in_the_middle_of_its_run():
    case = Request(days=365).case(synthetic_house("26"))
    with pools.thread_workers() as workers:
        job = workers.executor.submit(savings.of_controller, case, "stochastic")
        while not job.running():
            time.sleep(0.01)
    assert isinstance(job.exception(), CancelledError)


def test_sizing_says_that_it_extrapolates(study):
    results = study("sizing", Request(days=2, sizes_kwh=(2, 40)))
    small, large = results.table.to_dict("records")
    assert small["yearly_net_saving"] == pytest.approx(small["net_saving"] * 365.25 / 2)
    assert small["return_percent"] == pytest.approx(100 * small["yearly_net_saving"] / 1200)
    assert small["life_years"] < large["life_years"] == pytest.approx(15, rel=0.01)
    assert "extrapolated from 2 days" in " ".join(results.house_notes)


def test_seasons_takes_whole_weeks_after_the_fourth_and_skips_gaps(study, data):
    results = study("seasons", Request(), houses=("3",))
    (week,) = results.table.to_dict("records")
    assert (week["week"], week["start"], week["minutes"]) == (4, "2013-05-29 00:00", WEEK_MIN)
    assert "week from 2013-06-05 00:00 has a gap" in " ".join(results.house_notes)
    alone = Request(start="2013-05-29").case(load_house(data, "3"))
    assert week["mrdp"] == savings.of_controller(alone, "mrdp")["net_saving"]
    mrdp = results.findings.summary.set_index("controller").loc["mrdp"]
    assert mrdp["share"] == mrdp["even_share"] == week["mrdp"] / week["perfect_foresight_bound"]
    assert mrdp["worst_lead"] == week["mrdp"] - week["self-consumption"]


def test_a_bad_house_is_reported_and_the_rest_go_on(study):
    results = study("forecast", houses=("3", "9", "2"))
    assert set(results.table["house"]) == {"2"}
    assert "gap inside the period" in results.failures["3"]
    assert "no house 9" in results.failures["9"]


def test_with_no_good_house_the_study_fails_as_bad_input(study):
    with pytest.raises(MrdpError, match="No house could be studied") as raised:
        study("forecast", houses=("3", "9"))
    assert raised.value.exit_status == 2


def test_an_interrupted_study_resumes(study, tmp_path):
    def interrupt(label, done, total):
        if label == "Running jobs" and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study("forecast", houses=("1", "2"), progress=interrupt)
    assert not (tmp_path / "forecast.csv").exists()
    assert study("forecast", houses=("1", "2")).cached_jobs >= 1


def test_only_whole_results_of_the_same_inputs_and_code_are_reused(study, tmp_path, monkeypatch):
    first = study("forecast")
    next((tmp_path / "cache").glob("*.json")).write_text('{"load_rm')
    again = study("forecast")
    assert (first.cached_jobs, again.cached_jobs) == (0, 2)
    assert again.table.equals(first.table)
    assert study("forecast", SMALL).cached_jobs == 0
    assert study("forecast", Request(start="2013-06-01", days=1)).cached_jobs == 0
    monkeypatch.setattr("mrdp.studies.cache.code_version", lambda: "edited")
    assert study("forecast").cached_jobs == 0


def test_a_cluster_gives_what_this_computer_does(data, tmp_path):
    distributed = pytest.importorskip("distributed")
    here = run_study("forecast", Houses(data), ONE_DAY, tmp_path / "here")
    assert not multiprocessing.active_children()
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        there = run_study("forecast", Houses(data), ONE_DAY, tmp_path / "there", address)
    assert (there.jobs, there.cached_jobs, list(there.failures)) == (6, 0, ["3"])
    assert there.table.equals(here.table)


def test_an_unreachable_scheduler_is_named(study, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "CLUSTER_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            study("forecast", scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_scheduler_without_dask_names_the_extra(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"mrdp\[cluster\]"):
        study("forecast", scheduler="unused")


def test_the_task_calls_a_generated_house_synthetic(in_process, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study_task(Context(), name="forecast", days="1")
    assert "synthetic house 26" in capsys.readouterr().out
    table = pd.read_csv("results/study-forecast/forecast.csv")
    assert table["synthetic"].all()
    assert set(table["minutes"]) == {DAY_MIN}


def test_the_tasks_help_names_every_study():
    # In a process of its own, as Invoke hands a task's help out only once.
    command = [sys.executable, "-c", "from mrdp.cli.program import main; main()", "study", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert all(name in shown for name in STUDIES)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "weather"}, "Choose from horizon"),
        ({"name": "sizing", "sizes": "5;10"}, "--sizes takes numbers"),
        ({"name": "sizing", "sizes": "5,500"}, "from 1 to 100 kWh"),
        ({"name": "design", "budget": "nan"}, "--budget must be"),
        ({"name": "design", "board": "native"}, "counts no instructions"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(options, message, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        study_task(Context(), out=str(tmp_path / "out"), **options)
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
