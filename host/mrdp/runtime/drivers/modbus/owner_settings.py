"""Saves the owner's settings before the first write, and writes them back afterwards."""

from mrdp.runtime.drivers.interface import ControlError, LinkError
from mrdp.runtime.drivers.modbus.commands import ACTIONS, is_grid_charging_switch
from mrdp.runtime.drivers.modbus.registers import Registers
from mrdp.runtime.state import StoredState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Control
    from mrdp.runtime.drivers.modbus.registers import Write

_POLLS_BETWEEN_WRITES = 2


class OwnerSettings:
    """`saved` has the words that each register held before we wrote to it.

    `modes` are the registers that commands set to constants, as against powers. `foreign` are those
    that another controller has written since we did.
    """

    def __init__(self, control: "Control", state: StoredState) -> None:
        self.saved = state.record.setdefault("saved", {})
        self.foreign: list[str] = []
        self._control = control
        self._state = state
        self._polls_to_wait = 0
        # The stored writes of the last try, if it went unanswered, and the values from before it
        self._unanswered: tuple[list[str], dict[str, list[int]]] = [], {}
        writes = [write for action in ACTIONS for write in control[action]]
        powers = [name for name, value in writes if isinstance(value, str)]
        self.modes = [name for name, _ in writes if name not in powers]
        self._writes = control["setup"] + writes

    def save(self, registers: Registers, found: dict[str, list[int]]) -> None:
        """Marks the inverter as held. Nothing may be written to it unless this has worked."""
        control, before = self._control, dict(self.saved)
        # A window that forces the battery is left over from some controller. It is no setting of
        # the owner's, so the mode to go back to is "off".
        is_forced = any((registers.value(name) or 0) < 0 for name, _ in control["window"])
        released = [name for name, _ in control["release"]]
        for name, _ in self._writes:
            if name in found and name not in released and name not in self.saved:
                is_leftover = is_forced and name in self.modes
                self.saved[name] = [0] * len(found[name]) if is_leftover else found[name]
        self._state.record["holds"] = True
        try:
            self._state.save()
        except OSError as error:
            self._state.record["holds"] = False
            self.saved.clear()
            self.saved.update(before)
            raise ControlError(f"The inverter's settings cannot be saved: {error}.") from None

    def expect_command(self) -> None:
        self._polls_to_wait, self._unanswered = 0, ([], {})

    def write_back(
        self, registers: Registers, found: dict[str, list[int]], names: list[str]
    ) -> None:
        """Undoes our writes in reverse order, and raises unless they then read back.

        A value that someone else has set since is theirs, and stays.
        """
        ours: list[str] = []
        for name, _ in self._writes:
            is_due = name in names and name in self.saved and name in found and name not in ours
            if is_due and not self._is_foreign(registers, name, found[name]):
                ours.append(name)
        changed = [name for name in ours if found[name] != self.saved[name]]
        if changed and self._polls_to_wait:
            self._polls_to_wait -= 1
        elif changed:
            writes = [(n, self.saved[n]) for n in ours if n in changed or registers.is_resent(n)]
            self._write(registers, found, writes)
            # A gateway may show a write late. Wait for it before spending another stored write.
            self._polls_to_wait = _POLLS_BETWEEN_WRITES if registers.stored(changed) else 0
            found = registers.read()
        for name in changed:
            if found[name] != self.saved[name]:
                raise ControlError(f"The inverter has not yet taken back its {name}.")
        self._polls_to_wait = 0

    def _write(
        self, registers: Registers, found: dict[str, list[int]], writes: "list[Write]"
    ) -> None:
        """A write that was neither answered nor carried out wore nothing, so it is refunded."""
        budget, (spent, before) = self._state.budget, self._unanswered
        for name in spent if found == before else ():
            budget.refund(name)
        self._unanswered = [], {}
        used = [(name, budget.used(name)) for name, _ in writes]
        try:
            registers.write(writes, backwards=True)
        except LinkError:
            self._unanswered = [name for name, count in used if budget.used(name) > count], found
            raise

    def forget(self, names: list[str]) -> None:
        for name in names:
            del self.saved[name]
        self.foreign = []
        self._state.try_to_save()  # If this fails, the next start restores them again, harmlessly.

    def is_set_by_another(self, name: str, words: list[int]) -> bool:
        """Whether a value that is not ours is other than what a restart or a time-out leaves."""
        return any(words) and words != self.saved.get(name)

    def _is_foreign(self, registers: Registers, name: str, words: list[int]) -> bool:
        if words == self.saved[name]:
            return False
        values = [value for each, value in self._writes if each == name]
        constants = [registers.words_for(name, v) for v in values if not isinstance(v, str)]
        if is_grid_charging_switch(self._control, name) and self.saved[name] in constants:
            return True  # It was on already, so we never wrote to it.
        # Any power may be ours from before a crash. Of a mode, only our own constants can be.
        is_mode = len(constants) == len(values)
        return name in self.foreign or (is_mode and any(words) and words not in constants)
