"""An ordinary file gives the same series as a clean one; an ambiguous one gets advice."""

import gzip

import pandas as pd
import pytest

from mrdp.errors import InputError
from support.meter import assert_holds, load, minute, readings

CLEAN = readings()
CLEAN.loc[50, "load_w"] = 400  # As energy, a demand that only rose would look like a total.
CSV = CLEAN.to_csv(index=False)
HEADER, BODY = CSV.split("\n", 1)
KW = CLEAN.assign(load_w=CLEAN.load_w / 1000, pv_w=CLEAN.pv_w / 1000)


def headed(table, *names, **to_csv):
    return table.to_csv(index=False, header=names, **to_csv)


def stamped(spelling, table=CLEAN):
    return table.assign(time=table.time.dt.strftime(spelling))


SAME = {
    "gzip": gzip.compress(CSV.encode()),
    "utf-16 with tabs": CSV.replace(",", "\t").encode("utf-16"),
    "code page": f"Zähler Süd\n{CSV}".encode("cp1252"),
    "decimal commas": headed(KW, "Zeit", "Verbrauch [kW]", "PV [kW]", sep=";", decimal=","),
    "quoted decimal commas": headed(KW, "time", "load_kw", "pv_kw", decimal=","),
    "thousands": CLEAN.to_csv(index=False, float_format="{:,.1f}".format),
    "units in the header": headed(KW, "TIME", "Load (kW)", "Solar power (kW)"),
    "home": headed(KW, "Date time", "Home (kW)", "Solar (kW)"),
    "house": headed(CLEAN, "time", "house_power_w", "pv_w"),
    "dotted with short years": stamped("%d.%m.%y %H:%M"),
    "units in the cells": CSV.replace(".0", " W"),
    "row of units": "Time,Load,PV\n,W,W\n" + BODY,
    "energy": headed(
        CLEAN.assign(load_w=KW.load_w / 2, pv_w=CLEAN.pv_w / 2), "t", "load_kwh", "pv_wh"
    ),
    "details above": f"Meter,12345\nFrom,2013-05-12\n\n{CSV}",
    "blank rows and totals": CSV.replace("\n", "\n\n,,\n") + "Total,9,9\n(96 rows)\n",
    "two exports joined": CSV + CSV,
    "unsorted with duplicates": pd.concat([CLEAN, CLEAN[:9]]).sample(frac=1, random_state=0),
    "columns reversed": CLEAN.iloc[:, ::-1].assign(note="ok"),
    "date and time apart": stamped("%d.%m.%Y").assign(clock=CLEAN.time.dt.strftime("%H:%M")),
    "day first": stamped("%d/%m/%Y %H:%M"),
    "month first": stamped("%m/%d/%y %I:%M:%S %p"),
    "month name": stamped("%a, %d %b %Y %H:%M"),
    "month name first": stamped("%B %d, %Y %H:%M"),
    "compact": stamped("%Y%m%d%H%M"),
    "fractions": stamped("%Y-%m-%dT%H:%M:%S.%f"),
    "jitter": CLEAN.assign(time=CLEAN.time + pd.to_timedelta(CLEAN.index % 7 - 3, "s")),
    "spreadsheet days": CLEAN.assign(time=(41406 + CLEAN.index / 48).round(6)),
}


@pytest.mark.parametrize("kind", SAME)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, kind):
    series = load(tmp_path, SAME[kind])
    assert_holds(series, CLEAN)
    assert (series.resolution_min, series.clock.naive, series.warnings) == (30, True, ())


@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
def test_epoch_stamps_are_utc_and_say_so(tmp_path, per_second):
    series = load(tmp_path, CLEAN.assign(time=CLEAN.time.map(minute) * 60 * per_second))
    assert_holds(series, CLEAN)
    assert "tariff follows UTC" in series.warnings[0]


EARLY = readings("2013-05-01")
DOUBTFUL = {
    "--date-order": (stamped("%d/%m/%Y %H:%M", EARLY), {"date_order": "dmy"}, EARLY),
    "--date-order ymd": (stamped("%y-%m-%d %H:%M"), {"date_order": "ymd"}, CLEAN),
    "read as mdy": (stamped("%m.%d.%Y %H:%M", EARLY), {"date_order": "mdy"}, EARLY),
    "unit of column 'House'": (headed(CLEAN, "time", "House", "pv_w"), {"unit": "W"}, CLEAN),
    "kW labelled as W": (KW, {"unit": "kW"}, CLEAN),
    "W labelled as kW": (headed(CLEAN, "time", "load_kw", "pv_kw"), {"unit": "W"}, CLEAN),
    "--pv-unit kW": (CLEAN.assign(pv_w=KW.pv_w), {"pv_unit": "kW"}, CLEAN),
    "unit of column 'load'": (headed(CLEAN, "time", "load", "pv"), {"unit": "w"}, CLEAN),
    "--flip-pv": (CLEAN.assign(pv_w=-CLEAN.pv_w), {"flip_pv": True}, CLEAN),
    "--decimal": (
        CLEAN.to_csv(index=False, float_format="{:,.0f}".format),
        {"decimal": "."},
        CLEAN,
    ),
    "--load-column": (headed(CLEAN, "time", "Dom W", "pv_w"), {"load_column": "dom w"}, CLEAN),
    "--pv-column none": (headed(CLEAN, "time", "load_w", "roof_w"), {"pv_column": "3"}, CLEAN),
    "could each be PV": (CLEAN.assign(solar_w=1), {"pv_column": "pv_w"}, CLEAN),
    "no header": (BODY, {"load_column": "2", "pv_column": "3", "unit": "W"}, CLEAN),
}


@pytest.mark.parametrize("message", DOUBTFUL)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(tmp_path, message):
    content, options, expected = DOUBTFUL[message]
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)
    assert_holds(load(tmp_path, content, **options), expected)


def test_the_date_order_is_settled_by_a_row_far_down(tmp_path):
    table = readings("2013-05-01", days=13, step="1min")
    assert_holds(load(tmp_path, stamped("%m/%d/%Y %H:%M", table)), table, step_min=1)


BROKEN = {
    "is empty": "",
    "no rows": HEADER,
    "no time stamp can be read in 'noon": f"{HEADER}\nnoon,1,2",
    "line 3: 'about 513.0' in column 'load_w'": CSV.replace("513.0", "about 513.0"),
    "line 4: '2013-02-30 01:00:00' is not a date": CSV.replace("05-12 01:00", "02-30 01:00"),
    "line 2: 5 fields": CSV.replace(".", ","),
    "only one time stamp": CLEAN[:1],
    "limit is 3660 days": CSV + "1999-01-01 00:00,1,1\n",
    "1,440 minutes apart": readings(days=20, step="1D"),
    "demand holds no numbers": CLEAN.assign(load_w=None),
    "demand is negative": CLEAN.assign(load_w=CLEAN.load_w - CLEAN.pv_w),
    "several homes": pd.concat([CLEAN, CLEAN.assign(load_w=100)]),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_is_refused_with_the_cause(tmp_path, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, BROKEN[message])


@pytest.mark.parametrize("pv_w", [0, 2, 2000])
def test_a_steady_day_is_a_plausible_home(tmp_path, pv_w):
    table = readings(days=1, step="1min").assign(load_w=500, pv_w=pv_w)
    series = load(tmp_path, table)
    assert_holds(series, table, step_min=1)
    assert series.warnings == ()


def test_a_file_of_demand_alone_is_a_house_without_pv(tmp_path):
    series = load(tmp_path, CLEAN.drop(columns="pv_w"))
    assert_holds(series, CLEAN.assign(pv_w=0))
    assert "without PV" in series.warnings[0]


@pytest.mark.parametrize("days", [1, 2])
def test_early_dotted_dates_have_the_day_first(tmp_path, days):
    table = readings("2013-05-01", days)
    assert_holds(load(tmp_path, stamped("%d.%m.%y %H:%M", table)), table)


def test_a_column_of_house_numbers_is_not_demand(tmp_path):
    with pytest.raises(InputError, match="no column of demand"):
        load(tmp_path, CLEAN.rename(columns={"load_w": "feeder"}).assign(house=26), unit="W")


def test_a_second_column_of_pv_is_named_in_a_warning(tmp_path):
    series = load(tmp_path, CLEAN.assign(pv2_w=100, pv_voltage=400))
    assert_holds(series, CLEAN)
    (warning,) = series.warnings
    assert "'pv2_w' looks like PV, and was not read" in warning
