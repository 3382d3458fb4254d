"""The site keys of feeds, the page and MQTT."""

import re
from pathlib import Path

import pytest

from mrdp.errors import InputError
from support.integrations import site_of

CHARTS = 'tariff.feed = { name = "Energy Charts", zone = "SE3" }\n'
MARKET = "tariff.market.tax = 0.25\n"
BROKER = 'mqtt.broker = "127.0.0.1"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHARTS, "add [tariff.market]"),
        (CHARTS + MARKET + 'currency = "SEK"', "Give exchange_rate, the SEK for one EUR"),
        (MARKET, "market.file is required"),
        (MARKET + 'tariff.feed.name = "tibber"', "remove [tariff.market]"),
        ('tariff.feed.name = "tiber"', "did you mean 'tibber'"),
        ('tariff.feed = "tibber"', 'as in feed = { name = "tibber" }'),
        ('tariff.feed.name = "open-meteo"', "use one of awattar, energy-charts, octopus, tibber"),
        ('tariff.feed.name = "awattar"', 'country is required, as in country = "de"'),
        (
            'tariff.feed = { name = "octopus", product = "E-1R-AGILE-C" }',
            'such as "AGILE-24-10-01"',
        ),
        ('tariff.feed = { name = "energy-charts", zone = "DE&x=1" }', 'such as "DE-LU"'),
        ('tariff.feed = { name = "tibber", topic = "a" }', "either a name"),
        ('tariff.feed.topic = "prices"', "needs a broker"),
        (BROKER + 'pv.feed.topic = "pv/#"', "no + or #"),
        ('pv.feed = { name = "open-meteo", latitude = 95 }', "latitude must be a number from -90"),
        ('pv.feed = { name = "open-meteo", tilt = 30 }', "did you mean 'tilt_deg'"),
        ('mqtt.broker = "http://h"', "mqtt.broker: must be such as"),
        ('mqtt.broker = "h:70000"', "mqtt.broker: must be such as"),
        (BROKER + 'mqtt.ca_file = "ca.pem"', "mqtts://"),
        (
            BROKER + 'mqtt.readings.grid_w = { topic = "g", on_change = true }',
            "cannot be on_change",
        ),
        ('page.host = "0.0.0.0:8080"', "page.host: must be an address"),
        ('page.host = ""', "page.host: must be an address"),
    ],
)
def test_a_wrong_key_is_refused_with_advice(tmp_path, text, message):
    with pytest.raises(InputError) as refusal:
        site_of(tmp_path, text)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        'tariff.feed = { name = "tibber", token = "hunter2" }',
        'tariff.feed = { name = "tibber", url = "https://me:hunter2@host" }',
        "[tariff.feed]\ntoken = hunter2",
        'mqtt.broker = "mqtt://me:hunter2@host"',
        'mqtt = "mqtt://me:hunter2@host"',
        BROKER + 'mqtt.password = "hunter2"',
    ],
)
def test_a_secret_in_the_site_file_is_refused_and_not_repeated(tmp_path, text):
    with pytest.raises(InputError) as refusal:
        site_of(tmp_path, text)
    assert "hunter2" not in str(refusal.value)


def test_a_fed_site_loads_with_no_prices_and_can_be_changed(tmp_path):
    site = site_of(tmp_path, CHARTS + MARKET + BROKER + 'currency = "€"')
    assert site.tariff.is_fed
    assert site.tariff.dated is None
    assert site.mqtt.endpoint == ("127.0.0.1", 1883)
    assert site.page.host == "127.0.0.1"
    changed = site.replace(tariff={"feed": {"zone": "FI"}})
    assert dict(changed.tariff.feed.settings) == {"zone": "FI"}


@pytest.mark.parametrize(
    "page", ["reference/feeds.md", "use/home-assistant.md", "use/micropython.md", "use/page.md"]
)
def test_the_examples_in_the_docs_load(tmp_path, page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    assert examples
    for example in examples:
        broker = "" if "[mqtt]" in example else f"[mqtt]\n{BROKER.removeprefix('mqtt.')}"
        assert site_of(tmp_path, example + broker).notes == []


def test_an_export_price_that_is_overlooked_gets_a_note(tmp_path):
    def notes(text):
        return " ".join(site_of(tmp_path, text).notes)

    assert "sets_export = false" in notes(CHARTS + MARKET + "tariff.export = 0.08")
    assert "tariff.export is not set" in notes('tariff.feed.name = "tibber"')
    assert notes(CHARTS + MARKET + "tariff.export = 0.08\ntariff.market.sets_export = false") == ""
