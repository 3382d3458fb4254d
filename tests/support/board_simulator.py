"""Runs a board's main.py on MicroPython's unix port, with stand-ins for what only a chip has.

Time passes only in sleeps, look-ups, TLS handshakes and writes to the flash. It is reported to the
test, which runs the home for that long and answers with the state of the Wi-Fi. The files lie in a
folder, or in littlefs on an image of the flash.
"""

import gc
import json
import os
import socket
import sys
import time

import tls
import vfs

SETTINGS = json.loads(sys.argv[-1])
PERIOD_MS = 1 << 30
RESET = 3


class State:
    now_ms = reported_ms = fed_ms = watchdog_ms = flashes = busy_wait_us = 0
    tick = rtc = None
    is_wifi_on = True
    is_active = is_joined = drops_traffic = False
    levels = {}  # noqa: RUF012


def report():
    gc.collect()
    passed_ms, State.reported_ms = State.now_ms - State.reported_ms, State.now_ms
    print("@", json.dumps([passed_ms, gc.mem_alloc(), State.flashes, State.rtc]))
    State.flashes, answer = 0, sys.stdin.readline().strip()
    if not answer:
        sys.exit()
    State.is_wifi_on = "no-wifi" not in answer
    State.is_joined = State.is_joined and State.is_wifi_on
    State.drops_traffic = State.drops_traffic or "drop-traffic" in answer
    if "hang" in answer:
        pass_time(3_600_000)
    if "interrupt" in answer:
        raise KeyboardInterrupt


def pass_time(ms):
    end_ms = State.now_ms + ms
    while State.now_ms < end_ms:
        State.now_ms = min(end_ms, State.now_ms // 1000 * 1000 + 1000)
        if State.tick and State.now_ms % 1000 == 0:
            State.tick(None)
        if State.watchdog_ms and State.now_ms - State.fed_ms > State.watchdog_ms:
            print("The watchdog reset it after", (ms - end_ms + State.now_ms) // 1000, "s.")
            State.reported_ms = State.now_ms
            sys.exit(RESET)


class Time:
    """Its ticks wrap ten minutes after the start, and its epoch is 2000."""

    def ticks_ms():
        if State.now_ms - State.reported_ms >= 1500:  # Something has blocked.
            report()
        return (State.now_ms - 600_000) % PERIOD_MS

    def ticks_us():
        State.busy_wait_us += 10
        return State.busy_wait_us % PERIOD_MS

    def ticks_add(ticks, later):
        return (ticks + later) % PERIOD_MS

    def ticks_diff(later, earlier):
        return (later - earlier + PERIOD_MS // 2) % PERIOD_MS - PERIOD_MS // 2

    def sleep_ms(ms):
        if ms == 20:  # The board waits for a server, which needs real time.
            time.sleep_ms(SETTINGS["idle_ms"])
        pass_time(ms)
        if State.now_ms - State.reported_ms >= 1500:
            report()

    def gmtime(seconds):
        return time.gmtime(seconds + 946_684_800)


class Registers:
    def __getitem__(self, address):
        return 1 << 30

    def __setitem__(self, address, value):
        assert (address, value) == (0x40058000, 0)
        State.watchdog_ms = 0


class Machine:
    mem32 = Registers()

    def reset():
        sys.exit(RESET)

    class WDT:
        def __init__(self, timeout):
            assert timeout <= 8388
            State.watchdog_ms = timeout
            self.feed()

        def feed(self):
            State.fed_ms = State.now_ms

    class Timer:
        PERIODIC = 1

        def __init__(self, number):
            assert number == -1

        def init(self, mode, period, callback):
            assert period == 1000
            State.tick = callback

    class Pin:
        OUT = 1

        def __init__(self, name, mode=None, value=0):
            self.name, State.levels[name] = name, value

        def value(self, level):
            State.levels[self.name] = level
            State.flashes += level and self.name == "LED"

    class RTC:
        def datetime(self, fields):
            State.rtc = fields

    class UART:
        """Its frames go to a gateway, if the driver on pin 2 points the right way to their end.

        As on a Pico before 1.25, `flush` returns a byte early.
        """

        def __init__(self, number, tx, rx, baudrate, parity, stop, **_):
            assert (number, tx.name, rx.name) == (0, 0, 1)
            self.byte_us = 1_000_000 * (9 + (parity is not None) + stop) // baudrate
            self.link = self.frame = None

        def any(self):
            return 0

        def write(self, frame):
            self.frame = frame if State.levels[2] else None
            self.end_us = State.busy_wait_us + len(frame) * self.byte_us

        def flush(self):
            State.busy_wait_us = self.end_us - self.byte_us

        def read(self, count):
            if self.link is None:
                self.link = socket.socket()
                self.link.connect(socket.getaddrinfo("127.0.0.1", SETTINGS["uart_port"])[0][-1])
                self.link.settimeout(3)
            if self.frame:
                assert 0 <= State.busy_wait_us - self.end_us < self.byte_us
                self.link.write(self.frame)
                self.frame = None
            data = None if State.levels[2] else self.link.read(count)
            if not data:
                self.link.close()
                self.link = None
            return data


class Network:
    STA_IF = 0
    country = hostname = len

    class WLAN:
        PM_NONE = 0

        def __init__(self, _):
            pass

        def active(self, is_on=None):
            """As on a Pico before 1.26, it stays joined."""
            State.is_active = State.is_active if is_on is None else is_on
            return State.is_active

        def disconnect(self):
            assert State.is_active
            State.is_joined = State.drops_traffic = False

        def config(self, pm):
            pass

        def connect(self, name, password):
            State.is_joined = State.is_wifi_on and [name, password] == SETTINGS["wifi"]

        def isconnected(self):
            return State.is_joined


class Sockets:
    AF_INET, SOCK_DGRAM, SOCK_STREAM = socket.AF_INET, socket.SOCK_DGRAM, socket.SOCK_STREAM

    def getaddrinfo(host, *more):
        assert host in ("127.0.0.1", "localhost")
        if State.drops_traffic or not State.is_joined:
            raise OSError(113)
        if host == "localhost":
            pass_time(SETTINGS["look_up_ms"])
        return socket.getaddrinfo("127.0.0.1", *more)

    socket = socket.socket


class Tls:
    """Checking a chain takes as long as it may on a Pico, in which no timer runs."""

    PROTOCOL_TLS_CLIENT, CERT_REQUIRED = tls.PROTOCOL_TLS_CLIENT, tls.CERT_REQUIRED

    class SSLContext:
        def __init__(self, protocol):
            self.real = tls.SSLContext(protocol)
            self.load_verify_locations = self.real.load_verify_locations

        def wrap_socket(self, link, **more):
            self.real.verify_mode, self.real.verify_callback = self.verify_mode, self.verify
            return self.real.wrap_socket(link, **more)

        def verify(self, certificate, depth):
            assert gc.threshold() < 0
            if not depth:
                tick, State.tick = State.tick, None
                pass_time(SETTINGS["handshake_ms"])
                State.tick = tick
            return self.verify_callback(certificate, depth)


class Flash:
    """The image has a Pico W's 848 KB, and then the count of each block's erases.

    An erase takes 400 ms and 256 bytes take 3 ms, as estimates of such a chip at its slowest. The
    power fails within a chosen write.
    """

    def __init__(self, path):
        self.file, self.writes_left = open(path, "r+b"), SETTINGS["cut_at"]  # noqa: PTH123, SIM115

    def readblocks(self, block, data, offset=0):
        self.file.seek(4096 * block + offset)
        self.file.readinto(data)

    def writeblocks(self, block, data, offset=0):
        pass_time(3 * len(data) // 256)
        self.writes_left -= 1
        self.file.seek(4096 * block + offset)
        self.file.write(data if self.writes_left else data[: len(data) // 2])
        if not self.writes_left:
            print("! The power fails.")
            sys.stdin.readline()  # The test ends this process.

    def ioctl(self, request, block):
        if request == 6:
            pass_time(400)
            self.file.seek(4096 * 212 + 4 * block)
            erases = int.from_bytes(self.file.read(4), "little") + 1
            self.file.seek(-4, 1)
            self.file.write(erases.to_bytes(4, "little"))
            self.file.seek(4096 * block)
            for _ in range(32):
                self.file.write(b"\xff" * 128)
        return {4: 212, 5: 4096}.get(request, 0)


def mount(path):
    """The first time, it takes the files of this folder."""
    flash = Flash(path)
    try:
        vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
    except OSError:
        assert SETTINGS["is_new"], "The file system is lost"
        vfs.VfsLfs2.mkfs(flash, progsize=256)
        vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
        copy(".")
        State.now_ms = 0
    os.chdir("/flash")


def copy(folder):
    for name, kind, *_ in os.ilistdir(folder):
        path = folder + "/" + name
        if kind == 0x4000:
            os.mkdir("/flash" + path[1:])  # noqa: PTH102
            copy(path)
            continue
        with open(path, "rb") as source, open("/flash" + path[1:], "wb") as target:  # noqa: PTH123
            while part := source.read(1024):
                target.write(part)


if SETTINGS["image"]:
    mount(SETTINGS["image"])
sys.modules.update(time=Time, machine=Machine, network=Network, socket=Sockets, tls=Tls)
sys.path[:] = [""]
try:  # noqa: SIM105
    __import__(SETTINGS["program"])
except KeyboardInterrupt:
    pass
print("It has ended, and the watchdog is", "on." if State.watchdog_ms else "off.")
