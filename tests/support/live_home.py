"""The service in a simulated home: the synthetic house, behind a simulated inverter."""

import re
import struct
from functools import cache, partial
from unittest.mock import patch
from uuid import uuid4

import pandas as pd

from mrdp.clock import DAY_MIN, Clock
from mrdp.data.synthetic import synthetic_house
from mrdp.demo import House, Server, SimulatedTimer
from mrdp.demo.home import SITE, moved
from mrdp.demo.server import Wire
from mrdp.live.inbox import Inbox
from mrdp.live.service import Service
from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.simulation.case import Case
from mrdp.simulation.simulate import core_loop
from mrdp.site import Site
from mrdp.site.profile import FOLDER
from support.inverters import SIMULATED, TIME_OUT_S
from support.inverters.mqtt import DirectConnection
from support.inverters.sungrow import HEARTBEAT, Sungrow

# Import is cheapest from 01:00 to 06:00, so that a charge from the grid is under way by then.
NIGHT = "2026-01-14 05:00"

_ADDRESSES = {
    "tcp": "tcp://127.0.0.1:{0.port}",
    "rtu-over-tcp": "rtu+tcp://127.0.0.1:{0.port}",
    "rtu": "rtu://{0.device}?baud=115200&parity=N",
}
_house = cache(synthetic_house)


def slow_keys(model, folder):
    """Keys for [inverter] that poll twice a minute, for speed. A Sungrow's heartbeat is 60 s."""
    if model == "mqtt":
        return {"poll_s": 30}
    text = f'extends = "{model}"\n[control]\n'
    if model == "sungrow":
        shipped = (FOLDER / "sungrow.toml").read_text()
        text = re.sub(r"(timeout_s|heartbeat) = 20", r"\1 = 60", shipped)
        text = text.replace("refresh_s = 5", "refresh_s = 30")
    elif TIME_OUT_S[model] == 60:
        text += "refresh_s = 30\n"
    (folder / "slow.toml").write_text(text)
    return {"model": str(folder / "slow.toml"), "poll_s": 30}


def settings(inverter):
    """What an owner could have set, and would want back."""
    is_countdown = {HEARTBEAT} if isinstance(inverter, Sungrow) else set()
    return {at: inverter.bank.get(at) for at in set(inverter.writable) - is_countdown}


class Killed(BaseException):
    """The service's process ends here."""


class DirectBus(Bus):
    """The wire with no socket, for speed. It kills the service at a chosen request."""

    def __init__(self, wire):
        self.wire = wire
        self.requests_left = self.writes_left = float("inf")

    def read(self, unit, function, address, count):
        reply = self._ask(unit, struct.pack(">BHH", function, address, count))
        return list(struct.unpack_from(f">{count}H", reply, 2))

    def write(self, unit, function, address, words):
        self.writes_left -= 1
        counts = struct.pack(">HB", len(words), 2 * len(words)) if function == 16 else b""
        values = struct.pack(f">{len(words)}H", *words)
        self._ask(unit, struct.pack(">BH", function, address) + counts + values)

    def _ask(self, unit, request):
        self.requests_left -= 1
        if self.requests_left < 0 or self.writes_left < 0:
            raise Killed
        try:
            reply = self.wire.reply(unit, request)
        except ConnectionResetError:
            raise LinkError("the connection was closed") from None
        if not reply:
            raise LinkError("no answer came")
        if reply[0] & 0x80:
            raise RefusedError(reply[1])
        return reply


class LiveHome:
    """`keys` change the site file. `truth` changes the real home alone, and `build` its inverter.

    With a `framing` the service reaches the inverter through its own Modbus client.
    """

    def __init__(
        self,
        model,
        folder,
        *,
        start=NIGHT,
        days=1,
        framing=None,
        build=None,
        house="demo",
        powers_w=None,
        truth=(),
        **keys,
    ):
        self.model, self.folder = model, folder
        inverter_keys = {"model": model, "allow_lasting_writes": model.startswith("victron")}
        site = Site().replace(**SITE).replace(**keys)
        clock = Clock.of_zone(site.timezone)
        first = clock.utc(int(pd.Timestamp(start).timestamp()) // 60)
        end = first + round(days * DAY_MIN)
        series = moved(_house(house), clock, first - 15 * DAY_MIN, end)
        self.history, self.period = series.between(0, first), series.between(first, end)
        if powers_w:
            self.period.load_w[:], self.period.pv_w[:] = powers_w
        self.house = House(site.replace(**dict(truth)), self.period)
        self.inverter = (build or SIMULATED[model])(self.house)
        self.timer = SimulatedTimer(self.inverter)
        self.server = Server(self.inverter, framing) if framing else None
        self.wire = self.server.wire if framing else Wire(self.inverter)
        address = _ADDRESSES[framing].format(self.server) if framing else None
        inverter_keys |= {"address": address, **keys.get("inverter", {})}
        self.site = site.replace(inverter=inverter_keys)
        if model == "mqtt":
            # A prefix of its own, or tests that run together would lock each other out.
            self.site = self.site.replace(mqtt={"broker": "127.0.0.1", "prefix": uuid4().hex})
        self.service = self.bus = self.inbox = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        if self.server:
            self.server.close()

    @property
    def status(self):
        return self.service.status

    @property
    def problems(self):
        return " ".join(self.status.problems)

    def direct_links(self):
        """A context in which a driver reaches the inverter without a socket."""
        self.bus = None if self.server else DirectBus(self.wire)
        return patch("mrdp.live.drivers.mqtt.MqttConnection", partial(DirectConnection, self.wire))

    def start(self, control=True, **options):
        self.inbox = Inbox()
        options = {"history": self.history, "plans_ahead": False, "inbox": self.inbox, **options}
        with self.direct_links():
            self.service = Service(
                self.site, self.folder, control=control, timer=self.timer, bus=self.bus, **options
            )
        return self

    def run(self, duration_s):
        """With no service, only the inverter runs."""
        if self.service:
            self.service.run(self.timer.utc_s() + duration_s)
        else:
            self.timer.sleep(duration_s)

    def run_until(self, is_done, within_s):
        """Returns how long that took."""
        start_s = self.timer.steady_s()
        while not is_done():
            said = self.service and (self.status.mode, self.problems)
            assert self.timer.steady_s() - start_s < within_s, f"not in {within_s} s: {said}"
            self.run(self.site.inverter.poll_s)
        return self.timer.steady_s() - start_s

    def start_charging(self):
        """Passes the commissioning check, and runs until the battery charges from the grid."""
        self.start().run(1)
        self.run_until(lambda: self.status.mode == "controlling", 600)
        self.run_until(lambda: self.inverter.flows.battery_w < -500, 600)
        return self

    def stop(self):
        service, self.service = self.service, None
        return service.close()

    def kill(self):
        service, self.service = self.service, None
        if service:
            service.abandon()

    def predicted(self):
        """The trace that `simulate` gives for this site, profile and period."""
        return core_loop(Case.prepare(self.site, self.history, self.period), "stochastic").run()
