"""The driver for an inverter with a Modbus profile. It reads back each command that it writes."""

from mrdp.runtime.drivers.interface import LASTING, TEMPORARY, BatteryCommand, ControlError
from mrdp.runtime.drivers.modbus.bus import Bus
from mrdp.runtime.drivers.modbus.commands import capabilities_of, choose_table, quantities
from mrdp.runtime.drivers.modbus.owner_limits import OwnerLimits
from mrdp.runtime.drivers.modbus.owner_settings import OwnerSettings
from mrdp.runtime.drivers.modbus.reader import Reader
from mrdp.runtime.drivers.modbus.registers import READ_BACK_POLLS, Registers
from mrdp.runtime.drivers.modbus.setup import Setup
from mrdp.runtime.plant import Plant, Sample
from mrdp.runtime.state import StoredState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Profile, TableName
    from mrdp.runtime.drivers.modbus.registers import Write
    from mrdp.runtime.plant import Band

_RESETS_AN_HOUR = 3


def modbus_driver(profile: "Profile", bus: Bus, plant: Plant, state: StoredState) -> Reader:
    """One that only reads, if the profile has no control."""
    if profile["control"]:
        return ModbusDriver(profile, bus, plant, state)
    return Reader(profile, bus, plant)


class ModbusDriver(Reader):
    def __init__(self, profile: "Profile", bus: Bus, plant: Plant, state: StoredState) -> None:
        super().__init__(profile, bus, plant)
        control = profile["control"]
        assert control
        self.capabilities = capabilities_of(control)
        self._control = control
        self._state = state
        self._owner = OwnerSettings(control, state)
        self._limits = OwnerLimits(control, plant)
        self._setup = Setup(control, self._owner, plant)
        self._registers: Registers | None = None
        self._written: dict[str, list[list[int]]] = {}  # Our last three values, newest first
        self._foreign_modes: dict[str, list[int]] = {}  # What another controller last set
        self._mismatched_polls = 0
        self._resets_s: list[int] = []
        self._refreshed_s = 0
        self._lapses_s = 0
        self._expects_reset = False  # After a time-out, or a release that may have been heard

    def apply(self, command: BatteryCommand, sample: Sample, now_s: int) -> "Band | None":
        self._expects_reset = self._expects_reset or now_s >= self._lapses_s
        self._lapses_s = now_s + (self._control["timeout_s"] or 0)
        registers = self._locate_registers()
        found = registers.read()
        self._check_preconditions(registers, found)
        if not self._holds():
            self._owner.save(registers, found)
        self._owner.expect_command()
        if not self._setup.is_done(registers, found, bool(self._written)):
            return None
        self._limits.update(registers, self._owner.saved)
        table, band = choose_table(self._control, self._limits.fit(command.band, sample))
        needs_refresh = self._has_lapsed(found, now_s)
        needs_refresh = needs_refresh or now_s - self._refreshed_s >= self._control["refresh_s"] - 1
        self._write(
            registers, found, self._values(registers, table, band, sample), needs_refresh, now_s
        )
        return band

    def release(self, now_s: int) -> None:
        if not self._holds():
            return
        self._expects_reset = True
        owner, plant, control = self._owner, self.plant, self._control
        setup = [name for name, _ in control["setup"]]
        names = [name for name in owner.saved if name not in setup]
        # Where a release is only a rest, one after the time-out would block the battery anew.
        only_rests = bool(control["rest"]) and control["release"] == control["rest"]
        if now_s < self._lapses_s or not only_rests or owner.saved:
            registers = self._registers_to_restore()
            found = registers.read()
            full_rates = -plant.charge_w, plant.discharge_w
            writes = self._values(registers, "release", full_rates, Sample(0, 0, 0, 0))
            registers.write(writes)
            owner.write_back(registers, found, names)
            if only_rests:
                self.rests_until_s = now_s + (control["timeout_s"] or 0)
        self._written, self._mismatched_polls, self._setup.polls = {}, 0, 0
        self._state.record["holds"] = False
        has_own_mode = any(any(owner.saved.get(name, ())) for name in owner.modes)
        owner.forget(names)
        if has_own_mode:  # Our time-out would end the owner's mode too, so undo the set-up now.
            self.restore(now_s)

    def restore(self, now_s: int) -> None:
        """The time-out is part of the set-up, so it is undone last."""
        self.release(now_s)
        if names := list(self._owner.saved):
            self._setup.restart()
            registers = self._registers_to_restore()
            self._owner.write_back(registers, registers.read(), names)
            self._owner.forget(names)

    def find_unknown_command(self) -> str | None:
        if self._holds():
            return None
        registers = self._locate_registers()
        found = registers.read()
        self._limits.update(registers, self._owner.saved)  # Before any commissioning test
        # The owner has been told of a command that overwrote ours, and that one is left to stand.
        return None if self._is_overwritten(found) else self._unknown_command(registers, found)

    def _unknown_command(self, registers: Registers, found: dict[str, list[int]]) -> str | None:
        definitions, owner = self._control["registers"], self._owner
        for name in owner.modes:
            expected, value = definitions[name].get("expect"), registers.value(name)
            if expected and value is not None and value not in expected:
                return LASTING
        window = self._control["window"]
        edges = [registers.value(name) or 0 for name, value in window if isinstance(value, str)]
        if not (edges and min(edges) < 100 and any(any(found.get(n, ())) for n in owner.modes)):
            return None
        # A window with a time-out is a command. Without one it is the owner's own limit, unless it
        # forces the battery. While the time-out is ours, the value that it had before counts.
        timers = [name for name in found if definitions[name].get("timer")]
        if any(0 < owner.saved.get(name, found[name])[0] < 0xFFFF for name in timers):
            return TEMPORARY
        return LASTING if min(edges) < 0 else None

    def _is_overwritten(self, found: dict[str, list[int]]) -> bool:
        modes = self._foreign_modes
        return bool(modes) and all(found[name] == words for name, words in modes.items())

    def _holds(self) -> bool:
        return bool(self._state.record.get("holds"))

    def _locate_registers(self) -> Registers:
        if self._registers is None or self._registers.locator is not self.locator:
            self._registers = Registers(self._control, self.bus, self.locator, self._state, True)
        return self._registers

    def _registers_to_restore(self) -> Registers:
        """A fault on a register that is only checked must not stop a release."""
        return Registers(self._control, self.bus, self.locator, self._state, False)

    def _check_preconditions(self, registers: Registers, found: dict[str, list[int]]) -> None:
        for name, register in self._control["registers"].items():
            value, is_ours = registers.value(name), self._holds() and name in self._owner.saved
            expected = register.get("expect")
            if expected and not (is_ours or value is None or value in expected):
                raise ControlError(register.get("advice", ""))
        if self._holds():
            return
        if self._is_overwritten(found) or self._unknown_command(registers, found) == TEMPORARY:
            raise ControlError(
                "Another controller's command still stands. Only one may drive a battery. "
                + "If that setting is your own, start mrdp again."
            )
        self._foreign_modes = {}

    def _values(
        self, registers: Registers, table: "TableName", band: "Band", sample: Sample
    ) -> "list[Write]":
        rating_w = registers.value("rating") if "rating" in self._control["registers"] else 1
        if not rating_w and table != "release":
            raise ControlError("The inverter gives no rating for its battery. Is one connected?")
        named = quantities(self._control, self.plant, band, sample, rating_w or 1)
        return [
            (name, registers.words_for(name, named[value] if isinstance(value, str) else value))
            for name, value in self._control[table]
        ]

    def _write(
        self,
        registers: Registers,
        found: dict[str, list[int]],
        writes: "list[Write]",
        needs_refresh: bool,
        now_s: int,
    ) -> None:
        """Sends what has changed, and what has to be repeated to renew the time-out."""
        # A stored register is written again only once it has had time to show the last write.
        was_lost = self._mismatched_polls == READ_BACK_POLLS - 2
        changed = [
            name
            for name, words in writes
            if words != self._written.get(name, [found.get(name)])[0]
            or (was_lost and words != found.get(name, words))
        ]
        if self._written and not (changed or needs_refresh):
            return
        may_renew = bool(changed) or (needs_refresh and not self._mismatched_polls)
        writes = [w for w in writes if w[0] in changed or registers.is_resent(w[0], may_renew)]
        registers.check_budget([name for name, _ in writes])
        for name, words in writes:
            self._written[name] = [words] + self._written.get(name, [found.get(name, words)])[:2]
        self._refreshed_s = now_s - self._control["refresh_s"]  # Still due, should a request fail
        registers.write(writes)
        self._refreshed_s = now_s

    def _has_lapsed(self, found: dict[str, list[int]], now_s: int) -> bool:
        """Whether the command has to be sent again. Raises if it is dropped or overwritten."""
        owner, written = self._owner, self._written
        wrong = [name for name in found if name in written and found[name] != written[name][0]]
        self._mismatched_polls = self._mismatched_polls + 1 if wrong else 0
        reset = [name for name in wrong if found[name] not in written[name]]
        foreign = [name for name in reset if owner.is_set_by_another(name, found[name])]
        owner.foreign = reset if foreign else []  # Its zeros are a part of its command too.
        if foreign:
            self._foreign_modes = {name: found[name] for name in foreign if name in owner.modes}
            raise ControlError(
                f"Another controller has written {foreign[0]}. Only one may drive a battery."
            )
        if self._mismatched_polls > READ_BACK_POLLS:
            raise ControlError(f"The inverter does not keep what is written to {wrong[0]}.")
        was_expected, self._expects_reset = self._expects_reset, False
        if reset and self._mismatched_polls == 1 and not was_expected:
            self._resets_s = [at_s for at_s in self._resets_s if at_s > now_s - 3600] + [now_s]
            if len(self._resets_s) > _RESETS_AN_HOUR:
                raise ControlError(f"Something keeps resetting {wrong[0]}: another controller?")
        return bool(wrong)
