"""The service's Modbus client, on each kind of line and with each fault of a device."""

import socket
import struct
from contextlib import closing, contextmanager, suppress
from io import BytesIO
from random import Random
from threading import Thread

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU

from mrdp.demo import Server, SimulatedTimer
from mrdp.live.timer import SystemTimer
from mrdp.live.transport.modbus import ModbusBus
from mrdp.provision.runtime_config import modbus_timing
from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import RefusedError
from mrdp.runtime.modbus_client import ModbusClient
from mrdp.site import Site
from mrdp.site.address import parse_address
from support.inverters import Sungrow
from support.live_home import LiveHome
from support.modbus_faults import CLOSING, check_control, check_late_replies
from support.simulated import steady_house

ADDRESSES = {
    "tcp": "tcp://127.0.0.1:{0.port}",
    "rtu-over-tcp": "rtu+tcp://127.0.0.1:{0.port}",
    "rtu": "rtu://{0.device}?baud=115200",
}
TIMING = {"pause_ms": 0, "reply_timeout_ms": 500}
MODE, POWER, SOC = 13049, 13051, 13022


@contextmanager
def connected(framing, timing=TIMING, **faults):
    """Yields a bus, the wire to its Sungrow, and their simulated clock."""
    with Server(Sungrow(steady_house()), framing) as server:
        vars(server.wire).update(faults)
        address = parse_address(ADDRESSES[framing].format(server))
        timer = SimulatedTimer(server.wire.inverter)
        with closing(ModbusBus(address, 502, timing, timer)) as bus:
            yield bus, server.wire, timer


@pytest.mark.parametrize("framing", ADDRESSES)
def test_it_reads_writes_and_recovers_from_silence(framing):
    with connected(framing) as (bus, wire, _):
        for function in (6, 16):
            bus.write(1, function, POWER, [100 + function])
            assert bus.read(1, 3, POWER, 1) == [100 + function]
        assert bus.read(1, 4, SOC, 1) == [500]
        with pytest.raises(RefusedError, match="no such register"):
            bus.read(1, 3, 7, 1)
        wire.mute, wire.requests = True, 0
        with pytest.raises(LinkError, match="no answer"):
            bus.write(1, 6, POWER, [1])
        assert wire.requests == 1
        wire.mute = False
        assert bus.read(1, 3, POWER, 1) == [116]


@pytest.mark.parametrize("framing", ["tcp", "rtu-over-tcp"])
@pytest.mark.parametrize("fault", CLOSING)
def test_a_device_that_closes_connections_gets_each_write_once(framing, fault):
    with connected(framing, **{fault: CLOSING[fault]}) as (bus, wire, timer):
        for power_w in range(100, 110):
            bus.write(1, 6, POWER, [0])
            bus.write(1, 16, POWER, [power_w])
            timer.sleep(15 * (power_w % 2))
            assert (bus.read(1, 3, POWER, 1), bus.read(1, 3, MODE, 1)) == ([power_w], [0])
            timer.sleep(15 * (power_w % 3))
        assert wire.inverter.writes == 20


@pytest.mark.parametrize("framing", ["tcp", "rtu-over-tcp"])
def test_a_write_whose_connection_closes_is_not_repeated(framing):
    with connected(framing, lose_write_replies=1) as (bus, wire, _):
        assert bus.read(1, 4, SOC, 1) == bus.read(1, 4, SOC, 1)
        with pytest.raises(LinkError, match="no answer"):
            bus.write(1, 6, POWER, [1])
        assert (wire.inverter.writes, wire.connections) == (1, 1)


@pytest.mark.parametrize("framing", ["rtu", "rtu-over-tcp"])
@pytest.mark.parametrize("is_busy", [False, True])
@pytest.mark.parametrize("late_address", [MODE, 7], ids=["reply", "refusal"])
def test_a_late_reply_is_discarded(framing, is_busy, late_address):
    with connected(framing, is_busy_when_late=is_busy) as (bus, wire, _):
        bus.write(1, 6, POWER, [630])
        wire.late_replies = 1
        with pytest.raises(LinkError, match="no answer"):
            bus.read(1, 3, late_address, 1)
        if is_busy and late_address != 7:
            with pytest.raises(LinkError, match="late reply"):
                bus.read(1, 3, POWER, 1)
        assert bus.read(1, 3, POWER, 1) == [630]
        wire.requests = 0
        assert (bus.read(1, 4, SOC, 1), wire.requests) == ([500], 1)


def test_a_late_reply_to_a_write_does_not_confirm_another():
    with connected("rtu", late_replies=1, is_busy_when_late=True) as (bus, _, _):
        for power_w in (918, 630):
            with pytest.raises(LinkError):
                bus.write(1, 6, POWER, [power_w])


class ScriptedLine(ModbusClient):
    """RTU in simulated time, to a device whose every register holds its own address.

    `delay_ms` gives each request's delay, or None to lose it. Replies keep their order.
    """

    def __init__(self, delay_ms, refused_count=0, **timing):
        super().__init__("rtu", "the line", {"pause_ms": 0, **timing})
        self.now_ms = self.started_ms = 0
        self.delay_ms, self.refused_count, self.replies = delay_ms, refused_count, []

    def _open(self):
        return BytesIO()

    def _send(self, frame):
        address, count = struct.unpack_from(">HH", frame, 2)
        if (delay_ms := self.delay_ms(count)) is not None:
            words = range(address, address + count)
            reply = frame[:2] + struct.pack(f">B{count}H", 2 * count, *words)
            if count == self.refused_count:
                reply = bytes([frame[0], frame[1] | 0x80, 2])
            reply += FramerRTU.compute_CRC(reply).to_bytes(2)
            self.replies += [(self.now_ms + delay_ms, part) for part in (reply[:4], reply[4:])]

    def _receive(self, wait_ms):
        if self.replies and self.replies[0][0] <= self.now_ms + wait_ms:
            due_ms, part = self.replies.pop(0)
            self.now_ms = max(self.now_ms, due_ms)
            return part
        self.now_ms += wait_ms
        return b""

    def _start_stopwatch(self):
        self.started_ms = self.now_ms

    def _elapsed_ms(self):
        return self.now_ms - self.started_ms


@pytest.mark.parametrize("counts", [(1,), (2,), (1, 2, 5)], ids=str)
def test_late_and_lost_replies_never_give_another_registers_value(counts):
    random, answered = Random(1), 0
    line = ScriptedLine(lambda _: random.choice([50] * 12 + [None, 2900, 3100, 5000]))
    for address in range(0, 50_000, 10):
        count = random.choice(counts)
        with suppress(LinkError):
            assert line.read(1, 3, address, count) == list(range(address, address + count))
            answered += 1
    assert answered > 3500


def test_a_late_refusal_of_a_probe_is_not_taken_for_that_of_the_read():
    delays_ms = iter([None, 3100, 1000, 2000])  # The read, two probes, and the read again
    line = ScriptedLine(lambda _: next(delays_ms), refused_count=2)
    for _ in range(2):
        with pytest.raises(LinkError, match="no answer"):
            line.read(1, 3, 9, 1)
    assert line.read(1, 3, 9, 1) == [9]


def test_a_device_that_ignores_the_probe_is_read_in_the_end():
    line = ScriptedLine(lambda count: 50 if count == 1 and line.now_ms else None)
    for _ in range(6):
        with pytest.raises(LinkError):
            line.read(1, 3, 9, 1)
    assert line.read(1, 3, 9, 1) == [9]


def test_a_reply_is_awaited_for_the_time_out_and_no_longer():
    assert ScriptedLine(lambda _: 9900, reply_timeout_ms=10_000).read(1, 3, 9, 1) == [9]
    line = ScriptedLine(lambda _: 10_100, reply_timeout_ms=10_000)
    with pytest.raises(LinkError, match="no answer"):
        line.read(1, 3, 9, 1)
    assert line.now_ms == 10_000


def test_a_fixed_length_in_the_tcp_header_is_accepted():
    with connected("tcp", has_fixed_length=True) as (bus, wire, _):
        bus.write(1, 16, MODE, [2, 0xBB, 630])
        assert (bus.read(1, 3, MODE, 3), bus.read(1, 3, POWER, 1)) == ([2, 0xBB, 630], [630])
        with pytest.raises(RefusedError, match="no such register"):
            bus.read(1, 3, 7, 1)
        assert wire.connections == 1


@pytest.mark.parametrize("framing", ADDRESSES)
@pytest.mark.parametrize(("timing", "first_s"), [({"connect_pause_ms": 2000}, 2), ({}, 0.5)])
def test_it_pauses_after_connecting_and_for_what_remains_between_requests(framing, timing, first_s):
    with connected(framing, {"pause_ms": 500, **timing}) as (bus, _, timer):
        for idle_s, paused_s in ((0, first_s), (0, 0.5), (0.125, 0.375), (1, 0)):
            timer.sleep(idle_s)
            before_s = timer.steady_s()
            bus.read(1, 4, SOC, 1)
            assert timer.steady_s() - before_s == paused_s


@pytest.mark.parametrize(("keys", "timeout_ms"), [({}, 10_000), ({"reply_timeout_s": 0.5}, 500)])
def test_the_sites_time_out_overrides_the_profiles(keys, timeout_ms, tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('extends = "kostal"\npause_s = 0.05\nconnect_pause_s = 1\nreply_timeout_s = 10')
    timing = modbus_timing(Site().replace(inverter={"model": str(path), **keys}))
    assert timing == {"pause_ms": 50, "connect_pause_ms": 1000, "reply_timeout_ms": timeout_ms}


@pytest.mark.parametrize(
    ("framing", "faults"),
    [(framing, {fault: CLOSING[fault]}) for framing in ("tcp", "rtu-over-tcp") for fault in CLOSING]
    + [("tcp", {"has_fixed_length": True})],
    ids=str,
)
def test_a_home_is_commissioned_controlled_and_restored(framing, faults, tmp_path):
    with LiveHome("fronius-gen24", tmp_path, framing=framing, inverter={"poll_s": 15}) as home:
        check_control(home, faults)


@pytest.mark.parametrize("framing", ["rtu", "rtu-over-tcp"])
def test_a_home_stays_in_control_through_late_replies(framing, tmp_path):
    with LiveHome("sungrow", tmp_path, framing=framing, inverter={"reply_timeout_s": 0.5}) as home:
        check_late_replies(home)


def test_a_serial_port_that_is_not_there_is_named(tmp_path):
    bus = ModbusBus(parse_address(f"rtu://{tmp_path}/ttyUSB9"), 502, TIMING, SystemTimer())
    with pytest.raises(LinkError, match="ttyUSB9"):
        bus.read(1, 3, 0, 1)


@settings(max_examples=60)
@given(st.sampled_from([3, 4, 6, 16, 43, 0x83, 0x84]), st.binary(max_size=7), st.booleans())
def test_any_reply_gives_the_words_asked_for_or_an_error(function, body, is_counted):
    reply = bytes([1, function, *[len(body)] * is_counted]) + body

    def answer():
        with server.accept()[0] as line:
            line.sendall(line.recv(256)[:4] + len(reply).to_bytes(2, "big") + reply)

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = Thread(target=answer)
        thread.start()
        bus = ModbusBus(parse_address("127.0.0.1"), server.getsockname()[1], TIMING, SystemTimer())
        with closing(bus), suppress(LinkError):
            words = bus.read(1, 3, 0, 2)
            assert (function, b"".join(w.to_bytes(2, "big") for w in words)) == (3, reply[3:7])
        thread.join()
