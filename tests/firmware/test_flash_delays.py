"""The host does not repeat a request to a healthy board, however long its flash keeps it busy."""

import pytest

import mrdp.device.link
from mrdp.bench.budgets import WHOLE_STEP
from mrdp.device import frames
from mrdp.device.device import Device
from mrdp.device.link import Link
from mrdp.spec import CONSTANTS, ENUMS
from mrdp.toolchain.boards import board_named
from support.device_inputs import START_MINUTE, hourly_prices, measurements, provision, tables

ERASE_S, WRITE_S = 22.3e-3, 46.3e-6  # The nRF51's longest.
BYTE_S = 10 / CONSTANTS["BAUD"]
STEP_S = board_named("microbit").estimated_s(WHOLE_STEP["dp"].must)
MESSAGES = {code: name for name, code in ENUMS["message"].items()}


class TimedPort:
    """The real firmware, with a micro:bit's delays on a clock of its own."""

    def __init__(self, firmware):
        self.early = []
        self.longest_s = self.planning_s = 0.0
        self._rig, self._reply, self._now_s, self._due_s = firmware, b"", 0.0, 0.0

    def monotonic(self):
        return self._now_s

    def write(self, data):
        request = frames.decode(data.lstrip(frames.END))
        message, replies = MESSAGES[request.code], []
        if self._reply:
            self.early.append(message)
            return
        made = self._rig.operations_of(lambda: replies.append(self._rig.ask(message, request.body)))
        code = CONSTANTS["REPLY_BIT"] + replies[0].result
        self._reply = frames.encode(frames.Frame(code, request.sequence, replies[0].body))
        busy_s = sum(ERASE_S if operation.is_erase else WRITE_S for operation in made)
        busy_s += BYTE_S * len(data + self._reply) + self.planning_s * (message == "STEP")
        self._due_s, self.longest_s = self._now_s + busy_s, max(self.longest_s, busy_s)

    def read_until(self, expected):
        self._now_s += 0.005
        if self._now_s < self._due_s:
            return b""
        reply, self._reply = self._reply, b""
        return reply


@pytest.mark.parametrize("is_emulated", [False, True])
def test_only_the_emulators_short_timeouts_would_repeat_a_request_to_a_busy_board(
    firmware, monkeypatch, is_emulated
):
    monkeypatch.setattr(mrdp.device.link, "time", port := TimedPort(firmware))
    device = Device(Link(port, is_emulated=is_emulated))
    provision(device)
    device.upload_prices(hourly_prices(tables(), 2))
    *quick, last = measurements(80)
    for reading in quick:
        device.step(reading)
    # Planning starts, on the slowest tables, and nearly a day of history must be filled.
    port.planning_s = STEP_S
    for minute in (START_MINUTE + 1500, START_MINUTE + 1501):
        device.step(last._replace(minute=minute))

    assert port.longest_s > 1.1
    assert {"UPLOAD_BEGIN", "STEP"} <= set(port.early) if is_emulated else port.early == []
