"""What docs/embed/protocol.md tells the author of a client, done on the native program."""

import re
import struct
import zlib

import pytest

from mrdp.device import frames
from mrdp.device.connect import connect
from mrdp.spec import ENUMS
from support.command_line import CHECKOUT
from support.device_inputs import HISTORY_MIN, START_MINUTE, measurements, provision, tables
from support.input_faults import flag_names

PAGE = (CHECKOUT / "docs/embed/protocol.md").read_text(encoding="utf-8")
ERRORS = ENUMS["error"]


@pytest.fixture
def device():
    with connect("native") as connected:
        yield connected


def test_the_worked_frame_is_answered_byte_for_byte(device):
    rows = re.findall(r"^    (?:Request|Reply|On the line) +([0-9a-f ]+)$", PAGE, re.MULTILINE)
    request, sent, reply, received = map(bytes.fromhex, rows)
    assert request[:-4] == struct.pack("<BBIiHH", 8, 1, 29_000_000, 1_000_000, 800, 300)
    assert reply[:-4] == struct.pack("<BBiiHHI", 0x80, 1, -4219, 3791, 1, 2, 0)
    for plain, encoded in ((request, sent), (reply, received)):
        assert plain[-4:] == struct.pack("<I", zlib.crc32(plain[:-4]))
        assert frames.encode(frames.Frame(plain[0], plain[1], plain[2:-4])) == encoded

    device.upload_tables(tables("stochastic"))
    port = device.link.port
    port.timeout = 10
    port.write(sent)
    assert port.read(len(received)) == received


def test_the_page_lists_every_message_by_its_code():
    listed = re.findall(r"^\| (\d+) \| `(\w+)` \|", PAGE, re.MULTILINE)
    assert {name: int(code) for code, name in listed} == ENUMS["message"]


@pytest.mark.parametrize(("after_min", "flags"), [(0, {"CLOCK_JUMP"}), (1, set())])
def test_the_first_step_is_for_the_minute_after_the_seedings_end(device, after_min, flags):
    provision(device)
    minute = START_MINUTE - 1 + after_min
    assert flag_names(device.step(measurements(1)[0]._replace(minute=minute))) == flags


def test_a_seed_from_zero_wipes_the_history_at_once(device):
    provision(device)
    assert device.status().history_min == HISTORY_MIN
    device.link.ask("SEED", bytes(4))
    device.reset()
    assert device.status().history_min == 0


def test_a_step_without_tables_has_no_body(device):
    reply = device.link.ask("STEP", struct.pack("<IiHH", START_MINUTE, 0, 0, 0))
    assert (reply.result, reply.body) == (ERRORS["ERR_NO_TABLES"], b"")


def test_the_last_forecast_starts_1380_minutes_ahead(device):
    provision(device)
    results = [device.link.ask("FORECAST", struct.pack("<I", n)).result for n in (1380, 1381)]
    assert results == [ERRORS["OK"], ERRORS["ERR_RANGE"]]
