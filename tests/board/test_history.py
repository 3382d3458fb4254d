"""The history in littlefs, on an image of a Pico W's flash, through power cuts."""

import random

import pytest

from mrdp.clock import WEEK_MIN
from support.board_home import BoardHome

pytestmark = pytest.mark.usefixtures("micropython")

MODEL = """
import random, sys
class mrdp_core:
    BLOCKS, BLOCK_BYTES = 12, 16
sys.modules["mrdp_core"] = mrdp_core
from mrdp_board.history import History

def blocks(history):
    found = [bytearray(16) for _ in range(12)]
    for number, block in enumerate(found):
        history.readblocks(number, block)
    return found

def interrupted(work):
    module = sys.modules["mrdp_board.history"]
    put, left = module._write_record, [1]
    def cut(*record):
        if not left:
            raise KeyboardInterrupt
        left.pop()
        return put(*record)
    module._write_record = cut
    try:
        work()
    except KeyboardInterrupt:
        module._write_record = put

random.seed(1)
history, saves, sizes = History("log"), 0, set()
saved = held = blocks(history)
for step in range(3000):
    draw = random.random()
    if draw < 0.8:
        held, number = list(held), random.randrange(12)
        held[number] = bytearray(random.getrandbits(8) for _ in range(16))
        history.writeblocks(number, held[number])
    elif draw < 0.83:
        history.save()
        saved = held
        for number in range(3):
            history.writeblocks(number, bytes(16))
        interrupted(history.save)
        history.save()
        history, held = History("log"), saved
    elif draw < 0.95:
        history.save()
        saved = held
    else:
        with open("log", "ab") as file:
            file.write(bytes(random.randrange(60)))  # a write that was cut short
        history, held = History("log"), saved
    assert blocks(history) == held, step
    sizes.add(__import__("os").stat("log")[6])
print(max(sizes))
"""


def test_the_log_gives_back_the_last_whole_save_and_stays_small(run_script):
    assert int(run_script(MODEL)) < 2500


def test_a_power_cut_in_any_write_loses_at_most_a_quarter_of_an_hour(tmp_path):
    rng = random.Random(1)
    with BoardHome("kostal", tmp_path, littlefs=True, inverter={"poll_s": 30}) as home:
        home.start().run(300)
        home.kill()
        for _ in range(5):
            home.start(cut_at=rng.randint(3, 14))
            lasted_s = home.run_until(lambda: not home.service, 3 * 3600)
            info = home.info()
            assert (info.fault, info.controller["history_min"]) == (None, WEEK_MIN)
            lost_min = home.timer.utc_s() // 60 - info.controller["history_end_minute"]
            assert lost_min <= 15 or lasted_s < 120
        assert "Traceback" not in " ".join(home.console)


def test_an_export_is_turned_to_the_time_that_it_is_and_used_once(tmp_path):
    with BoardHome("kostal", tmp_path, start="2026-06-14 14:00") as home:
        home.history = home.history.between(0, home.history.end_minute - 3 * 1440 - 77)
        home.install(control=False).start().run(120)
        home.stop()
        assert not (home.root / "site/week.bin").exists()
        end_minute = home.info().controller["history_end_minute"]
        log = (home.root / "state/history.bin").read_bytes()
    records = [log[at : at + 264] for at in range(10, len(log), 264)]
    blocks = {int.from_bytes(record[:2], "little"): record[8:] for record in records}
    # The ring starts with the week that ended a minute before the first step.
    ring = memoryview(b"".join(blocks[number] for number in range(157))).cast("H")
    first_minute = home.period.start_minute - 1 - WEEK_MIN
    assert end_minute - home.period.start_minute <= 3
    for place in range(100, 5000, 97):
        at = first_minute + place - home.history.start_minute
        assert ring[2 * place] == round(home.history.load_w[at])
