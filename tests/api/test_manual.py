"""The manual's examples run, and say what is there."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import mrdp
from mrdp.api.reading import Options
from mrdp.data import ReadOptions
from support.command_line import CHECKOUT, summary_in

MANUAL = (CHECKOUT / "docs/use/python.md").read_text()


def test_the_examples_in_the_manual_run():
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)), names)
    assert Path("results/mine/report.html").exists()
    ours = names["result"].summary["net_saving"]
    assert names["mine"].summary["baselines"]["stochastic"] == ours
    assert names["energy_wh"] != 4500


def test_the_worked_example_plots_its_comparison():
    script = CHECKOUT / "examples" / "own_controller.py"
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert Path("results/own-controller/comparison.png").read_bytes().startswith(b"\x89PNG")
    summary = summary_in("results/own-controller")
    assert summary["controller"] == "NightTopUp"
    assert summary["baselines"]["self-consumption"] < summary["net_saving"]
    assert "stochastic" in run.stdout


def test_every_public_name_is_in_the_manual_and_has_a_docstring():
    assert set(mrdp.__all__) <= set(dir(mrdp))
    for name in mrdp.__all__:
        assert f"`{name}`" in MANUAL
        assert getattr(mrdp, name).__doc__
    properties = inspect.getmembers(mrdp.Measurement, lambda member: isinstance(member, property))
    assert all(f"`{name}`" in MANUAL for name in [*dict(properties), *mrdp.Measurement._fields])


def test_read_takes_every_reading_option():
    assert set(Options.__annotations__) == {field.name for field in fields(ReadOptions)}
