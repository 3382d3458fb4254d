"""Today's host and firmware each work with the first release's, and the docs' examples hold."""

import re
import struct
import subprocess
import zlib
from contextlib import contextmanager

import pytest

from mrdp.device.connect import connect
from mrdp.device.device import Device, RefusedError
from mrdp.device.link import Reply
from mrdp.paths import SOURCE_ROOT
from mrdp.provision.provisions import send_prices, send_weather
from mrdp.simulation.installation import Installation
from mrdp.site import Site
from mrdp.toolchain.build import build
from support.input_faults import FLAGS, measurement, synthetic_case
from support.released import MIDNIGHT, TABLES
from support.weather import with_forecast

IDENTIFY, STATUS, BEGIN, WRITE, COMMIT, SEED, FINISH, STEP, PROFILED, FORECAST, RESET = range(1, 12)
RANGE, NO_TABLES, UNKNOWN_MESSAGE = 4, 6, 64
LEARNING, CLOCK_JUMP = 1, 8


class Client:
    """Protocol 1 as the docs give it, with none of the host's code. No frame reaches 254 bytes."""

    def __init__(self, process):
        self._process, self._sequence = process, 0
        assert process.stdout.read(1) == b"\0"

    def exchange(self, line):
        self._process.stdin.write(line)
        self._process.stdin.flush()
        return b"".join(iter(lambda: self._process.stdout.read(1) or b"\0", b"\0")) + b"\0"

    def ask(self, code, body=b"", result=0):
        self._sequence = (self._sequence + 1) % 256
        frame = bytes([code, self._sequence]) + body
        runs = (frame + struct.pack("<I", zlib.crc32(frame))).split(b"\0")
        line, runs = self.exchange(b"".join(bytes([len(r) + 1]) + r for r in runs) + b"\0"), []
        while line[0]:
            runs.append(line[1 : line[0]])
            line = line[line[0] :]
        reply = b"\0".join(runs)
        assert reply[:2] == bytes([0x80 + result, self._sequence])
        assert reply[-4:] == struct.pack("<I", zlib.crc32(reply[:-4]))
        return reply[2:-4]

    def upload(self, bank, blob):
        self.ask(BEGIN, struct.pack("<I", bank))
        for offset in range(0, len(blob), 240):
            self.ask(WRITE, struct.pack("<I", offset) + blob[offset : offset + 240])
        self.ask(COMMIT)

    def seed(self, minutes, end_minute):
        for first in range(0, minutes, 60):
            self.ask(SEED, struct.pack("<I", first) + 60 * struct.pack("<HH", 600, 0))
        self.ask(FINISH, struct.pack("<I", end_minute))

    def step(self, minute):
        """The edges, the flags and the minutes for which they hold."""
        return struct.unpack("<iiHH4x", self.ask(STEP, struct.pack("<IiHH", minute, 10**6, 600, 0)))

    def status(self):
        """The tables' CRC and price bits, the prices' end, and the history's length and end."""
        return struct.unpack("<36xIiIII32x", self.ask(STATUS))


@pytest.fixture
def client():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([build("native").path], env={}, **pipes) as process:
        yield Client(process)


@pytest.mark.parametrize("is_retrained", [False, True])
def test_a_client_of_protocol_1_provisions_and_runs_a_board(client, is_retrained):
    magic, version, board = struct.unpack("<4sI16s12x", client.ask(IDENTIFY))
    assert (magic, version, board.rstrip(b"\0")) == (b"MRDW", 1, b"native")
    client.upload(0, synthetic_case(1).tables("stochastic") if is_retrained else TABLES["mrdp"])
    client.seed(2880, MIDNIGHT + 1079)
    tables_crc, bits, *_ = client.status()
    low_w, high_w, flags, valid_min = client.step(MIDNIGHT + 1080)
    assert (flags, valid_min) == (0, 2)
    assert high_w > 100

    body = struct.pack("<IIHHii", tables_crc, MIDNIGHT + 1080, 60, 1, 2**bits // 100, 0)
    client.upload(1, b"MRDP" + struct.pack("<III", 1, 16 + len(body), zlib.crc32(body)) + body)
    low_w, high_w, flags, _ = client.step(MIDNIGHT + 1081)
    assert flags == 0
    assert low_w <= high_w < -100
    assert len(client.ask(PROFILED, struct.pack("<IiHH", MIDNIGHT + 1082, 10**6, 600, 0))) == 32
    assert client.status()[2:] == (MIDNIGHT + 1140, 2883, MIDNIGHT + 1082)
    assert client.ask(RESET) == b""


def test_what_the_manual_warns_of(client):
    assert client.ask(STEP, struct.pack("<IiHH", MIDNIGHT, 10**6, 600, 0), NO_TABLES) == b""
    client.upload(0, TABLES["stochastic"])
    client.seed(1440, MIDNIGHT)
    assert client.step(MIDNIGHT)[2] == CLOCK_JUMP
    client.seed(1440, MIDNIGHT)
    assert client.step(MIDNIGHT + 1)[2] == 0
    assert len(client.ask(FORECAST, struct.pack("<I", 1380))) == 240
    client.ask(FORECAST, struct.pack("<I", 1381), RANGE)
    client.ask(SEED, bytes(4))
    assert client.status()[3] == 0
    assert client.step(MIDNIGHT + 2)[2] == LEARNING


def test_the_manuals_worked_frame_is_what_a_board_answers(client):
    manual = (SOURCE_ROOT / "docs/embed/protocol.md").read_text()
    rows = re.findall(r"^    (?:Request|Reply|On the line) +([0-9a-f ]+)$", manual, re.MULTILINE)
    request, request_line, reply, reply_line = map(bytes.fromhex, rows)
    assert request[:-4] == struct.pack("<BBIiHH", STEP, 1, 29_000_000, 10**6, 800, 300)
    assert reply[:-4] == struct.pack("<BBiiHHI", 0x80, 1, -4219, 3791, LEARNING, 2, 0)
    for frame, line in ((request, request_line), (reply, reply_line)):
        assert frame[-4:] == struct.pack("<I", zlib.crc32(frame[:-4]))
        assert line == b"".join(bytes([len(run) + 1]) + run for run in frame.split(b"\0")) + b"\0"
    client.upload(0, TABLES["stochastic"])
    assert client.exchange(request_line) == reply_line


class FirstFirmware:
    """Today's firmware behind a link that refuses what the first release's refuses."""

    def __init__(self, link):
        self._link, self._format, self.erases = link, 1, 0

    def ask(self, message, body=b"", **options):
        self.erases += message == "UPLOAD_BEGIN"
        if message == "UPLOAD_WRITE" and not any(body[:4]):
            self._format = body[8]
        if message in ("WEATHER", "PEAK", "STEP_NOT_OBEYED", "RAISE_PEAK"):
            return Reply(UNKNOWN_MESSAGE, b"", was_retried=False)
        if message == "UPLOAD_COMMIT" and self._format != 1:
            return Reply(3, b"", was_retried=False)
        return self._link.ask(message, body, **options)


@contextmanager
def first_board():
    with connect("native") as device:
        old = Device(FirstFirmware(device.link))
        Installation(old, synthetic_case(1), TABLES["stochastic"])
        old.link.erases = 0
        yield old


@pytest.mark.parametrize("energy_wh", [0, 1000, 2000])
def test_the_first_firmware_does_not_call_a_gauge_frozen_while_commands_are_ignored(energy_wh):
    case = synthetic_case(1)

    def flags(was_obeyed):
        with first_board() as device:
            device.step(measurement(case, 0, abs(energy_wh - 7)))
            readings = (measurement(case, index, energy_wh) for index in range(1, 300))
            return [device.step(each, was_obeyed=was_obeyed).flags for each in readings]

    assert any(each & FLAGS["BAD_ENERGY"] for each in flags(was_obeyed=True))
    assert not any(each & FLAGS["BAD_ENERGY"] for each in flags(was_obeyed=False))


def test_the_first_firmware_is_still_seeded_stepped_and_sent_prices(tmp_path):
    (tmp_path / "prices.csv").write_text(
        "time,import_price\n2013-04-11 00:00,0.06\n2013-04-11 01:00,0.3\n"
    )
    with first_board() as device:
        send_prices(device, Site(tariff={"prices": tmp_path / "prices.csv"}), None, MIDNIGHT)
        command = device.step(measurement(synthetic_case(1), 0, 1000))
        assert (device.status().prices_end_minute, device.link.erases) == (MIDNIGHT + 1440, 1)
    assert command.flags == 0
    assert command.high_w < -100


def test_what_the_first_firmware_cannot_take_is_refused_before_anything_is_erased():
    case = with_forecast(synthetic_case(1))
    with first_board() as device:
        before = device.status()
        with pytest.raises(RefusedError, match=r"refused the tables.*older .* run `flash`"):
            Installation(device, case, case.tables("stochastic"))
        with pytest.raises(RefusedError, match=r"refused weather.*older .* run `flash`"):
            send_weather(device, case.site, None, MIDNIGHT)
        assert (device.status(), device.link.erases) == (before, 0)
