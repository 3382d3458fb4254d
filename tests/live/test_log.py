"""The log loses no row in silence: through kills, bad disks, wrong clocks and other programs."""

import codecs
import errno

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.data import load_house
from mrdp.live.storage.log import Log
from mrdp.runtime.minute_means import Minute
from support.integrations import CLOCK
from support.live_home import LiveHome

NOW_MIN = 29_881_500  # 2026-10-25 01:00 UTC, when Berlin's clocks go back


def minute_at(minute):
    load_w = 500 + minute % 100
    return Minute(minute, [load_w, 100, -2000, load_w + 1900, 0], 50)


def add(path, minutes):
    """A run that is killed after its last minute."""
    log = Log(path, CLOCK)
    for minute in minutes:
        log.add(minute_at(minute), (-4000, -2000), "controlling")
    return log


def logged(path):
    return [row.minute - NOW_MIN for row in Log(path, CLOCK).rows(10_000)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.csv"


def test_it_reads_back_as_a_series_across_a_clock_change(path):
    minutes = np.arange(NOW_MIN - 90, NOW_MIN + 90)
    add(path, minutes.tolist())
    series = load_house(path, None)
    assert series.start_minute == minutes[0]
    assert (series.load_w.tolist(), set(series.pv_w)) == ((500 + minutes % 100).tolist(), {100})
    assert Log(path, CLOCK).rows(1)[-1] == (minutes[-1], 589, 100, 2489)


def test_a_log_that_is_cut_at_any_byte_keeps_its_whole_rows_and_goes_on(path):
    add(path, [NOW_MIN + 1, NOW_MIN + 2])
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size] + bytes(70_000 * (size % 2)))
        log = add(path, [NOW_MIN + 3])
        whole_rows = whole[:size].count(b"controlling")
        assert logged(path) == [*[1, 2][:whole_rows], 3]
        assert path.read_bytes().count(b"\n") == whole_rows + 2
        is_torn = size and b"\n" not in whole[size - 1 : size + 1]
        assert ("cut short" in " ".join(log.notes)) == bool(is_torn)


@given(st.binary(max_size=40), st.integers(0, 60))
def test_a_damaged_row_costs_no_other(tmp_path_factory, damage, place):
    path = tmp_path_factory.mktemp("log") / "log.csv"
    add(path, [NOW_MIN + 1, NOW_MIN + 2, NOW_MIN + 3])
    lines = path.read_bytes().splitlines(keepends=True)
    lines[2] = lines[2][:place] + damage + lines[2][place:]
    path.write_bytes(b"".join(lines))
    assert {1, 3} <= set(logged(path))
    assert len(logged(path)) == 3 or "cannot be read" in Log(path, CLOCK).notes[0]


SAVED_AGAIN = {
    "CR": lambda text: text.replace(b"\n", b"\r"),
    "CRLF": lambda text: text.replace(b"\n", b"\r\n"),
    "no last line end": lambda text: text.rstrip(),
    "a byte-order mark": lambda text: codecs.BOM_UTF8 + text,
    "quotes": lambda text: b'"' + text.replace(b",", b'","').replace(b"\n", b'"\n"')[:-1],
    "no offsets": lambda text: text.replace(b"+01:00", b"").replace(b"T", b" "),
}


@pytest.mark.parametrize("change", SAVED_AGAIN.values(), ids=SAVED_AGAIN)
def test_a_log_that_another_program_has_saved_is_read_and_added_to(path, change):
    add(path, range(NOW_MIN + 200, NOW_MIN + 500))
    path.write_bytes(saved := change(path.read_bytes()))
    assert add(path, [NOW_MIN + 500]).notes == []
    assert logged(path) == list(range(200, 501))
    assert path.read_bytes().startswith(saved)


@pytest.mark.parametrize(
    "change", [lambda text: text.replace(b",", b";"), lambda text: text.decode().encode("utf-16")]
)
def test_a_log_in_another_layout_is_left_whole(path, change):
    for kept in ("log-unread.csv", "log-unread-2.csv"):
        add(path, range(NOW_MIN, NOW_MIN + 100))
        path.write_bytes(saved := change(path.read_bytes()))
        assert kept in add(path, [NOW_MIN + 100]).notes[0]
        assert (path.with_name(kept).read_bytes(), logged(path)) == (saved, [100])


def test_rows_wait_a_week_for_a_disk_that_fails_and_the_rest_are_counted(tmp_path):
    log = Log(tmp_path / "gone" / "log.csv", CLOCK)
    for minute in range(NOW_MIN, NOW_MIN + WEEK_MIN + 3):
        with pytest.raises(FileNotFoundError):
            log.add(minute_at(minute), None, "watching")
    log.path.parent.mkdir()
    log.flush()
    assert (log.unsaved_rows, len(log.rows(WEEK_MIN))) == (3, WEEK_MIN)
    assert "rows are being lost" in log.notes[0]


def test_a_stop_on_a_full_disk_says_what_was_lost(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with LiveHome("sma", tmp_path, inverter={"poll_s": 30}) as home:
        home.start().run(330)
        monkeypatch.setattr(Log, "_drop_torn_row", fail)
        home.run(70 * 60)
        assert "No space left" in home.problems
        assert "70 rows of the log could not be saved." in home.stop()


@pytest.fixture
def home(tmp_path):
    """With a log of two days."""
    with LiveHome("sma", tmp_path, inverter={"poll_s": 30}) as home:
        home.now_min = int(home.timer.utc_s()) // 60
        add(tmp_path / "log.csv", range(home.now_min - 2 * DAY_MIN, home.now_min))
        yield home


@pytest.mark.parametrize("error_days", [-29, -1.5, 400])
def test_no_row_leaves_the_log_on_the_word_of_a_wrong_clock(home, path, error_days):
    before = path.read_bytes()
    home.start(control=False).run(60)
    home.timer.error_s = error_days * 86400
    home.run(70 * 60)
    home.timer.error_s = 0
    home.run(75 * 60)
    assert path.read_bytes().startswith(before)
    assert Log(path, CLOCK).rows(1)[-1].minute == home.now_min + 144
    assert np.isfinite(home.service._history.series().load_w[-2 * DAY_MIN :]).sum() > DAY_MIN


@pytest.mark.parametrize("restarts", [False, True])
def test_logging_goes_on_after_a_start_with_a_clock_that_was_ahead(home, path, restarts):
    home.timer.error_s = 10 * 3600
    home.start(control=False).run(300)
    home.timer.error_s = 0
    if restarts:
        home.stop()
        home.start(control=False)
    for _ in range(240):
        rows = path.read_bytes().count(b"\n")
        was_explained = "clock" in home.problems
        home.run(60)
        is_logged = path.read_bytes().count(b"\n") == rows + 1
        assert is_logged or was_explained or "clock" in home.problems or home.timer.steady_s() < 420
    minutes = [row.minute - home.now_min for row in Log(path, CLOCK).rows(300)]
    assert sum(0 < minute < 250 for minute in minutes) >= 228
