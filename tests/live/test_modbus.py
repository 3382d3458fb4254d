"""The service's Modbus client, on each kind of line."""

import socket
from contextlib import closing, suppress
from threading import Thread

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrdp.data.synthetic import synthetic_house
from mrdp.demo import House, Server
from mrdp.live.transport.modbus import ModbusBus
from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import RefusedError
from mrdp.site import Site
from mrdp.site.address import parse_address
from support.inverters import Sungrow

ADDRESSES = {
    "tcp": "tcp://127.0.0.1:{0.port}",
    "rtu-over-tcp": "rtu+tcp://127.0.0.1:{0.port}",
    "rtu": "rtu://{0.device}?baud=115200",
}
POWER = 13051


@pytest.fixture(scope="module")
def house():
    return House(Site(), synthetic_house("demo"))


@pytest.mark.parametrize("framing", ADDRESSES)
def test_it_reads_writes_never_repeats_and_recovers(framing, house):
    with Server(Sungrow(house), framing) as server:
        address = parse_address(ADDRESSES[framing].format(server))
        with closing(ModbusBus(address, 502, timeout_s=0.5)) as bus:
            for function in (6, 16):
                bus.write(1, function, POWER, [100 + function])
                assert bus.read(1, 3, POWER, 1) == [100 + function]
            assert bus.read(1, 4, 13022, 1) == [500]
            with pytest.raises(RefusedError, match="no such register"):
                bus.read(1, 3, 7, 1)
            server.wire.mute, server.wire.requests = True, 0
            with pytest.raises(LinkError, match="no answer"):
                bus.write(1, 6, POWER, [1])
            server.wire.mute = False
            assert (bus.read(1, 3, POWER, 1), server.wire.requests) == ([116], 2)


def test_a_serial_port_that_is_not_there_is_named(tmp_path):
    with pytest.raises(LinkError, match="ttyUSB9"):
        ModbusBus(parse_address(f"rtu://{tmp_path}/ttyUSB9"), 502).read(1, 3, 0, 1)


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
        bus = ModbusBus(parse_address("127.0.0.1"), server.getsockname()[1], timeout_s=0.5)
        with closing(bus), suppress(LinkError):
            words = bus.read(1, 3, 0, 2)
            assert (function, b"".join(w.to_bytes(2, "big") for w in words)) == (3, reply[3:7])
        thread.join()
