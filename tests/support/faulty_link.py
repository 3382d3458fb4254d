"""A serial line that damages, drops and repeats frames, and cuts the device's power."""

import random
from collections import Counter, deque

import mrdp.device.connect
from mrdp.device import frames
from mrdp.device.device import Device
from mrdp.spec import ENUMS

_MESSAGES = {code: name for name, code in ENUMS["message"].items()}


class FaultyPort:
    """Wraps a port. Each frame, each way, meets one of the three faults with probability `rate`.

    `cuts` maps a message and a count, such as `("STEP", 5)` for the fifth step sent, to when the
    power goes: "before" the request, "during" it, or "after" it is served, with the reply lost.
    """

    def __init__(self, port, power_cycle, rate=0.01, seed=0, cuts=None):
        self.faults = Counter()
        self._port = port
        self._power_cycle = power_cycle
        self._rate = rate
        self._random = random.Random(seed)
        self._cuts = cuts or {}
        self._sent = Counter()
        self._partial = b""
        self._arrived = deque()

    def write(self, data):
        request = frames.decode(data.lstrip(frames.END))
        message = _MESSAGES[request.code]
        self._sent[message] += 1
        moment = self._cuts.get((message, self._sent[message]))
        if moment is None:
            self._port.write(b"".join(self._spoil(data)))
            return
        self.faults["cut"] += 1
        if moment != "before":
            self._port.write(frames.END + data)
        if moment == "after":
            self._discard_reply(request.sequence)
        self._power_cycle()

    def read_until(self, expected):
        if not self._arrived and (frame := self._read_frame()):
            # A damaged frame can gain an end in its middle, or lose its own.
            *ended, rest = b"".join(self._spoil(frame)).split(expected)
            self._arrived.extend([*(part + expected for part in ended), *filter(None, [rest])])
        return self._arrived.popleft() if self._arrived else b""

    def _read_frame(self):
        self._partial += self._port.read_until(frames.END)
        if not self._partial.endswith(frames.END):
            return b""
        frame, self._partial = self._partial, b""
        return frame

    def _discard_reply(self, sequence):
        for _ in range(1000):
            reply = frames.decode(self._read_frame())
            if reply and reply.sequence == sequence:
                return
        raise AssertionError("the device did not reply")

    def _spoil(self, frame):
        if self._random.random() >= self._rate:
            return [frame]
        fault = self._random.choice(["corrupt", "drop", "duplicate"])
        self.faults[fault] += 1
        damaged = bytearray(frame)
        damaged[self._random.randrange(len(frame))] ^= self._random.randrange(1, 256)
        return {"corrupt": [bytes(damaged)], "drop": [], "duplicate": [frame, frame]}[fault]


def inject_faults(device, **options):
    """Puts a FaultyPort under an emulated device, and returns it."""
    device.link.port = FaultyPort(device.link.port, device.emulator.power_cycle, **options)
    return device.link.port


def inject_into_connections(monkeypatch, **options):
    """Does so for every later `connect`. Returns a list that gains each FaultyPort."""
    ports = []

    def faulty_device(link, emulator):
        device = Device(link, emulator)
        ports.append(inject_faults(device, **options))
        return device

    monkeypatch.setattr(mrdp.device.connect, "Device", faulty_device)
    return ports
