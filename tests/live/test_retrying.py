"""Letting go of a setting that does not lapse, when the first tries fail."""

from mrdp.runtime.write_limiter import WRITES_A_DAY
from support.live_home import LiveHome


def test_lost_writes_do_not_spend_the_one_that_ends_a_lasting_mode(tmp_path):
    with LiveHome("victron", tmp_path, inverter={"poll_s": 10}) as home:
        home.start_charging()
        home.wire.loses_writes = True
        home.inbox.set_paused(True)
        home.run(900)
        assert home.inverter.held
        assert home.status.stored_writes < WRITES_A_DAY
        home.wire.loses_writes = False
        home.run_until(lambda: not home.inverter.held, 900)


def test_a_wait_to_retry_does_not_delay_letting_go_of_a_later_hold(tmp_path):
    with LiveHome("victron", tmp_path, inverter={"poll_s": 10}) as home:
        home.start_charging()
        for loses_writes, is_paused, duration_s in ((1, 1, 500), (0, 0, 20), (0, 1, 20)):
            home.wire.loses_writes = loses_writes
            home.inbox.set_paused(bool(is_paused))
            home.run(duration_s)
        assert not home.inverter.held
