"""A live home earns what `simulate` predicts, through the service's own Modbus client."""

import pytest

from mrdp.simulation.simulate import RULE, core_loop
from support.inverters import CONTROLLED
from support.live_home import LiveHome

IN_CI = "fronius-gen24", "sungrow"  # One that takes any band, and one that is write-limited


@pytest.mark.parametrize("model", CONTROLLED)
def test_a_week_earns_within_2_percent_of_the_prediction(model, tmp_path, long_run):
    keys = {"start": "2026-02-09 00:00", "inverter": long_run(model, model in IN_CI)}
    with LiveHome(model, tmp_path, framing="tcp", days=7, **keys) as home:
        home.start().run(7 * 86400)
        home.stop()
        trace = home.predicted()
    earned, predicted = home.house.ledger().net_saving, trace.ledger().net_saving
    by_rule = core_loop(trace.case, RULE).run().ledger().net_saving
    stored = max(home.inverter.stored_writes.values(), default=0)
    print(f"\n{model}: {earned=:.3f} {predicted=:.3f} {by_rule=:.3f} {stored=}")
    assert by_rule != pytest.approx(predicted, rel=0.04), "an inverter left alone would pass"
    assert earned == pytest.approx(predicted, rel=0.02)
