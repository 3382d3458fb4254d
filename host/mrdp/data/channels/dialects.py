"""The conventions of known sources that their files do not state: units, zones and odd names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from mrdp.data.channels.meaning import meaning_of
from mrdp.data.channels.units import unit_in
from mrdp.data.tables.spellings import words
from mrdp.data.tables.table import DataTable


@dataclass(frozen=True)
class Dialect:
    """A source, recognised by matching `pattern` against its column names (see `dialect_of`).

    `renames` maps patterns in a name to keywords. A `documented` source has stamps that start their
    intervals, and signs that are never guessed. An `on_change` source writes a row only when a
    value changes. One that `is_appended` writes its rows in order of time, even if its clock is
    wrong.
    """

    source: str = ""
    pattern: str = ""
    unit: str = ""
    zone: str = ""
    stamps: str = ""
    date_order: str = ""
    documented: bool = False
    on_change: bool = False
    is_appended: bool = False
    renames: Mapping[str, str] = field(default_factory=dict)

    def renamed(self, name: str) -> str:
        for pattern, meant in self.renames.items():
            name = re.sub(pattern, meant, name, flags=re.I)
        return name


DATAPORT = Dialect(
    "Dataport", r",(dataid|localminute|local15min|localhour),", unit="kW", documented=True
)
_DIALECTS = (
    DATAPORT,
    Dialect("mrdp's log", r"^(?=.*,socpercent).*,bandloww", documented=True, is_appended=True),
    Dialect("plain CSV", r"^(?=.*,time,).*,loadk?w,", documented=True),
    Dialect(
        "Home Assistant",
        r"^(?=.*,entityid,)(?=.*,state,).*last(changed|updated)",
        on_change=True,
        renames={
            "powerwall_site": "grid",
            "powerwall_(?=solar|load)": "",
            "solaredge_current_power": "pv_power",
            r"\bsn_\d+": "",
        },
    ),
    Dialect(
        "Enedis",
        r",horodate,valeur,|,intervallength,.*usagepointid",
        stamps="end",
        date_order="dmy",
        renames={"^(production|prod)$": "export", "^cons$": "consommation"},
    ),
    Dialect(
        "SDG&E",
        r",duration,consumption,generation,net,",
        unit="kWh",
        date_order="mdy",
        renames={"^consumption$": "import", "^generation$": "export"},
    ),
    Dialect("Green Button CSV", r",type,date,starttime,endtime,", date_order="mdy"),
    Dialect("Smart Meter Texas", r",esiid,", date_order="mdy"),
    Dialect("SCE", r",energy(consumption|delivered)timeperiod", unit="kWh", date_order="mdy"),
    Dialect("Emporia", r"^,timebucket", date_order="mdy", renames={"^[^-]*-": ""}),
    Dialect("Enphase", r",datetime,energyproducedwh,", date_order="mdy"),
    Dialect("SolarEdge", r"^,time,.*(inv\d+[ep]ac|meter[ep]w|systemproduction)", date_order="mdy"),
    Dialect(
        "Sense",
        r",deviceid,name,.*,avgwattage,",
        renames={r"^(?!total us|solar p|kwh|avg).+": "device"},
    ),
    Dialect("Shelly", r",atotalactenergy,", unit="Wh"),
    Dialect("DSMR-reader", r",electricity1", unit="kWh", renames={r" \(.*": ""}),
    Dialect("ESB Networks", r",mprn,", date_order="dmy"),
    Dialect("Fluvius", r",ean(code)?,", date_order="dmy"),
    Dialect(
        "Ausgrid",
        r",consumptioncategory,",
        unit="kWh",
        date_order="dmy",
        renames={"^GC$": "load general", "^CL$": "load controlled", "^GG$": "solar"},
    ),
    Dialect(
        "an Australian retailer",
        r",nmi,|,usagetype,amountused,",
        unit="kWh",
        date_order="dmy",
        renames={"^(solar|generation)$": "export", "^profile": "", "^registerreadvalue": "id"},
    ),
    Dialect(
        "a Spanish distributor",
        r",cups,|,metodoobtencion,",
        date_order="dmy",
        renames={"^AE_kWh": "import kWh", "^AS_kWh": "export kWh"},
    ),
    Dialect("e-distribuzione", r",giorno,", unit="kWh", date_order="dmy"),
    Dialect("sonnen", r",gridfeedin,gridconsumption,", unit="W"),
    Dialect("E3/DC", r",batterieladen,batterieentladen,", unit="W"),
    Dialect("AlphaESS", r",ppv,.*,cbat,", unit="W"),
    Dialect("Growatt", r",pactouser(total)?w?,", unit="W"),
    Dialect("LuxPower", r",ptogrid,ptouser,", unit="W", renames={r"^e\w+(day|all)$": "device"}),
    Dialect(
        "Kostal",
        r"^,zeit,dc1u,",
        unit="W",
        # The home's demand is what the battery, the PV and the grid each supply.
        renames={r"^(?![DH]C\d P$).+": "device", "^DC": "PV ", "^HC": "home "},
    ),
    Dialect(
        "Victron",
        r",systemoverview0",
        # The overview sums the devices. Each of its PV columns is a part of its own.
        renames={
            r"^(?!System overview).+": "device",
            r"^System overview \[0\]": "",
            "DC-coupled": "0",
            "AC-coupled on input L": "1",
            "AC-coupled on output L": "2",
        },
    ),
    Dialect("ENTSO-E", r"^,mtu", date_order="dmy"),
    Dialect(
        "SMARD",
        r"originalauflosung|berechneteauflosung|(original|calculated)resolution"
        r"|,(deutschlandluxemburg|germanyluxembourg)(eur|euro)?mwh,",
        zone="Europe/Berlin",
    ),
    Dialect("Nord Pool", r",deliverystart|,elspotprices", unit="MWh", zone="CET", date_order="dmy"),
    Dialect(
        "AEMO",
        r"^(?=.*,settlementdate,).*,(rrp|spotpricemwh),",
        unit="AUD/MWh",
        zone="Etc/GMT-10",
        stamps="end",
        date_order="dmy",
    ),
    Dialect("Energi Data Service", r",pricearea,", unit="MWh"),
    Dialect(
        "Octopus", r",value(in|ex)cvat,|,periodfrom,periodto,agile", unit="p/kWh", date_order="dmy"
    ),
    Dialect("Open-Meteo", r",(shortwaveradiation|globaltiltedirradiance)(wm2)?,", stamps="end"),
)
# Ambiguous words, for any source: if a name matches the key, these renames apply to all names.
_CONTEXT_RENAMES = {
    "descarga": {r"\bcarga\b": "charge"},
    "scarico": {r"\bcarico\b": "charge"},
    "bezug": {r"\blieferung": "export"},
    "einspeis|rucklief": {r"\blieferung": "import"},
    "ontvangen": {"ontvangen": "import", r"\bgeleverd": "export"},
    ",gridload.*,backupload": {"^grid load": "load 1", "^backup load": "load 2"},
    ",kwhdel,kwhrec,": {r"_del\b": " import", r"_rec\b": " export"},
    r",e1(kwh)?,.*b1|,b1(kwh)?,.*e1": {r"^E(\d)\b": r"import \1", r"^B(\d)\b": r"export \1"},
    # SMA's "grid power" is what its inverter gives.
    "meteringpowerabsorbed": {
        "grid_power": "inverter_power",
        "metering_power_absorbed": "import_power",
        "metering_power_supplied": "export_power",
    },
}


def key_of(name: str) -> str:
    """A name in lower case with nothing between its words."""
    return "".join(words(name))


def dialect_of(table: DataTable) -> Dialect:
    """Recognise the source. A pattern is matched against a string like ",time,loadw,pvw,".

    That holds the `key_of` each column's name, and then of each cell above the header.
    """
    above = [cell for row in table.above for cell in row]
    keys = _keys([*table.names[:200], *above[:200]])
    if re.match(r"user_\d", table.sheet.source.path.name, re.I):
        return DATAPORT
    return next((known for known in _DIALECTS if re.search(known.pattern, keys)), Dialect())


def among(dialect: Dialect, names: Sequence[str]) -> Dialect:
    """The dialect plus the renames that follow from seeing these names together."""
    renames, keys = dict(dialect.renames), _keys(names)
    for other, settled in _CONTEXT_RENAMES.items():
        renames |= settled if re.search(other, keys) else {}
    dialect = replace(dialect, renames=renames)
    # Drop a prefix that all names share if it looks like the name of a device or a site.
    pieces = zip(*(re.split(r"(?<=[\W_])", dialect.renamed(n))[:-1] for n in names), strict=False)
    shared = "".join(same[0] for same in takewhile(lambda each: len(set(each)) == 1, pieces))
    meaning = meaning_of(shared)
    if names[1:] and meaning.unknown and not (meaning.flow or meaning.is_other or unit_in(shared)):
        return replace(dialect, renames=renames | {f"^{re.escape(shared)}": ""})
    return dialect


def _keys(names: Sequence[str]) -> str:
    return f",{','.join(key_of(name[:80]) for name in names)},"
