"""The inverter: its limits, and how a live home reaches it."""

from math import inf
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import PrivateAttr, ValidationInfo, field_validator, model_validator

from mrdp.paths import DRIVERS
from mrdp.site.address import parse_address
from mrdp.site.checks import Section, Switch, between
from mrdp.site.profile import (
    FOLDER,
    AnyCase,
    Profile,
    ReplyTimeout,
    Unit,
    WordOrder,
    profile_names,
)
from mrdp.site.profile_file import advice_on_name, read_profile
from mrdp.site.source import named_file

MAX_AC_KW = 1000


def driver_names() -> list[str]:
    """The models that are not Modbus profiles. Each is a module of `mrdp.live.drivers`."""
    return sorted(path.stem.replace("_", "-") for path in DRIVERS.glob("[!_]*.py"))


class Inverter(Section):
    """An inverter that does not follow the load takes one fixed power a minute.

    Once read, `model` is a profile's name, the whole path of its file, or a driver's name.
    """

    follows_load: Switch = True
    max_ac_kw: Annotated[float, between(0.001, MAX_AC_KW)] | None = None
    can_curtail: Switch = False
    model: str | None = None
    address: str | None = None
    unit: Unit | None = None
    second_unit: Annotated[int, between(1, 255, whole=True)] | None = None
    word_order: WordOrder | None = None
    reversed: tuple[Annotated[Literal["battery", "grid", "pv"], AnyCase], ...] = ()
    poll_s: Annotated[int, between(1, 30, whole=True)] = 5
    reply_timeout_s: ReplyTimeout | None = None
    pv_efficiency: Annotated[float, between(0.8, 1)] = 0.97
    other_pv: Switch = False
    allow_lasting_writes: Switch = False

    _profile: Profile | None = PrivateAttr(None)

    @field_validator("model")
    @classmethod
    def _find_model(cls, written: str | None, info: ValidationInfo) -> str | None:
        if written is None:
            return None
        if written.lower().endswith(".toml"):
            return str(named_file(written, info, "inverter.toml")[0].resolve())
        name, names = written.strip().lower(), [*profile_names(), *driver_names()]
        if name not in names:
            raise ValueError(f"unknown model {written!r}; {advice_on_name(name, names)}")
        return name

    @field_validator("address")
    @classmethod
    def _check_address(cls, written: str | None, info: ValidationInfo) -> str | None:
        # A driver other than Modbus reads the address in its own way.
        if written is not None and info.data.get("model") not in driver_names():
            parse_address(written)
        return written

    @field_validator("reversed", mode="before")
    @classmethod
    def _allow_one(cls, written: object) -> object:
        return (written,) if isinstance(written, str) else written

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if self.address and self.model in (None, "mqtt"):
            raise ValueError(f"address needs a model: one of {', '.join(profile_names())}")
        if self.model and self.model not in driver_names() and self._profile is None:
            path = Path(self.model)
            self._profile = read_profile(path if path.is_absolute() else FOLDER / f"{path}.toml")
        return self

    @property
    def max_ac_w(self) -> float:
        """The limit that PV and battery share, infinite where there is none."""
        return inf if self.max_ac_kw is None else 1000 * self.max_ac_kw

    @property
    def profile(self) -> Profile | None:
        """As its file stood when the site was read."""
        return self._profile
