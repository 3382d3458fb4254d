"""Seeded faults, one after another, for a live home; and what must hold throughout."""

import errno
import gc
import random
import sys
from collections import Counter, defaultdict, deque
from contextlib import suppress
from unittest.mock import patch

import numpy as np

from mrdp.data import PriceRows
from mrdp.demo import Refusal
from mrdp.live.service import Service
from support.inverters import TIME_OUT_S
from support.live_home import Killed

DAY_S = 86400
STEP_S = 30
WRITES_A_DAY = 100_000 / (15 * 365.25)


def market_prices(first_minute, days, seed=1):
    """Made-up hourly prices with a cheap night, two peaks, and now and then a negative noon."""
    rng = np.random.default_rng(seed)
    minutes = first_minute // 60 * 60 + 60 * np.arange(24 * days)
    hour = minutes // 60 % 24
    bumps = {3: -0.09, 7: 0.1, 18: 0.2}
    price = 0.1 + sum(height * np.exp(-(((hour - at) / 2) ** 2)) for at, height in bumps.items())
    price -= np.repeat(rng.uniform(0, 0.15, days), 24) * np.exp(-(((hour - 12) / 2) ** 2))
    price += rng.normal(0, 0.01, len(hour))
    return PriceRows(minutes, False, 60, price + 0.15, price)


class FaultInjector:
    """Starts the service, and judges by the inverter's side alone. `seen` counts the faults."""

    def __init__(self, home, seed):
        self.home = home.start()
        self.seen, self.modes = Counter(), Counter()
        self.longest_hold_s = self.most_writes = 0
        self._prices = market_prices(home.period.start_minute - 7 * 1440, 45, seed)
        self._random = random.Random(seed)
        self._feed_back_s = 0
        self._published_day = None
        self._stored_s = defaultdict(deque)
        self._counted = Counter()
        self._time_out_s = max(60, TIME_OUT_S[home.model])
        self._driven_s = home.inverter.now_s
        self._has_folder = isinstance(home.service, Service)  # A board has none.
        self._logged = b""

    def __str__(self):
        share = self.modes["controlling"] / self.modes.total()
        figures = f"held {self.longest_hold_s:.0f} s, {self.most_writes} writes a day"
        return f"{figures}, controlling {share:.0%}, {dict(self.seen)}"

    def endure(self, duration_s, calm_s, *, kills=True):
        """Every kind of fault in each round, with about `calm_s` between two."""
        faults = self._faults(kills)
        end_s = self.home.inverter.now_s + duration_s
        while True:
            for fault in self._random.sample(faults, len(faults)):
                self._run(self._random.uniform(0.5, 1.5) * calm_s)
                if self.home.inverter.now_s + 2 * calm_s > end_s:
                    return
                self.seen[fault.__name__.strip("_")] += 1
                self.seen["faults while held"] += self.home.inverter.held
                fault()
                self._note_log()

    def end(self):
        self.home.wire.lose_replies = self.home.wire.lose_write_replies = 0
        self.home.stop()
        self._note_writes()
        self.home.run(60)
        assert not self.home.inverter.held

    def _faults(self, kills):
        faults = [self._drop, self._lose_replies, self._refuse, self._restart, self._cut_feed]
        faults += [self._cut_power, self._weaken_wifi, self._refuse_one_read]
        faults += [self._kill, self._kill_in_a_write] * kills
        if self._has_folder:
            faults += [self._set_clock_wrong, self._fill_disk]
            faults += [self._answer_late] * str(self.home.site.inverter.address).startswith("rtu")
            faults += [self._kill_and_damage_a_file, self._kill_and_watch_elsewhere] * kills
        return faults

    def _run(self, duration_s):
        home = self.home
        end_s = home.inverter.now_s + duration_s
        while home.inverter.now_s < end_s:
            self._publish()
            try:
                home.run(STEP_S)
            finally:
                self._note_writes()
            self._note_hold()

    def _note_hold(self):
        home, inverter = self.home, self.home.inverter
        mode = home.status.mode if home.service else "dead"
        self.modes[mode] += 1
        if mode in ("controlling", "checking") and not (home.wire.offline or home.wire.exception):
            self._driven_s = home.inverter.now_s
        # A Victron's owner has agreed that it rests for as long as nobody can reach it.
        is_agreed = home.site.inverter.allow_lasting_writes and not inverter.flows.battery_w
        if inverter.held and not is_agreed:
            held_s = home.inverter.now_s - self._driven_s
            self.longest_hold_s = max(self.longest_hold_s, held_s)
            assert held_s <= self._time_out_s, f"held for {held_s} s from {self._driven_s}, {mode}"

    def _note_log(self):
        path = self.home.folder / "log.csv"
        if self._has_folder and path.exists():
            content = path.read_bytes()
            assert content.startswith(self._logged), "a row left the log"
            self._logged = content

    def _note_writes(self):
        inverter = self.home.inverter
        for address, count in (inverter.stored_writes - self._counted).items():
            times_s = self._stored_s[address]
            times_s += [inverter.now_s] * count
            while times_s[0] <= inverter.now_s - DAY_S:
                times_s.popleft()
            self.most_writes = max(self.most_writes, len(times_s))
            assert len(times_s) <= WRITES_A_DAY, f"{len(times_s)} writes in a day to {address}"
        self._counted = inverter.stored_writes.copy()

    def _publish(self):
        """Tomorrow's prices come at noon UTC, unless the feed is down."""
        home, now_s = self.home, self.home.inverter.now_s
        day = (now_s - DAY_S / 2) // DAY_S
        if home.service and day != self._published_day and now_s >= self._feed_back_s:
            self._published_day, rows = day, self._prices
            known = (rows.minutes < (day + 2) * 1440) & (rows.minutes >= (day - 7) * 1440)
            prices = rows.import_price[known], rows.export_price[known]
            tariff = {"prices": PriceRows(rows.minutes[known], False, 60, *prices)}
            home.inbox.set_tariff(home.site.replace(tariff=tariff).tariff)

    def _out_of_reach(self):
        """Some seconds, some minutes, or longer than the time-out."""
        self._run(self._random.choice([STEP_S, 60, 400, 900 + self._time_out_s]))

    def _drop(self):
        self.home.wire.offline = True
        self._out_of_reach()
        self.home.wire.offline = False

    def _lose_replies(self):
        self.home.wire.lose_replies = self._random.randint(1, 5)
        self.home.wire.lose_write_replies = self._random.randint(0, 2)

    def _answer_late(self):
        self.home.wire.late_replies = 1

    def _refuse(self):
        self.home.wire.exception = self._random.choice([2, 3, 4, 6, 11])
        self._out_of_reach()
        self.home.wire.exception = 0

    def _restart(self):
        self.home.inverter.restart()
        if self._random.random() < 0.5:
            self._drop()

    def _cut_feed(self):
        if self.home.inverter.now_s > self._feed_back_s + 3 * DAY_S:
            self._feed_back_s = self.home.inverter.now_s + self._random.uniform(0.5, 3) * DAY_S

    def _cut_power(self):
        home = self.home
        home.wire.lose_replies = home.wire.lose_write_replies = 0
        home.inverter.faults.power_cut = True
        for _ in range(self._random.choice([1, 4, 40])):
            self._run(STEP_S + 1)
            assert home.status.mode not in ("controlling", "checking"), "in control with no grid"
        home.inverter.faults.power_cut = False

    def _weaken_wifi(self):
        for _ in range(5):
            self.home.wire.offline = True
            self._run(STEP_S)
            self.home.wire.offline = False
            self._run(150)

    def _refuse_one_read(self):
        """After a dropped link, so that it can meet the search for the inverter's registers."""
        inverter, reads_left = (
            self.home.inverter,
            iter(range(self._random.randrange(20), -9999, -1)),
        )
        read = inverter.read

        def refuse_once(*request):
            if next(reads_left) == 0:
                raise Refusal(11)
            return read(*request)

        self.home.wire.lose_replies = 1
        with patch.object(inverter, "read", refuse_once):
            self._run(120)

    def _set_clock_wrong(self):
        """For long enough that it is believed."""
        self.home.timer.error_s = self._random.choice([-29 * DAY_S, 10 * 3600, 2 * DAY_S])
        self._run(4200 if self.home.timer.error_s < 0 else 900)
        self.home.timer.error_s = 0

    def _fill_disk(self):
        full = OSError(errno.ENOSPC, "No space left on device")
        with (
            patch("mrdp.live.storage.folder.write_whole", side_effect=full),
            patch("mrdp.live.storage.log.Log._drop_torn_row", side_effect=full),
        ):
            self._run(self._random.choice([120, 1200]))

    def _kill_and_damage_a_file(self):
        name = self._random.choice(["wishes.json", "savings.json"])
        (self.home.folder / name).write_bytes(b'{"tot')
        self._kill()

    def _kill_and_watch_elsewhere(self):
        """With a state folder that has no record of the command in force."""
        home, folder = self.home, self.home.folder
        home.kill()
        home.folder = folder / "elsewhere"
        home.start(control=False, history=None)
        self._run(600)
        home.folder = folder
        self._kill()

    def _kill(self):
        self.home.kill()
        self._out_of_reach()
        self.home.start(history=None)
        self._published_day = None

    def _kill_in_a_write(self):
        if self.home.bus:
            self.home.bus.writes_left = self._random.randrange(4)
            with suppress(Killed):
                self._run(300)
        self._kill()


def memory_blocks():
    """How many objects Python holds."""
    gc.collect()
    return sys.getallocatedblocks()
