"""What is in doubt is refused or warned of, and the advice works as it is written."""

import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mrdp.errors import InputError
from support.exports import ISO, at, interleaved, stacked, table, utc
from support.june_home import TIME, ZONE, H, assert_is, dataport
from support.meter import load

SMALL = np.where(H.pv > 2000, -120.0, 0)  # Either sign fits.


def advised(message, option):
    """The option, with its value as the message spells it."""
    name, value = re.search(rf'--({option})[ =]("[^"]*"|\w+)', message).groups()
    return {name.replace("-", "_"): shlex.split(value)[0]}


ADVICE = {
    "two demands": (
        table("time,use_w,consumption_w,pv_w", TIME, H.load, H.load / 2, H.pv),
        "load-column",
        "use_w",
        H.pv,
    ),
    "no PV column": (
        table("time,load_w,roof_w", TIME, H.load, H.pv),
        "pv-column",
        "none",
        0 * H.pv,
    ),
    "net as demand": (table("time,load_w,pv_w", TIME, H.grid, H.pv), "grid-column", "load_w", H.pv),
    "unknown meter": (
        table("time,in_w,uit_x_w,pv_w", TIME, H.imports, H.exports, H.pv),
        "grid-column",
        "in_w - uit_x_w",
        H.pv,
    ),
    "half a battery": (
        table("time,grid_w,pv_w,charge_w", TIME, H.grid, H.pv, 0),
        "battery-column",
        "none",
        H.pv,
    ),
    "a battery's sign": (
        dataport(grid=H.grid - SMALL, solar=H.pv, battery1=SMALL),
        "battery-column",
        "battery1",
        H.pv,
    ),
    "a battery in use": (
        dataport(use=H.load - H.battery, gen=H.pv, grid=H.rest, battery1=H.battery),
        "grid-column",
        "grid",
        H.pv,
    ),
    "no unit": (
        table("time,import,export,solar", TIME, *map(H.kwh, (H.imports, H.exports, H.pv))),
        "unit",
        "kWh",
        H.pv,
    ),
}


@pytest.mark.parametrize("kind", ADVICE)
def test_a_refusal_names_an_option_that_gives_the_home(tmp_path, kind):
    content, option, value, pv_w = ADVICE[kind]
    with pytest.raises(InputError, match=f"--{option}"):
        load(tmp_path, content, timezone=ZONE)
    series = load(tmp_path, content, timezone=ZONE, **{option.replace("-", "_"): value})
    assert_is(series, H.load, pv_w)


@pytest.mark.parametrize(
    ("header", "columns", "option", "expected"),
    [
        ("import_w,pv_w", (H.imports, H.pv), "grid-column", (H.imports + H.pv, H.pv)),
        ("home_w,export_w", (H.imports, H.exports), "grid-column", (H.imports, H.exports)),
        ("import_w,wyslana_w", (H.imports, H.exports), "grid-column", (H.imports, H.exports)),
        (
            "import_w,wyslana_l1_w,wyslana_l2_w",
            (H.imports, H.exports / 4, H.exports * 0.75),
            "grid-column",
            (H.imports, H.exports),
        ),
        ("power_w", (H.pv,), "load-column", (H.pv, 0 * H.pv)),
        ("use_w,consumption_w,pv_w", (H.load / 4, H.load * 0.75, H.pv), "load-column", None),
    ],
)
def test_advice_that_is_spelled_out_works_as_written(tmp_path, header, columns, option, expected):
    content = table(f"time,{header}", TIME, *columns)
    with pytest.raises(InputError) as refusal:
        load(tmp_path, content, name="a.csv", timezone=ZONE)
    message = str(refusal.value).replace(", or their sum as", "")
    series = load(tmp_path, content, name="a.csv", timezone=ZONE, **advised(message, option))
    assert_is(series, *(expected or (H.load, H.pv)))


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (table("time,load_w,pv_w,pv2_w", TIME, H.load, H.pv / 2, H.pv / 2), "pv-column"),
        (table("time,load_w,pv_w,pv_w", TIME, H.load, H.pv / 4, H.pv * 0.75), "pv-column"),
        (table("time,home_w,car_w,pv_w", TIME, H.load / 4, H.load * 0.75, H.pv), "load-column"),
        (table("time,load_w,pv_w", at(H.end, ISO), H.load, H.pv), "stamps"),
        (dataport(grid=H.grid, solar=H.pv).replace("-05:00", ""), None),
    ],
)
def test_a_warnings_advice_gives_the_home(tmp_path, content, option):
    zone = ZONE if option else "America/New_York"
    (warning,) = load(tmp_path, content, timezone=zone).warnings
    options = (
        advised(warning, option)
        if option
        else {"file_timezone": re.search(r"America/\w+", warning)[0]}
    )
    series = load(tmp_path, content, timezone=zone, **options)
    assert_is(series, H.load, H.pv)
    assert series.warnings == ()


@pytest.mark.parametrize(
    ("header", "warning"),
    [("magazyn_w", "not read: magazyn_w"), ("SOC (%)", "suggests a battery")],
)
def test_demand_from_the_grid_meter_warns_of_what_it_left_unread(tmp_path, header, warning):
    content = table(f"time,grid_w,pv_w,{header}", TIME, H.rest, H.pv, H.battery / 12 + 50)
    assert warning in " ".join(load(tmp_path, content, timezone=ZONE).warnings)


def test_rows_of_unknown_directions_are_listed_and_can_be_named(tmp_path):
    pairs = ("D", H.kwh(H.imports)), ("R", H.kwh(H.exports))
    content = interleaved(*(table("time,direction,kWh", TIME, *pair) for pair in pairs))
    with pytest.raises(InputError, match=r"rows are of: D, R.*--grid-column"):
        load(tmp_path, content, name="a.csv")
    series = load(tmp_path, content, name="a.csv", timezone=ZONE, grid_column="D - R")
    assert_is(series, H.imports, H.exports)


def test_an_even_total_from_zero_is_warned_of_until_the_option_says_so(tmp_path):
    content = table("time,load_kwh", at(H.edges[:21], ISO), np.arange(21) / 4)
    options = advised(" ".join(load(tmp_path, content).warnings), "energy")
    assert_allclose(load(tmp_path, content, **options).load_w, np.full(600, 500))


def test_an_appliance_is_not_taken_for_the_home(tmp_path):
    content = table(
        "entity_id,state,last_changed", "sensor.heat_pump_consumption", H.load, utc(H.start)
    )
    with pytest.raises(InputError, match=r"rows are of: sensor\.heat_pump_consumption"):
        load(tmp_path, content)
    series = load(tmp_path, content, load_column="sensor.heat_pump_consumption", timezone=ZONE)
    assert_is(series, H.load, 0 * H.pv)


def test_exports_whose_columns_change_places_are_refused(tmp_path):
    first = table("time,load_w,pv_w", TIME[:48], H.load[:48], H.pv[:48])
    with pytest.raises(InputError, match="line 50: a new header"):
        load(tmp_path, first + table("time,pv_w,load_w", TIME[48:], H.pv[48:], H.load[48:]))


def test_rows_of_two_meters_add_up_once_their_column_is_called_channel(tmp_path):
    halves = (
        table("time,unit_no,load_w", TIME, n, H.load * share) for n, share in ((1, 0.25), (2, 0.75))
    )
    content = stacked(*halves)
    with pytest.raises(InputError, match="call it channel"):
        load(tmp_path, content)
    assert_is(
        load(tmp_path, content.replace("unit_no", "channel"), timezone=ZONE), H.load, 0 * H.pv
    )


def test_pv_far_from_noon_warns_of_the_clock(tmp_path):
    content = table("time,load_w,pv_w", utc(H.start, ISO), H.load, H.pv)
    assert "far from noon" in load(tmp_path, content, timezone=ZONE).warnings[0]
    assert load(tmp_path, content, timezone=ZONE, file_timezone="UTC").warnings == ()
