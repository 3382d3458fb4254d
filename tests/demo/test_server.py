"""The simulated inverter's framing, against pymodbus."""

import socket
import struct
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from mrdp.demo import Server
from mrdp.demo.server import answer
from support.inverters import CONTROLLED, Sungrow
from support.simulated import steady_house

READ_SOC = struct.pack(">HHHBBHH", 7, 0, 6, 1, 4, 13022, 1)
HALF_FULL = struct.pack(">HHHBBBH", 7, 0, 5, 1, 4, 2, 500)


@contextmanager
def connected():
    with (
        Server(Sungrow(steady_house())) as server,
        socket.create_connection(("127.0.0.1", server.port), timeout=30) as client,
    ):
        yield server, client


@pytest.mark.parametrize("framing", ["tcp", "rtu-over-tcp", "rtu"])
def test_pymodbus_reads_writes_and_is_refused(framing):
    with Server(Sungrow(steady_house()), framing) as server:
        framer = FramerType.SOCKET if framing == "tcp" else FramerType.RTU
        if server.device:
            client = ModbusSerialClient(server.device, baudrate=115200)
        else:
            client = ModbusTcpClient("127.0.0.1", port=server.port, framer=framer)
        with client:
            assert client.read_input_registers(13022).registers == [500]
            assert not client.write_register(13051, 1234).isError()
            assert not client.write_registers(13049, [2, 0xBB]).isError()
            assert client.read_holding_registers(13049, count=3).registers == [2, 0xBB, 1234]
            assert client.read_holding_registers(1).exception_code == 2
            assert client.write_register(13049, 9).exception_code == 3
        assert server.wire.inverter.flows.battery_dc_w == pytest.approx(1234)


def test_requests_may_come_split_or_joined():
    with connected() as (_, client), client.makefile("rb") as replies:
        client.sendall(READ_SOC + READ_SOC[:9])
        assert replies.read(len(HALF_FULL)) == HALF_FULL
        client.sendall(READ_SOC[9:])
        assert replies.read(len(HALF_FULL)) == HALF_FULL


def test_a_write_whose_reply_is_lost_is_carried_out():
    with connected() as (server, client):
        server.wire.lose_replies = 1
        client.sendall(struct.pack(">HHHBBHH", 7, 0, 6, 1, 6, 13049, 2))
        assert client.recv(99) == b""
        assert server.wire.inverter.held


@pytest.mark.parametrize("family", CONTROLLED.values())
@settings(max_examples=25)
@given(data=st.data())
def test_any_request_is_answered(family, data):
    inverter = family(steady_house())
    address = data.draw(st.sampled_from(sorted(inverter.writable)))
    values = data.draw(st.lists(st.integers(0, 0xFFFF), min_size=1, max_size=4))
    count = len(values)
    write = struct.pack(f">BHHB{count}H", 16, address, count, 2 * count, *values)
    for request in (write, data.draw(st.binary(min_size=1, max_size=12))):
        assert answer(inverter, inverter.unit, request)[0] & 0x7F == request[0] & 0x7F
    inverter.advance(inverter.now_s + 60)
    assert abs(inverter.house.energy_wh - 5000) <= 5000 / 60 + 1e-6
