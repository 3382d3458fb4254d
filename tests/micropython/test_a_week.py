"""The module gives the core's bands for a week, long enough to replace all seeded samples."""

import os

import pytest

from mrdp.clock import WEEK_MIN
from mrdp.spec import ENUMS
from support.two_builds import agreed_commands, busy_case


@pytest.mark.parametrize("where", ["unix", "armv6m", "x64", "rv32imc"])
def test_a_week_of_prices_weather_and_lost_readings(start, where):
    level = os.environ.get("MRDP_ACCEPTANCE")
    if not level or (level == "ci" and where != "unix"):
        pytest.skip("a long run: set MRDP_ACCEPTANCE=all")
    case = busy_case(WEEK_MIN)
    commands = agreed_commands(start(where), case, case.tables("stochastic"))
    assert len({command[:2] for command in commands}) > 1000
    for name in ("MISSED_MINUTES", "BAD_SAMPLE", "BAD_ENERGY", "HOLD_EXPORTS"):
        assert any(command.flags & ENUMS["flag"][f"FLAG_{name}"] for command in commands), name
