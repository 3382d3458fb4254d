"""A noisy serial line changes no command, and an unusable port gives a clear error."""

import socket
import struct
import threading
from contextlib import contextmanager

import pytest

import mrdp.device.device
import mrdp.device.link
from mrdp.device import frames
from mrdp.device.connect import connect
from mrdp.device.link import Link
from mrdp.errors import DeviceError
from mrdp.spec import CONSTANTS, ENUMS, LAYOUTS
from support.device_inputs import hourly_prices, measurements, provision, tables
from support.emulator import require_emulator
from support.faulty_link import inject_into_connections

REPLY = CONSTANTS["REPLY_BIT"]
MAGIC, VERSION = CONSTANTS["PROTOCOL_MAGIC"], CONSTANTS["PROTOCOL_VERSION"]
CUTS = {
    ("UPLOAD_WRITE", 20): "during",
    ("UPLOAD_COMMIT", 1): "after",
    ("SEED", 5): "before",
    ("SEED_FINISH", 1): "after",
    ("STEP", 1): "after",
    ("STEP", 50): "before",
    ("STEP", 100): "during",
    ("STEP", 150): "after",
}


def run(board):
    with connect(board) as device:
        provision(device)
        device.upload_prices(hourly_prices(tables(), 2))
        commands = [device.step(measurement) for measurement in measurements(400)]
        status = device.status()
    return commands, status.history_min, status.input_faults, device.instructions


@pytest.mark.parametrize("board", ["native", "microbit"])
def test_faults_and_power_cuts_change_no_command(board, monkeypatch):
    require_emulator(board)
    *clean, clean_instructions = run(board)
    ports = inject_into_connections(monkeypatch, rate=0.03, cuts=CUTS)
    *faulty, faulty_instructions = run(board)

    assert faulty == clean
    assert ports[0].faults["cut"] == len(CUTS)
    assert min(ports[0].faults[fault] for fault in ("corrupt", "drop", "duplicate")) > 5
    # Only a step whose reply a cut destroyed goes uncounted, and none counts as a cheap repeat.
    assert len(faulty_instructions) >= len(clean_instructions) - 3
    assert min(faulty_instructions, default=0) >= 0.9 * min(clean_instructions, default=0)


def test_the_firmware_counts_damaged_frames_and_refuses_malformed_ones():
    with connect("native") as device:
        link = device.link
        good = frames.encode(frames.Frame(ENUMS["message"]["RESET"], 99))
        for damaged in (good[:-2] + frames.END, b"\x01\0", b"\x07" * 1000 + frames.END):
            link.port.write(damaged)
        status = device.status()
        assert (status.link_faults, status.last_reset) == (3, "power")

        refusal = ENUMS["refusal"]
        assert link.ask("STEP", bytes(8)).result == refusal["MALFORMED"]
        assert link.ask("UPLOAD_BEGIN", struct.pack("<I", 2)).result == refusal["MALFORMED"]
        assert link.ask("UPLOAD_WRITE", bytes(8)).result == refusal["NO_UPLOAD"]
        link.ask("UPLOAD_BEGIN", bytes(4))
        for offset in (2, 2**32 - 4):
            body = struct.pack("<II", offset, 0)
            assert link.ask("UPLOAD_WRITE", body).result == refusal["MALFORMED"]


class SlowPort:
    """A device that takes `delay_s` over each request, on a clock of its own."""

    def __init__(self, delay_s):
        self.now_s, self._delay_s, self._request, self._due_s = 0.0, delay_s, None, 0.0

    def monotonic(self):
        return self.now_s

    def write(self, data):
        if not self._request:
            self._request = frames.decode(data.lstrip(frames.END))
            self._due_s = self.now_s + self._delay_s

    def read_until(self, expected):
        self.now_s += 0.01
        if not self._request or self.now_s < self._due_s:
            return b""
        request, self._request = self._request, None
        return frames.encode(frames.Frame(REPLY, request.sequence))


def test_the_link_learns_that_a_device_is_slow_and_gives_up_on_a_dead_one(monkeypatch):
    monkeypatch.setattr(mrdp.device.link, "time", slow := SlowPort(2.5))
    link = Link(slow)
    retried = [link.ask("STEP").was_retried for _ in range(10)]
    assert retried[0]
    assert not any(retried[5:])

    monkeypatch.setattr(mrdp.device.link, "time", dead := SlowPort(1e9))
    with pytest.raises(DeviceError, match=r"no answer in 10 s.*`dp` on a non-convex"):
        Link(dead).ask("STEP")
    assert 10 <= dead.now_s < 10.5


@contextmanager
def fake_device(answer):
    """The URL of a loopback port that gives `answer(request)` to each request, or hangs up."""

    def serve():
        with server.accept()[0] as line:
            while (data := line.recv(4096)) and (reply := answer(data)) is not None:
                line.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"


def identifies_as(magic, version, board=b""):
    body = (struct.pack("<II", magic, version) + board).ljust(LAYOUTS["identity"].itemsize, b"\0")
    return lambda _: frames.encode(frames.Frame(REPLY, 1, body))


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda _: b"", "gave no answer"),
        (lambda _: None, "link to the device broke"),
        (lambda _: b"$GPGGA,123519\r\n", "does not answer as mrdp firmware does"),
        (lambda request: request, "does not answer as mrdp firmware does"),
        (identifies_as(1, VERSION), "not running mrdp firmware"),
        (identifies_as(MAGIC, VERSION + 1), f"protocol version {VERSION + 1}.*Reflash"),
        (identifies_as(MAGIC, VERSION, b"f405"), "is f405, not microbit"),
    ],
)
def test_a_wrong_device_is_a_clear_error(answer, complaint, monkeypatch):
    monkeypatch.setattr(mrdp.device.device, "_IDENTIFY_PATIENCE_S", 0.5)
    with (
        fake_device(answer) as url,
        pytest.raises(DeviceError, match=complaint),
        connect("microbit", url),
    ):
        pass


def test_an_absent_port_is_a_clear_error(tmp_path):
    absent = str(tmp_path / "ttyACM9")
    with pytest.raises(DeviceError, match="Cannot open the port"), connect("microbit", absent):
        pass
