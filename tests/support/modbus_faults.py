"""What a home must do on a faulty Modbus link, whether a computer or a board runs it."""

from support.live_home import settings

CLOSING = {"closes_after_reply": True, "replies_per_connection": 1, "closes_after_idle_s": 10}


def check_control(home, faults):
    """With these switches of its wire, it takes control, keeps it, and restores at a stop."""
    vars(home.wire).update(faults)
    owners = settings(home.inverter)
    home.start_charging()
    for _ in range(12):
        home.run(15)
        assert (home.status.mode, home.problems) == ("controlling", "")
    assert settings(home.inverter) != owners
    home.run(12)
    home.stop()
    assert (settings(home.inverter), home.inverter.held) == (owners, False)


def check_late_replies(home):
    owners = settings(home.inverter)
    home.start_charging()
    for is_busy in (False, True):
        home.wire.late_replies, home.wire.is_busy_when_late = 1, is_busy
        for _ in range(8):
            home.run(5)
            assert (home.status.mode, home.problems) == ("controlling", "")
        assert not home.wire.late_replies
    home.stop()
    assert settings(home.inverter) == owners
