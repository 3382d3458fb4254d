"""The board's Modbus client on real MicroPython, with each fault of a device."""

import json

import pytest

from mrdp.demo import Server
from support.board_home import BoardHome
from support.inverters import Sungrow
from support.modbus_faults import CLOSING, check_control, check_late_replies
from support.simulated import steady_house

pytestmark = pytest.mark.usefixtures("micropython")


@pytest.mark.parametrize(
    ("framing", "faults"),
    [("tcp", {fault: value}) for fault, value in CLOSING.items()]
    + [("rtu-over-tcp", {"replies_per_connection": 1}), ("tcp", {"has_fixed_length": True})],
    ids=str,
)
def test_a_home_is_commissioned_controlled_and_restored(framing, faults, tmp_path):
    with BoardHome("fronius-gen24", tmp_path, framing=framing, inverter={"poll_s": 15}) as home:
        check_control(home, faults)


@pytest.mark.parametrize("framing", ["rtu", "rtu-over-tcp"])
def test_a_home_stays_in_control_through_late_replies(framing, tmp_path):
    with BoardHome("sungrow", tmp_path, framing=framing, inverter={"reply_timeout_s": 0.5}) as home:
        check_late_replies(home)


READ_AFTER_A_LATE_REPLY = """
from mrdp.runtime.drivers.interface import LinkError
from mrdp_board.modbus import ModbusBus
address = {"kind": "rtu+tcp", "host": "127.0.0.1", "port": PORT}
bus = ModbusBus({"address": address, "rs485": None, "pause_ms": 0, "reply_timeout_ms": 500})
for register in (13049, 13051):
    try:
        print(bus.read(1, 3, register, 1))
    except LinkError:
        print("lost")
"""


def test_a_late_reply_of_the_same_length_is_discarded(run_script):
    with Server(Sungrow(steady_house()), "rtu-over-tcp") as server:
        server.wire.inverter.write(1, 6, 13051, [630])
        server.wire.late_replies = 1
        output = run_script(READ_AFTER_A_LATE_REPLY.replace("PORT", str(server.port)))
    assert output.split() == ["lost", "[630]"]


def slow_home(folder, keys):
    """A home whose profile has these keys, and the time of each request that reaches it."""
    (folder / "own.toml").write_text(f'extends = "kostal"\n{keys}')
    home = BoardHome("kostal", folder, inverter={"model": str(folder / "own.toml"), "poll_s": 30})
    reply, times_s = home.wire.reply, []
    home.wire.reply = lambda *request: times_s.append(home.timer.steady_s()) or reply(*request)
    return home.install(control=False), times_s


@pytest.mark.parametrize(("is_released", "first_s"), [(False, 5), (True, 2)])
def test_it_pauses_after_connecting_and_between_requests(is_released, first_s, tmp_path):
    home, times_s = slow_home(tmp_path, "pause_s = 2\nconnect_pause_s = 5")
    with home:
        if is_released:
            path = home.root / "site/settings.json"
            settings = json.loads(path.read_bytes())
            del settings["connect_pause_ms"], settings["reply_timeout_ms"]
            path.write_bytes(json.dumps(settings, ensure_ascii=False).encode())
        home.start().run(120)
        assert (home.status.mode, home.problems) == ("watching", "")
    assert times_s[:2] == pytest.approx([first_s, first_s + 2])


def test_a_poll_of_a_slow_device_may_outlast_the_watchdog(tmp_path):
    (tmp_path / "own.toml").write_text('extends = "fronius-gen24"\nconnect_pause_s = 5')
    with BoardHome(
        "fronius-gen24", tmp_path, inverter={"model": str(tmp_path / "own.toml")}
    ) as home:
        home.wire.replies_per_connection = 1
        home.install(control=False).start()
        home.run_until(lambda: home.status.mode != "starting", 600)
        assert (home.restarts, home.timer.steady_s() > 90) == (0, True)
