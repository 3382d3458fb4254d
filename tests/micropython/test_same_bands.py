"""The module decides exactly as the core in process does."""

from dataclasses import replace

import pytest

from mrdp.clock import DAY_MIN
from mrdp.site import Site
from mrdp.spec import ENUMS
from support import released
from support.agreement import case_of, random_case
from support.two_builds import agreed_commands, busy_case

FLAGS = ENUMS["flag"]


def test_with_prices_weather_and_a_demand_charge(session_on_each_arch):
    case = busy_case(120)
    commands = agreed_commands(session_on_each_arch, case, case.tables("stochastic"))
    assert len({command[:2] for command in commands}) > 10
    assert not any(c.flags & (FLAGS["FLAG_NO_WEATHER"] | FLAGS["FLAG_LEARNING"]) for c in commands)


@pytest.mark.parametrize("seed", range(8))
def test_on_any_site(session, seed):
    case = random_case(seed, 120)
    controller = "self-consumption" if seed == 0 else "stochastic"
    assert len(agreed_commands(session, case, case.tables(controller))) > 100


def test_from_no_history_to_the_first_plans(session):
    case = case_of(Site(), steps=DAY_MIN + 30)
    case = replace(case, past_load_w=case.past_load_w[-1:], past_pv_w=case.past_pv_w[-1:])
    commands = agreed_commands(session, case, case.tables("stochastic"))
    assert [bool(commands[i].flags & FLAGS["FLAG_LEARNING"]) for i in (0, -1)] == [True, False]


def test_on_the_first_releases_tables(session):
    case = case_of(Site(), steps=DAY_MIN)
    commands = agreed_commands(session, case, released.TABLES["stochastic"])
    assert len({command[:2] for command in commands}) > 10
