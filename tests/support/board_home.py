"""A Pico W's files on real MicroPython, in a simulated home with a time server on loopback."""

import json
import shutil
import socket
import struct
import subprocess
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from mrdp.spec import CONSTANTS, LAYOUTS
from mrdp.toolchain.bundle import site_files
from mrdp.toolchain.bundle.assemble import APP, assemble
from mrdp.toolchain.bundle.install import BoardInfo
from mrdp.toolchain.micropython.module import MODULE_FILE, build_module, compile_python
from mrdp.toolchain.micropython.programs import interpreter
from support.fault_injection import FaultInjector
from support.live_home import LiveHome
from support.micropython import require_native_modules, require_toolchain

WIFI = ["Caf\N{LATIN SMALL LETTER E WITH ACUTE} \N{HOUSE BUILDING}", 'pass "word" \\ 123']

# A Pico W has 205 KB, of which the native module's code takes 25. The unix port keeps that apart.
PICO_W_HEAP_BYTES = 180_000

_FILL = """import board_simulator, os
with open("own.bin", "wb") as file:
    for _ in range(4 * (os.statvfs("/flash")[3] - {})):
        file.write(bytes(1018))  # littlefs keeps a few bytes of each block.
"""
_FROM_1900_S = 2_208_988_800


@cache
def _board_simulator():
    return compile_python(
        Path(__file__).with_name("board_simulator.py").read_text(), "board_simulator.py"
    )


def held_prices(packed, bits):
    """Unpacks `state/billed.bin`: its first minute, each minute's import and export price in
    the site's currency, and the minute at which the published prices end."""
    prices = np.frombuffer(packed.ljust(LAYOUTS["prices"].itemsize, b"\0"), LAYOUTS["prices"], 1)[0]
    terms = np.frombuffer(packed[-12:], LAYOUTS["price_terms"])[0]
    slots = np.array(prices["slots"][: prices["count"]].tolist(), float)
    slots[slots == CONSTANTS["NO_PRICE"]] = np.nan
    slots = slots.repeat(prices["slot_min"], axis=0) / 2.0 ** (bits - int(terms["unit_shift"]))
    return int(prices["start_minute"]), slots, int(terms["published_until_minute"])


class TimeServer:
    """An NTP server. `corrupt` may change each reply, or return None to send nothing."""

    def __init__(self, timer):
        self.corrupt = lambda reply: reply
        self._timer = timer
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._socket.sendto(b"", ("127.0.0.1", self.port))

    def _serve(self):
        with self._socket:
            while (packet := self._socket.recvfrom(100))[0]:
                now = struct.pack(">II", (int(self._timer.utc_s()) + _FROM_1900_S) % 2**32, 0)
                reply = bytes([0x24, 2]) + bytes(22) + packet[0][40:48] + now + now
                if reply := self.corrupt(reply):
                    self._socket.sendto(reply, packet[1])


class BoardHome(LiveHome):
    """`service` is the board's process, and `console` has all that it has printed.

    With `littlefs`, the board's files are in that file system, on an image of a Pico W's flash,
    and writes take time.
    Set `event` to "interrupt", "hang" or "drop-traffic" to have that happen as the board wakes.
    """

    heap_bytes = 150 * 1024  # The stand-ins for the chip take 10 KB of it.

    def __init__(
        self, model, folder, *, framing="tcp", littlefs=False, feeds=None, idle_ms=10, **keys
    ):
        require_native_modules(interpreter())
        require_toolchain("arm-none-eabi-gcc")
        is_wired, self.feeds = framing == "rtu", feeds or SimpleNamespace()
        super().__init__(model, folder, framing="rtu-over-tcp" if is_wired else framing, **keys)
        self.time_server = TimeServer(self.timer)
        self.feeds.now_s = int(self.timer.utc_s())
        board = {"wifi_name": WIFI[0], "time_server": f"127.0.0.1:{self.time_server.port}"}
        (folder / "wifi.txt").write_text(WIFI[1])
        board["wifi_password_file"] = folder / "wifi.txt"
        wired = {"address": "/dev/ttyUSB0"} if is_wired else {}
        self.site = self.site.replace(board=board, inverter=wired)
        self.root, self.image = folder / "board", littlefs and folder / "flash.bin"
        self.console, self.heap_used, self.event = [], [], ""
        self.is_wifi_on, self.restarts, self.interpreter = True, 0, interpreter()
        self.flashes = self.rtc = None
        self._settings = {"wifi": WIFI, "idle_ms": idle_ms, "uart_port": self.server.port}
        self.handshake_s, self.look_up_s = 12, 0
        self._status_line, self._asleep_s = "", None

    def __exit__(self, *_):
        super().__exit__()
        self.time_server.close()

    @property
    def status(self):
        mode, _, problems = self._status_line.partition(".")
        return SimpleNamespace(mode=mode, problems=[problems.strip()])

    def install(self, control=True, seeded=True):
        minute, history = int(self.timer.utc_s()) // 60, self.history if seeded else None
        bundle = assemble(
            "pico-w", site_files.prepare(self.site, "home", "pico-w", control, history, minute)
        )
        bundle.files[MODULE_FILE] = build_module(interpreter().arch).read_bytes()
        bundle.write(self.root)
        (self.root / site_files.SECRETS_PATH).write_bytes(site_files.secrets(self.site, "pico-w"))
        shutil.copy(Path(__file__).with_name("pico_heap.py"), self.root)
        (self.root / "board_info.py").write_bytes((APP / "board_info.py").read_bytes())
        (self.root / "board_simulator.mpy").write_bytes(_board_simulator())
        return self

    def start(self, cut_at=-1, **_):
        if not self.root.exists():
            self.install()
        self.service = subprocess.Popen(
            self._command("main", self.heap_bytes, cut_at),
            cwd=self.root,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        self._status_line, self._asleep_s = "starting.", None
        return self

    def run(self, duration_s):
        """It returns while the board sleeps, so that no fault races with a poll."""
        end_s = self.timer.steady_s() + duration_s
        while self.service:
            if self._asleep_s is None:
                self._read_line()
                continue
            if (left_s := end_s - self.timer.steady_s()) <= 1e-6:
                break
            self.timer.sleep(slept_s := min(self._asleep_s, left_s))
            self.feeds.now_s = int(self.timer.utc_s())
            self._asleep_s -= slept_s
            if self._asleep_s <= 1e-6:
                self._wake()
        self.timer.sleep(max(0, end_s - self.timer.steady_s()))

    def info(self):
        """What `status` would find, of a board that has stopped."""
        assert not self.service
        command = self._command(
            "board_info", PICO_W_HEAP_BYTES, script="import pico_heap, board_simulator"
        )
        return BoardInfo(
            **json.loads(subprocess.check_output(command, cwd=self.root).splitlines()[0])
        )

    def fill_flash(self, free_blocks):
        """While the board is stopped, a file of the owner's takes all but that many blocks."""
        command = self._command("os", self.heap_bytes, script=_FILL.format(free_blocks))
        subprocess.check_output(command, cwd=self.root)
        return self

    def record_gaps(self):
        """A list that gains the seconds between two requests, if the first left a command."""
        gaps_s, reply, held_since_s = [], self.wire.reply, [None]

        def timed(unit, request):
            if held_since_s[0] is not None:
                gaps_s.append(self.timer.steady_s() - held_since_s[0])
            try:
                return reply(unit, request)
            finally:
                held_since_s[0] = self.timer.steady_s() if self.inverter.held else None

        self.wire.reply = timed
        return gaps_s

    def stop(self):
        """Sends Ctrl-C, as mpremote does."""
        self.event = "interrupt"
        self.run_until(lambda: not self.service, 60)

    def kill(self):
        process, self.service = self.service, None
        if process:
            process.kill()
            process.wait()
            process.stdout.close()
            with suppress(BrokenPipeError):
                process.stdin.close()

    def _command(self, program, heap_bytes, cut_at=-1, script="import board_simulator"):
        is_new = bool(self.image) and not self.image.exists()
        if is_new:
            self.image.write_bytes(b"\xff" * 848 * 1024 + bytes(4 * 212))
        more = {"image": self.image and "../flash.bin", "is_new": is_new, "cut_at": cut_at}
        more["handshake_ms"] = 1000 * self.handshake_s
        more["look_up_ms"] = 1000 * self.look_up_s
        settings = json.dumps(self._settings | more | {"program": program}, ensure_ascii=False)
        heap = f"heapsize={heap_bytes * interpreter().bits // 32}"
        return [self.interpreter.path, "-X", heap, "-c", script, settings]

    def _wake(self):
        event, self.event, self._asleep_s = self.event, "", None
        self.service.stdin.write(f"{'wifi' if self.is_wifi_on else 'no-wifi'} {event}\n")
        self.service.stdin.flush()

    def _read_line(self):
        line = self.service.stdout.readline()
        if line.startswith("@"):
            passed_ms, used, self.flashes, self.rtc = json.loads(line[1:])
            self._asleep_s = passed_ms / 1000
            self.heap_used.append(used)
        elif line and not line.startswith("!"):
            self.console.append(line.rstrip())
            self._status_line = line[6:] if line.startswith("mrdp: ") else self._status_line
        else:
            self.restarts += not line and self.service.wait() == 3
            self.kill()


class BoardFaultInjector(FaultInjector):
    """The faults of a computer's home, and the loss of the Wi-Fi. Prices come over HTTP."""

    def _faults(self, kills):
        return [*super()._faults(kills), self._lose_wifi]

    def _run(self, duration_s):
        was_running = self.home.service
        super()._run(duration_s)
        assert self.home.service is was_running, "\n".join(self.home.console[-20:])

    def _publish(self):
        is_down = self.home.timer.utc_s() < self._feed_back_s
        self.home.feeds.fault = (lambda handler: handler.answer({}, 503)) if is_down else None

    def _lose_wifi(self):
        self.home.is_wifi_on = False
        self._drop()
        self.home.is_wifi_on = True

    def _kill_in_a_write(self):
        home, writes = self.home, self.home.inverter.writes + self._random.randint(1, 4)
        write, process = home.inverter.write, home.service

        def fatal(*request):
            write(*request)
            if home.inverter.writes >= writes:
                process.kill()

        home.inverter.write = fatal
        with suppress(BrokenPipeError):
            super()._run(300)
        del home.inverter.write
        self._kill()
