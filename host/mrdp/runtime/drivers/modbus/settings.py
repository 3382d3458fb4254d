"""Holds an inverter to an order, reads back what it wrote, and puts the owner's settings back."""

from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.runtime.drivers.modbus.commands import ACTIONS, Order
from mrdp.runtime.drivers.modbus.locator import Locator
from mrdp.runtime.drivers.modbus.registers import ControlError, Registers
from mrdp.runtime.plant import SELF_CONSUMPTION, Plant, Sample
from mrdp.runtime.state import Budget, Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PATIENCE_POLLS = 4  # Some gateways show a write only after seconds.
_WAITS = 2
_LAPSES_AN_HOUR = 3
_KEPT_FOR_RELEASE = 1
_CONSENT = (
    "A command would then outlast a crash. To accept that, set allow_lasting_writes = true in "
    "[inverter]."
)


class Driver:
    """`memory` has the owner's settings under "saved", and "holds" while any order may stand."""

    def __init__(self, control: "dict[str, Any]", bus: Bus, plant: Plant, memory: Memory) -> None:
        self.budget = Budget(memory)
        self._control = control
        self._bus = bus
        self._plant = plant
        self._memory = memory
        self._saved: dict[str, list[int]] = memory.facts.setdefault("saved", {})
        self._setup = [name for name, _ in control["setup"]]
        writes = [write for action in ACTIONS for write in control[action]]
        powers = [name for name, value in writes if isinstance(value, str)]
        self._modes = [name for name, _ in writes if name not in powers]
        self._registers: Registers | None = None
        self._written: dict[str, list[list[int]]] = {}  # the newest words, and the two before
        self._foreign: list[str] = []
        self._rival: dict[str, list[int]] = {}  # the modes that another controller last set
        self._skipped: list[str] = []
        self._waits = 0
        self._unkept_polls = 0
        self._setup_polls = 0
        self._lapses_s: list[int] = []
        self._refreshed_s = 0

    def holds(self) -> bool:
        return bool(self._memory.facts.get("holds"))

    def owes(self) -> bool:
        """Whether anything is left to undo."""
        return self.holds() or bool(self._saved)

    def hold(self, order: Order, locator: Locator, now_s: int) -> bool:
        """Call at every poll. False while the inverter is still being set up."""
        registers = self._located(locator)
        found = registers.read()
        self._check_requirements(registers)
        if not self.holds():
            self._check_rival(found)
            self._save(self._unforced(registers, found))
        self._waits = 0
        if not self._is_set_up(registers, found):
            return False
        is_due = self._has_lapsed(found, now_s)
        is_due = is_due or now_s - self._refreshed_s >= self._control["refresh_s"] - 1
        writes = self._writes(registers, order, order.action)
        # A stored register is written again only once it has had time to show the last write.
        is_lost = self._unkept_polls == _PATIENCE_POLLS - 2
        changed = [
            name
            for name, words in writes
            if words != self._written.get(name, [found.get(name)])[0]
            or (is_lost and words != found.get(name, words))
        ]
        is_stored_due = bool(changed) or (is_due and not self._unkept_polls)
        if changed or is_due or not self._written:
            writes = [w for w in writes if w[0] in changed or self._repeats(w[0], is_stored_due)]
            registers.afford([name for name, _ in writes], _KEPT_FOR_RELEASE)
            for name, words in writes:
                earlier = self._written.get(name, [found.get(name, words)])
                self._written[name] = [words] + earlier[:2]
            self._refreshed_s = now_s - self._control["refresh_s"]  # until all have gone
            for request in registers.requests(writes):
                registers.send(request)
            self._refreshed_s = now_s
        return True

    def release(self, locator: Locator) -> None:
        """Returns the inverter to its own mode. Repeat it until `holds` is false."""
        if not self.holds():
            return
        registers = self._located(locator)
        found = registers.read()
        names = [name for name in self._saved if name not in self._setup]
        idle = Order(self._control, self._plant, SELF_CONSUMPTION, Sample(0, 0, 0, 0))
        idle.band = -self._plant.charge_w, self._plant.discharge_w
        for request in registers.requests(self._writes(registers, idle, "release")):
            registers.send(request)
        self._put_back(registers, found, names)
        self._end_hold()
        has_own_mode = any(any(self._saved.get(name, ())) for name in self._modes)
        self._forget(names)
        if has_own_mode:  # Our time-out would end the owner's mode too.
            self.restore(locator)

    def take_as_lapsed(self) -> None:
        """Where a release is only a rest, one after the time-out would block the battery anew."""
        if self.holds() and self._control["release"] == self._control["rest"] and not self._saved:
            self._end_hold()
            self._forget([])

    def restore(self, locator: Locator) -> None:
        """Releases, and then undoes the set-up too: the time-out goes last."""
        self.release(locator)
        if self._saved:
            registers = self._located(locator)
            self._put_back(registers, registers.read(), self._setup)
            self._skipped = []
            self._forget(list(self._saved))

    def _end_hold(self) -> None:
        self._written, self._unkept_polls, self._setup_polls = {}, 0, 0
        self._memory.facts["holds"] = False

    def _located(self, locator: Locator) -> Registers:
        if self._registers is None or self._registers.locator is not locator:
            self._registers = Registers(
                self._control, self._bus, locator, self._memory, self.budget
            )
        return self._registers

    def _check_requirements(self, registers: Registers) -> None:
        for name, register in self._control["registers"].items():
            value = registers.value(name)
            is_ours = self.holds() and name in self._saved
            if register["expect"] and not is_ours and value not in register["expect"] + [None]:
                raise ControlError(register["advice"])

    def _check_rival(self, found: dict[str, list[int]]) -> None:
        if self._rival and all(found[name] == words for name, words in self._rival.items()):
            raise ControlError(
                "Another controller's order still stands. Only one may drive a battery. "
                + "If that setting is your own, start mrdp again."
            )
        self._rival = {}

    def _unforced(self, registers: Registers, found: dict[str, list[int]]) -> dict[str, list[int]]:
        """A window that forces the battery is something's leftover, and no mode to go back to."""
        owners = dict(found)
        if any((registers.value(name) or 0) < 0 for name, _ in self._control["window"]):
            for name in self._modes:
                if name in found:
                    owners[name] = [0] * len(found[name])
        return owners

    def _save(self, found: dict[str, list[int]]) -> None:
        """Nothing is written to the inverter until the way back is on the disk."""
        released = [name for name, _ in self._control["release"]]
        before = dict(self._saved)
        for name in self._order():
            if name in found and name not in released and name not in self._saved:
                self._saved[name] = found[name]
        self._memory.facts["holds"] = True
        try:
            self._memory.save()
        except OSError as error:
            self._memory.facts["holds"] = False
            self._saved.clear()
            self._saved.update(before)
            raise ControlError(f"The inverter's settings cannot be saved: {error}.") from None

    def _is_set_up(self, registers: Registers, found: dict[str, list[int]]) -> bool:
        """Writes the time-out and the like, and sees them read back, before any order."""
        wrong = []
        for name, value in self._control["setup"]:
            if name in self._skipped:
                continue
            if registers.value(name) is None:
                self._do_without(name)
            elif found[name] != registers.words_for(name, value):
                wrong.append((name, registers.words_for(name, value)))
        self._setup_polls = self._setup_polls + 1 if wrong else 0
        if self._setup_polls == 1:
            for name, _ in wrong:
                if self._written and self._is_chosen(name, found[name]):
                    raise ControlError(f"Another controller has changed {name}.")
            self._set_up(registers, wrong)
            return self._is_set_up(registers, registers.read())
        if self._setup_polls > _PATIENCE_POLLS:
            for name, _ in wrong:
                self._do_without(name)
        return not wrong

    def _set_up(self, registers: Registers, writes: list[tuple[str, list[int]]]) -> None:
        self._setup_polls = 0  # A request that fails is sent again at the next poll.
        registers.afford([name for name, _ in writes], _KEPT_FOR_RELEASE)
        for write in writes:
            try:
                registers.send([write])
            except RefusedError as refusal:
                if not refusal.is_absence():
                    raise
                self._do_without(write[0])
        self._setup_polls = 1

    def _do_without(self, name: str) -> None:
        register = self._control["registers"][name]
        if not register["optional"] or (register["timer"] and not self._control["may_last"]):
            advice = _CONSENT if register["timer"] and register["optional"] else register["advice"]
            raise ControlError(f"The inverter does not take a value for {name}. {advice}".strip())
        self._skipped.append(name)

    def _has_lapsed(self, found: dict[str, list[int]], now_s: int) -> bool:
        """Whether an order has to be sent again. Raises if it does not stay, or is overwritten."""
        wrong = [name for name in found if found[name] != self._written.get(name, [found[name]])[0]]
        self._unkept_polls = self._unkept_polls + 1 if wrong else 0
        reset = [name for name in wrong if found[name] not in self._written[name]]
        foreign = [name for name in reset if self._is_chosen(name, found[name])]
        self._foreign = reset if foreign else []  # Their zeros are a part of their order too.
        if foreign:
            self._rival = {name: found[name] for name in foreign if name in self._modes}
            raise ControlError(
                f"Another controller has written {foreign[0]}. Only one may drive a battery."
            )
        if self._unkept_polls > _PATIENCE_POLLS:
            raise ControlError(f"The inverter does not keep what is written to {wrong[0]}.")
        if reset and self._unkept_polls == 1:
            self._lapses_s = [at_s for at_s in self._lapses_s if at_s > now_s - 3600] + [now_s]
            if len(self._lapses_s) > _LAPSES_AN_HOUR:
                raise ControlError(f"Something keeps resetting {wrong[0]}: another controller?")
        return bool(wrong)

    def _is_chosen(self, name: str, words: list[int]) -> bool:
        """Whether a value is other than what a restart of the inverter would leave."""
        return any(words) and words != self._saved.get(name)

    def _repeats(self, name: str, is_stored_due: bool) -> bool:
        """Whether a register is sent though its value stands."""
        register = self._control["registers"][name]
        return not register["stored"] or (register["keeps_alive"] and is_stored_due)

    def _writes(
        self, registers: Registers, order: Order, table: str
    ) -> list[tuple[str, list[int]]]:
        rating_w = registers.value("rating") if "rating" in self._control["registers"] else 1
        if not rating_w and table != "release":
            raise ControlError("The inverter gives no rating for its battery. Is one connected?")
        quantities = order.quantities(rating_w or 1)
        return [
            (name, registers.words_for(name, quantities.get(value, value)))
            for name, value in self._control[table]
        ]

    def _order(self) -> list[str]:
        """Every register that is ever set, in the order of writing."""
        names = []
        for table in ("setup",) + ACTIONS:
            for name, _ in self._control[table]:
                if name not in names:
                    names.append(name)
        return names

    def _put_back(
        self, registers: Registers, found: dict[str, list[int]], names: list[str]
    ) -> None:
        """Last written, first undone. What someone else has set since is theirs, and stays."""
        names = [n for n in self._order() if n in names and n in self._saved and n in found]
        names = [name for name in names if not self._is_theirs(registers, name, found[name])]
        changed = [name for name in names if found[name] != self._saved[name]]
        if changed and self._waits:
            self._waits -= 1
        elif changed:
            writes = [(n, self._saved[n]) for n in names if n in changed or self._repeats(n, True)]
            for request in reversed(registers.requests(writes)):
                registers.send(request)
            # A stored write that was acknowledged gets time to show before it is paid for again.
            self._waits = _WAITS * any(self._control["registers"][n]["stored"] for n in changed)
            found = registers.read()
        for name in changed:
            if found[name] != self._saved[name]:
                raise ControlError(f"The inverter has not yet taken back its {name}.")
        self._waits = 0

    def _is_theirs(self, registers: Registers, name: str, words: list[int]) -> bool:
        if words == self._saved[name]:
            return False
        tables = (self._control[table] for table in ("setup",) + ACTIONS)
        values = [value for table in tables for each, value in table if each == name]
        if name in self._foreign or any(isinstance(value, str) for value in values):
            return name in self._foreign
        # Zero is what a time-out or a restart leaves.
        return any(words) and all(words != registers.words_for(name, value) for value in values)

    def _forget(self, names: list[str]) -> None:
        for name in names:
            del self._saved[name]
        self._foreign = []
        self._memory.try_to_save()  # Or else the next start restores what is already restored.
