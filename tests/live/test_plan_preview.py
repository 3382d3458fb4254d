"""The plan preview shows the demand and PV that the controller planned on."""

from types import SimpleNamespace

import numpy as np
import pytest

from mrdp.controllers import CONTROLLERS
from mrdp.device.core import Core
from mrdp.errors import DeviceError
from mrdp.live.planner.preview import plan_ahead
from mrdp.live.planner.provisioning import Provisioner
from mrdp.reference.history import History
from mrdp.reference.scenarios import ScenarioInputs, Scenarios
from mrdp.reference.weather import StoredForecasts
from mrdp.simulation.checker import reference_for
from mrdp.site import Site
from support.agreement import SPRING, case_of, forecast_of, house

NOW = SPRING + 7 * 60 + 13


def preview(site, controller):
    past = house("26", None).between(NOW - 28 * 1440, NOW)
    week_w = np.rint([past.load_w, past.pv_w])[:, -10081:]
    history = SimpleNamespace(series=lambda: past, last_week_w=lambda: week_w)
    provisioner = Provisioner(site, past.clock, controller, history)
    return plan_ahead(provisioner, past.clock, history, NOW, 1000)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_the_rows_hold_what_the_reference_plans_on(controller):
    rows, case = preview(Site(), controller), case_of(Site(), NOW)
    spans = [(row.start_minute - NOW, row.length_min) for row in rows]
    assert spans == [(0, 17), *((17 + 30 * n, 30) for n in range(47))]
    if controller in ("mrdp", "dp"):
        day_w = np.vstack(reference_for(case, controller).forecast(np.array([NOW])))
        expected_w = [day_w[:, lead : lead + length].mean(axis=1) for lead, length in spans]
    else:
        past_w = np.rint([case.past_load_w, case.past_pv_w])
        inputs = ScenarioInputs(
            History(NOW - past_w.shape[1], *past_w),
            case.period.clock,
            case.model.habit_w.astype(np.int64),
            StoredForecasts([]),
        )
        scenarios = Scenarios(inputs, np.array([NOW]))
        expected_w = [
            np.mean(scenarios.of_stage(*np.reshape(span, (2, 1, 1))), axis=(1, 2)) for span in spans
        ]
    shown_w = [(row.load_w, row.pv_w) for row in rows]
    np.testing.assert_allclose(shown_w, expected_w, atol=5)
    assert np.ptp([row.soc_percent for row in rows]) > 50


def test_a_dull_pv_forecast_lowers_the_previews_pv():
    def pv_wh(share):
        forecast = forecast_of(house("26", None))
        forecast.values[forecast.minutes >= NOW] *= share
        rows = preview(Site().replace(pv={"forecast": forecast}), "stochastic")
        return sum(row.pv_w * row.length_min / 60 for row in rows)

    assert pv_wh(0.2) < 0.5 * pv_wh(1)


def test_there_is_no_scenario_without_a_day_of_history():
    core = Core()
    core.upload_tables(case_of(Site(), NOW).tables("stochastic"))
    with pytest.raises(DeviceError, match="NO_HISTORY"):
        core.mean_scenario(0, 30)
