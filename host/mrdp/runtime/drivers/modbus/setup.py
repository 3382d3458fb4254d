"""Writes a profile's set-up, above all its time-out, before the inverter gets any command."""

from mrdp.runtime.drivers.interface import ControlError
from mrdp.runtime.drivers.modbus.bus import RefusedError
from mrdp.runtime.drivers.modbus.commands import is_grid_charging_switch
from mrdp.runtime.drivers.modbus.owner_settings import OwnerSettings
from mrdp.runtime.drivers.modbus.registers import READ_BACK_POLLS, Registers
from mrdp.runtime.plant import Plant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Control
    from mrdp.runtime.drivers.modbus.registers import Write

_CONSENT = (
    "A command would then outlast a crash. To accept that, set allow_lasting_writes = true in "
    "[inverter]."
)


class Setup:
    """`polls` counts those for which a write has not read back."""

    def __init__(self, control: "Control", owner: OwnerSettings, plant: Plant) -> None:
        self.polls = 0
        self._skipped: list[str] = []  # Optional set-up that the device does not take
        self._is_in_place = False
        self._control = control
        self._owner = owner
        self._plant = plant

    def restart(self) -> None:
        """Call before the set-up is undone."""
        self._skipped, self._is_in_place = [], False

    def is_done(self, registers: Registers, found: dict[str, list[int]], was_done: bool) -> bool:
        """Writes what is missing. True once all of it has read back."""
        wrong = self._missing(registers, found)
        if self._is_in_place and len(wrong) == 1:  # A restart would have reset the time-out too.
            self._respect_grid_charging_switch(wrong[0][0])
        self._is_in_place, self.polls = not wrong, self.polls + 1 if wrong else 0
        if self.polls == 1:
            for name, _ in wrong:
                if was_done and self._owner.is_set_by_another(name, found[name]):
                    raise ControlError(f"Another controller has changed {name}.")
            self._write(registers, wrong)
            return self.is_done(registers, registers.read(), was_done)
        if self.polls > READ_BACK_POLLS:
            for name, _ in wrong:
                self._skip(name)
        return not wrong

    def _missing(self, registers: Registers, found: dict[str, list[int]]) -> "list[Write]":
        wrong = []
        for name, value in self._control["setup"]:
            is_switch = is_grid_charging_switch(self._control, name)
            if name in self._skipped or (is_switch and not self._plant.charging_import_w):
                continue
            if registers.value(name) is None:
                self._skip(name)
            elif found[name] != registers.words_for(name, float(value)):
                wrong.append((name, registers.words_for(name, float(value))))
        return wrong

    def _respect_grid_charging_switch(self, name: str) -> None:
        if is_grid_charging_switch(self._control, name):
            self._owner.forget([name])
            self._plant.charging_import_w = 0
            raise ControlError(
                "Charging from the grid has been switched off in the inverter. It stays off until "
                + "mrdp starts again. To keep it off, set allow_grid_charging = false in [grid]."
            )

    def _write(self, registers: Registers, writes: "list[Write]") -> None:
        self.polls = 0  # So a request that fails is sent again at the next poll.
        registers.check_budget([name for name, _ in writes])
        for write in writes:
            try:
                registers.write([write])
            except RefusedError as refusal:
                if not refusal.is_rejection():
                    raise
                self._skip(write[0])
        self.polls = 1

    def _skip(self, name: str) -> None:
        """Goes on without a part of the set-up that the device does not take, if that is safe."""
        register = self._control["registers"][name]
        lacks_consent = register.get("timer") and not self._control["may_last"]
        if lacks_consent or not register.get("optional"):
            advice = _CONSENT if register.get("optional") else register.get("advice", "")
            raise ControlError(f"The inverter does not take a value for {name}. {advice}".strip())
        self._skipped.append(name)
