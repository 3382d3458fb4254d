"""Inverters' profiles, and the site keys that choose and reach one."""

import re
import tomllib
from pathlib import Path
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrdp.errors import InputError
from mrdp.provision.runtime_config import profile_config
from mrdp.runtime.drivers.modbus import profile as runtime_profile
from mrdp.site import Site, load_site
from mrdp.site.address import Address, parse_address
from mrdp.site.profile import FOLDER, TABLES, Control, Place, Profile, Register, profile_names
from mrdp.site.profile_file import read_profile
from support.command_line import CHECKOUT

READINGS = "[readings]\nsoc = [{at = 1}]\nbattery = [{at = 2}]\npv = []\ngrid = [{at = 3}]\n"
OWN = f'title = "Mine"\n{READINGS}'
POWER = "\nregisters.power = { at = 9, stored = false }\n"


def site_with(tmp_path, profile, encoding="utf-8"):
    (tmp_path / "mine.toml").write_text(profile, encoding)
    (tmp_path / "home.toml").write_text('[inverter]\nmodel = "mine.toml"')
    return load_site(tmp_path / "home.toml")


def test_what_the_shipped_profiles_can_do():
    profiles = {name: read_profile(FOLDER / f"{name}.toml") for name in profile_names()}
    controls = {name: profile.control for name, profile in profiles.items() if profile.control}
    assert {name for name, each in controls.items() if each.wears_flash} == {"sungrow", "sunspec"}
    assert {name for name, each in controls.items() if each.lasting} == {"victron", "victron-3p"}
    assert {"fronius-gen24", "sma", "kostal"} < set(controls)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_owners_profile_lies_beside_the_site_file_and_is_read_once(tmp_path, encoding):
    site = site_with(tmp_path, OWN, encoding)
    (tmp_path / "mine.toml").unlink()
    assert site.replace(currency="EUR").inverter.profile.readings.grid[0].at == 3


def test_the_manuals_profiles_load_and_it_names_every_model(tmp_path):
    manual = (CHECKOUT / "docs/reference/inverters.md").read_text()
    _, changed, own = re.findall("```toml(.*?)```", manual, re.DOTALL)
    assert all(site_with(tmp_path, text).inverter.profile.control for text in (changed, own))
    assert all(f"`{name}`" in manual for name in profile_names())


def test_a_profile_can_change_one_register_of_another(tmp_path):
    changed = site_with(tmp_path, 'extends = "sma"\ncontrol.registers.mode.at = 41259')
    control = changed.inverter.profile.control
    assert (control.registers["mode"].at, control.registers["mode"].type) == (41259, "u32")
    assert control.charge == read_profile(FOLDER / "sma.toml").control.charge


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        (READINGS, "title: is required"),
        ("title = Mine", "double quotes"),
        ('extends = "smaa"', "did you mean 'sma'"),
        (OWN.replace("at = 2", "adress = 2"), r"readings.battery\[1\]: unknown key"),
        (OWN.replace("at = 2", "at = 2, scale = 0"), "scale cannot be 0"),
        (OWN.replace("at = 2", 'sunspec = "meter.w"'), "did you mean 'meter.W'"),
        (OWN + "[control]\nrest = { power = 0 }" + POWER, "give timeout_s"),
        (OWN + "[control]\ntimeout_s = 30\nrest = { power = 0 }" + POWER, "less than timeout_s"),
        (OWN + "[control]\nlasting = true\ncharge = { power = 1 }" + POWER, "can be stopped"),
        (OWN + "[control]\nlasting = true\nrest = { mode = 0 }" + POWER, "not among the registers"),
        (OWN + '[control]\nrest = { power = "power" }' + POWER, "did you mean 'power_w'"),
        (OWN + "[control]\nrest = { power = nan }" + POWER, "rest.power: nan is no number"),
        (OWN.replace("at = 2", "at = 2, when = { at = 4 }"), "needs optional = true"),
        (OWN + "soc_between = [{ at = 4 }]", "two places"),
        ('extends = "solis"', "the profiles are"),
        (
            'extends = "sungrow"\ncontrol.registers.most_in.limit = "max_charge_a"',
            "named battery_voltage",
        ),
        ('extends = "victron"\ncontrol.registers.mode.readable = false', "has to be readable"),
    ],
)
def test_a_wrong_profile_is_refused_with_its_file_and_the_cause(tmp_path, profile, words):
    with pytest.raises(InputError, match=f"mine.toml.*{words}"):
        site_with(tmp_path, profile)


VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "f32", "power_w", "mode"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("at"), inner),
    max_leaves=3,
)


@settings(max_examples=200)
@given(st.sampled_from(["sma", "sungrow", "sunspec", "victron"]), st.randoms(), VALUES)
def test_any_value_anywhere_is_taken_or_refused(name, rng, value):
    node = table = tomllib.loads((FOLDER / f"{name}.toml").read_text())
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not isinstance(node[key], dict | list) or rng.random() < 0.2:
            break
        node = node[key]
    node[key] = value
    try:
        control = Profile.model_validate(table).control
    except ValueError:
        return
    assert control.plain()["registers"]


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("tcp://127.0.0.1:1502", Address("tcp", "127.0.0.1", 1502)),
        ("inverter.local", Address("tcp", "inverter.local")),
        ("rtu+tcp://[::1]:8899", Address("rtu+tcp", "::1", 8899)),
        ("/dev/ttyUSB0", Address("rtu", "/dev/ttyUSB0")),
        ("rtu:///dev/ttyS0?baud=19200&parity=e", Address("rtu", "/dev/ttyS0", None, 19200, "E")),
    ],
)
def test_addresses(text, address):
    assert parse_address(text) == address


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"model": "fronius"}, "did you mean 'fronius-gen24'"),
        ({"address": "tcp://127.0.0.1"}, "needs a model"),
        ({"model": "sma", "address": "http://127.0.0.1"}, "tcp://HOST:PORT"),
        ({"model": "sma", "address": "tcp://127.0.0.1:99999"}, "tcp://HOST:PORT"),
        ({"model": "sma", "address": "rtu:///dev/ttyS0?speed=9600"}, "baud=9600"),
        ({"model": "sma", "allow_lasting_writes": "yes"}, "true or false"),
    ],
)
def test_wrong_keys_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Site().replace(inverter=keys)


@given(
    st.sampled_from(["", "tcp://", "rtu://", "rtu+tcp://"]), st.text("a1.:/[]?&=%@ \0é", max_size=9)
)
def test_any_text_is_an_address_or_is_refused(scheme, rest):
    try:
        assert parse_address(scheme + rest).place
    except ValueError as error:
        assert str(error).startswith("must be")  # noqa: PT017


def test_words_may_be_in_any_case():
    inverter = (
        Site().replace(inverter={"model": "SMA", "word_order": "Low", "reversed": "PV"}).inverter
    )
    assert (inverter.model, inverter.word_order, inverter.reversed) == ("sma", "low", ("pv",))


def test_a_change_to_what_is_read_calls_for_a_new_check():
    def identity(**keys):
        return profile_config(Site().replace(inverter={"model": "sma", **keys}))["identity"]

    assert identity(poll_s=9) == identity() != identity(reversed="grid")


@pytest.mark.parametrize("name", ["solis", "tesla", "sofar", "solarmax", "solarwatt", "sonnen", ""])
def test_another_maker_is_never_suggested(name):
    with pytest.raises(InputError, match='model = "mqtt"') as raised:
        Site().replace(inverter={"model": name})
    assert "did you mean" not in str(raised.value)


@pytest.mark.parametrize(
    ("name", "meant"),
    [("sunsynk", "deye-1p"), ("Deye", "deye-1p"), ("sungorw", "sungrow"), ("SMA SE", "sma")],
)
def test_a_brand_or_a_typo_leads_to_its_makers_profiles(name, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        Site().replace(inverter={"model": name})


def test_a_profile_that_works_out_the_state_of_charge_itself_inherits_no_correction(tmp_path):
    for base in ("sungrow", "goodwe"):
        site = site_with(tmp_path, f'extends = "{base}"\nreadings.soc = [{{ at = 1 }}]')
        assert not {"soc_between", "second_port_soc"} & set(profile_config(site)["readings"])


def test_a_profile_with_a_meter_of_its_own_does_not_search_for_a_second_unit(tmp_path):
    site = site_with(tmp_path, 'extends = "sunspec"\nreadings.grid = [{ at = 1 }]')
    assert "grid_frequency" not in profile_config(site)["readings"]


@pytest.mark.parametrize("name", ["most_out", "cap"])
def test_a_limit_that_a_profile_writes_itself_is_not_read_as_the_owners(tmp_path, name):
    text = f'extends = "sungrow"\n[control]\nregisters.{name} = {{ at = 33047 }}\n'
    site = site_with(tmp_path, text + f'limits = {{ {name} = "discharge_w" }}')
    registers = site.inverter.profile.control.registers.values()
    assert [(each.limit, each.scale) for each in registers if each.at == 33047] == [(None, 1)]


def test_an_unchanged_profile_keeps_the_identity_that_release_25b7e3c_gave_it(tmp_path):
    text = OWN + "[control]\ntimeout_s = 90\nrest = { power = 0 }" + POWER
    assert profile_config(site_with(tmp_path, text))["identity"] == "d70bfca626897613"


def test_the_runtimes_types_have_the_schemas_keys_and_only_optional_ones_are_left_out(tmp_path):
    source = Path(runtime_profile.__file__).read_text()
    types = {"__name__": __name__}
    exec(source.replace("TYPE_CHECKING = False", "TYPE_CHECKING = True"), types)
    text = OWN + "[control]\ntimeout_s = 90\nrest = { power = 0 }" + POWER
    config = profile_config(site_with(tmp_path, text))
    assert config["readings"]["soc"] == [{"at": 1}]
    timing = {"connect_pause_s", "reply_timeout_s", "least_poll_s"}
    for schema, plainest, added, dropped in (
        (Place, config["readings"]["soc"][0], set(), set()),
        (Register, config["control"]["registers"]["power"], set(), set()),
        (Control, config["control"], {"is_rationed", "may_last"}, set()),
        (Profile, config, {"identity"}, timing),
    ):
        typed = types[schema.__name__]
        assert set(typed.__annotations__) == set(schema.model_fields) - dropped | added
        assert typed.__required_keys__ == set(plainest) - {"at", "stored"}
    assert get_args(types["TableName"]) == TABLES
