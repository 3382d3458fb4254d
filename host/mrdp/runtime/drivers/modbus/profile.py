"""An inverter's profile as the driver takes it: plain JSON, made from `mrdp.site.profile`.

docs/reference/inverters.md explains each key. These types cost a board nothing. A board stores a
profile in this form, so a key keeps its name, and a new key has to be optional. A place or a
register may lack any key that is at its default.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Literal, NotRequired, TypedDict

    class Place(TypedDict, total=False):
        at: int
        sunspec: str | None
        type: str
        function: int
        scale: float
        dc: bool
        second_unit: bool
        optional: bool
        blank_is_zero: bool
        zero_is_blank: bool
        ignore_sign: bool
        one_of: list[float]
        when: "Place"

    class Register(Place, total=False):
        stored: bool
        readable: bool
        keeps_alive: bool
        timer: bool
        expect: list[float]
        advice: str
        limit: str

    # Each register's name, with a number or the name of a quantity, in the order of writing
    Table = list[tuple[str, float | str]]
    TableName = Literal["setup", "window", "limits", "charge", "discharge", "rest", "release"]

    class Control(TypedDict):
        registers: dict[str, Register]
        setup: Table
        window: Table
        limits: Table
        charge: Table
        discharge: Table
        rest: Table
        release: Table
        timeout_s: int | None
        refresh_s: int
        lasting: bool
        reads_keep_alive: bool
        function: int
        dc: bool
        step_w: int
        is_rationed: bool  # Following a band would write stored registers
        may_last: bool  # The site's allow_lasting_writes

    class Profile(TypedDict):
        title: str
        identity: str
        port: int
        pause_s: float
        unit: int
        second_units: list[int]
        word_order: str
        sleeps_when_empty: NotRequired[bool]
        advice: str
        home_meter_advice: NotRequired[str]
        readings: dict[str, list[Place]]
        control: Control | None
