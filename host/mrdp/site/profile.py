"""The schema of an inverter's profile. See docs/reference/inverters.md."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mrdp.paths import SPEC
from mrdp.runtime.drivers.modbus.commands import ACTIONS
from mrdp.runtime.drivers.modbus.sunspec import NAMES
from mrdp.site.checks import Section, Switch, between, suggest

FOLDER = SPEC / "inverters"
TABLES = ("setup", *ACTIONS, "release")
# What a table may name in place of a number
QUANTITIES = (
    "power_w",
    "high_percent",
    "minus_low_percent",
    "charge_w",
    "discharge_w",
    "grid_w",
    "input_w",
)

Unit = Annotated[int, between(0, 255, whole=True)]
AnyCase = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
WordOrder = Annotated[Literal["high", "low"], AnyCase]
ReplyTimeout = Annotated[float, between(0.1, 15)]
Limit = Literal[
    "min_soc_percent",
    "max_soc_percent",
    "max_charge_w",
    "max_charge_a",
    "max_discharge_w",
    "max_output_w",
]
_Number = Annotated[float, between(-(2**31), 2**32)]


def _check_value(value: object) -> object:
    is_number = isinstance(value, int | float) and type(value) is not bool and abs(value) <= 2**32
    if not is_number and value not in QUANTITIES:
        raise ValueError(f"{value!r} is no number or quantity; {suggest(str(value), QUANTITIES)}")
    return value


_Table = dict[str, Annotated[float | str, BeforeValidator(_check_value)]]


class Place(Section):
    """A register at a fixed address, or a point that SunSpec's models locate."""

    at: Annotated[int, between(0, 0xFFFE, whole=True)] | None = None
    sunspec: str | None = None
    type: Annotated[Literal["u16", "i16", "u32", "i32", "f32"], AnyCase] = "u16"
    function: Literal[3, 4] = 3
    scale: _Number = 1
    dc: Switch = False
    second_unit: Switch = False
    optional: Switch = False
    blank_is_zero: Switch = False
    zero_is_blank: Switch = False
    ignore_sign: Switch = False
    one_of: tuple[_Number, ...] = ()
    when: "Place | None" = None

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if (self.at is None) == (self.sunspec is None):
            raise ValueError("give one of at and sunspec")
        if self.sunspec is not None and self.sunspec not in NAMES:
            raise ValueError(f"unknown point {self.sunspec!r}; {suggest(self.sunspec, NAMES)}")
        if self.sunspec is not None and {"type", "function"} & self.model_fields_set:
            raise ValueError("a SunSpec point has its own type and function")
        if abs(self.scale) < 1e-9:
            raise ValueError("scale cannot be 0")
        if self.when and not self.optional:
            raise ValueError("when leaves a place out at times, so it needs optional = true")
        if self.when and (self.when.when or self.when.second_unit):
            raise ValueError("when is a place on the inverter's own unit, with no when of its own")
        return self


class Register(Place):
    """A setting. It is taken to wear the inverter's memory unless the profile says otherwise."""

    stored: Switch = True
    readable: Switch = True
    keeps_alive: Switch = False
    timer: Switch = False
    expect: tuple[_Number, ...] = ()
    advice: str = ""
    limit: Limit | None = None

    @model_validator(mode="after")
    def _check_register(self) -> Self:
        if self.function != 3:
            raise ValueError("a setting is a holding register, whose function is 3")
        if self.expect and not self.advice:
            raise ValueError("expect needs advice, for the owner whose inverter differs")
        if not self.readable and (self.stored or self.sunspec or self.expect or self.limit):
            raise ValueError("a stored, SunSpec, expected or limiting setting has to be readable")
        if self.sunspec and not self.sunspec.startswith("storage."):
            raise ValueError(f"{self.sunspec} is a reading, and no setting")
        return self


_Places = Annotated[tuple[Place, ...], Field(min_length=1, max_length=16)]


class Readings(Section):
    """Each is the sum of its places, but for `soc_between`."""

    soc: _Places
    battery: _Places
    pv: Annotated[tuple[Place, ...], Field(max_length=16)]
    grid: _Places
    output: tuple[Place, ...] = ()
    load: tuple[Place, ...] = ()
    input: tuple[Place, ...] = ()
    grid_frequency: Annotated[tuple[Place, ...], Field(max_length=1)] = ()
    off_grid_status: tuple[Place, ...] = ()
    second_port_soc: tuple[Place, ...] = ()
    soc_between: tuple[Place, ...] = ()

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if len(self.soc_between) not in (0, 2):
            raise ValueError("soc_between is two places: the least state of charge, and the most")
        return self


class Control(Section):
    """Each table gives registers their values, in the order of writing."""

    registers: dict[str, Register]
    timeout_s: Annotated[int, between(5, 86400, whole=True)] | None = None
    refresh_s: Annotated[int, between(1, 86400, whole=True)] = 60
    lasting: Switch = False
    reads_keep_alive: Switch = False
    function: Literal[6, 16] = 16
    dc: Switch = True
    step_w: Annotated[int, between(1, 1000, whole=True)] = 1
    setup: _Table = Field(default_factory=dict)
    window: _Table = Field(default_factory=dict)
    limits: _Table = Field(default_factory=dict)
    charge: _Table = Field(default_factory=dict)
    discharge: _Table = Field(default_factory=dict)
    rest: _Table = Field(default_factory=dict)
    release: _Table = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        for table in TABLES:
            for name, value in getattr(self, table).items():
                self._check_write(table, name, value)
        limits = [register.limit for register in self.registers.values()]
        if "max_charge_a" in limits and "battery_voltage" not in self.registers:
            raise ValueError("a limit of max_charge_a needs a register named battery_voltage, in V")
        if not (self.window or self.limits or self.rest):
            raise ValueError("give window, limits or rest, so that the battery can be stopped")
        if self.timeout_s is None and not (self.lasting and not self.reads_keep_alive):
            raise ValueError("give timeout_s, or lasting = true if the settings never lapse")
        if self.timeout_s is not None and self.refresh_s >= self.timeout_s:
            raise ValueError("refresh_s must be less than timeout_s")
        if self.is_renewed_from_budget and self.refresh_s < 3600:
            raise ValueError("a stored register that keeps_alive needs a refresh_s of 3600 or more")
        return self

    def _check_write(self, table: str, name: str, value: float | str) -> None:
        if name not in self.registers:
            raise ValueError(f"{table} sets {name!r}, which is not among the registers")
        register = self.registers[name]
        if table == "setup" and (isinstance(value, str) or not register.readable):
            raise ValueError(f"setup gives numbers to readable registers, which {name} is not")
        if table != "setup" and (register.optional or name in self.setup):
            raise ValueError(f"{table} cannot set {name}, which is optional or part of setup")
        if str(value).endswith("percent") and "rating" not in self.registers:
            raise ValueError(f"{value} needs a register named rating, in W")
        if self.lasting and self.timeout_s is None and not register.readable:
            raise ValueError(f"{name} neither lapses nor can be read, so it could not be undone")

    @property
    def is_renewed_from_budget(self) -> bool:
        return any(each.stored and each.keeps_alive for each in self.registers.values())

    @property
    def has_stored_writes(self) -> bool:
        names = (name for table in ("setup", *ACTIONS) for name in getattr(self, table))
        return any(self.registers[name].stored for name in names)

    @property
    def wears_flash(self) -> bool:
        """Whether following the band would mean writing stored registers."""
        values: dict[str, set[float | str]] = {}
        for action in ACTIONS:
            for name, value in getattr(self, action).items():
                values.setdefault(name, set()).add(value)
        return any(
            self.registers[name].stored and (len(given) > 1 or isinstance(min(given), str))
            for name, given in values.items()
        )

    def plain(self) -> dict[str, Any]:
        """Tables become lists, as MicroPython's dictionaries keep no order."""
        tables = {name: [list(pair) for pair in getattr(self, name).items()] for name in TABLES}
        return self.model_dump(mode="json") | tables | {"is_rationed": self.wears_flash}


class Profile(Section):
    """A second unit of 0 stands for `unit`."""

    title: str
    port: Annotated[int, between(1, 65535, whole=True)] = 502
    unit: Unit = 1
    second_units: tuple[Unit, ...] = (0,)
    word_order: WordOrder = "high"
    pause_s: Annotated[float, between(0, 2)] = 0
    connect_pause_s: Annotated[float, between(0, 5)] = 0
    reply_timeout_s: ReplyTimeout = 3
    least_poll_s: Annotated[int, between(1, 30, whole=True)] = 1
    sleeps_when_empty: Switch = False
    advice: str = ""
    home_meter_advice: str = ""
    readings: Readings
    control: Control | None = None


def profile_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))
