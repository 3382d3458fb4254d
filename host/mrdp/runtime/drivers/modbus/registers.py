"""An inverter's settings by name: read together, and written within the write budget."""

from mrdp.runtime.drivers.interface import ControlError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.runtime.drivers.modbus.commands import WINDOW_EDGES
from mrdp.runtime.drivers.modbus.locator import Locator
from mrdp.runtime.drivers.modbus.point import Point, Snapshot
from mrdp.runtime.state import StoredState
from mrdp.runtime.write_limiter import WRITES_A_DAY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Control

    Write = tuple[str, list[int]]  # A register's name, and its words

READ_BACK_POLLS = 4  # Some gateways show a write only after seconds.


class Registers:
    """Those of the profile's registers that this device has.

    Unless `has_checks`, it leaves out the optional ones that are never written.
    """

    def __init__(
        self, control: "Control", bus: Bus, locator: Locator, state: StoredState, has_checks: bool
    ) -> None:
        self.locator = locator
        self._control = control
        self._bus = bus
        self._state = state
        self._points: dict[str, Point] = {}
        for name in sorted(control["registers"]):  # MicroPython's dictionaries keep no order.
            register = control["registers"][name]
            is_setup = any(name == each for each, _ in control["setup"])
            if register.get("optional") and not (has_checks or is_setup):
                continue
            found = locator.points(register)
            if found:
                self._points[name] = found[0]
            elif not register.get("optional"):
                raise ControlError(
                    f"The inverter has no register for {name} where this profile looks. "
                    + "Check model, unit and second_unit in [inverter]."
                )
        self._readable = [
            name for name in self._points if control["registers"][name].get("readable", True)
        ]
        self._snapshot = Snapshot([self._points[name] for name in self._readable])

    def read(self) -> dict[str, list[int]]:
        """The words of each register that can be read."""
        self._snapshot.read(self._bus)
        return {name: self._snapshot.words(self._points[name]) for name in self._readable}

    def value(self, name: str, words: list[int] | None = None) -> float | None:
        """As last read, or else what `words` would mean. None if it is absent or has no value."""
        if name not in self._readable:
            return None
        return self._snapshot.value(self._points[name], False, words)

    def words_for(self, name: str, value: float) -> list[int]:
        words = self._snapshot.words_for(self._points[name], value)
        if words is None:
            raise ControlError(f"The inverter gives no scale for {name}.")
        return words

    def write(self, writes: "list[Write]", backwards: bool = False) -> None:
        """Sends them in order, or `backwards` to undo them, but widens a window before all else."""
        first = self._widening(writes)
        requests = self._requests([write for write in writes if write not in first])
        if backwards:
            requests.reverse()
        for request in self._requests(first) + requests:
            self._send(request)

    def _widening(self, writes: "list[Write]") -> "list[Write]":
        """The edge of a window that has to move first, lest the other one cross it.

        A Fronius refuses a window whose edges cross, and may check after each word of a request.
        """
        edges = [name for name, value in self._control["window"] if value in WINDOW_EDGES]
        for name, words in writes:
            if name in edges:
                # One edge is written with its sign turned, so they cross where the sum is negative.
                others = [write for write in writes if write[0] in edges and write[0] != name]
                if others and (self.value(name, words) or 0) + (self.value(others[0][0]) or 0) < 0:
                    return others
        return []

    def _requests(self, writes: "list[Write]") -> "list[list[Write]]":
        """Neighbours go in one request, so that the inverter never sees half of a pair."""
        requests: list[list[Write]] = []
        end = None
        for write in writes:
            point = self._points[write[0]]
            if self._control["function"] == 16 and end == (point.unit, point.address):
                requests[-1].append(write)
            else:
                requests.append([write])
            end = point.unit, point.address + point.size
        return requests

    def check_budget(self, names: list[str], is_release: bool = False) -> None:
        """Raises unless each may be written. A command has to leave a write for its release."""
        budget = self._state.budget
        for name in self.stored(names):
            if not (
                budget.allows_release(name) if is_release else budget.used(name) + 1 < WRITES_A_DAY
            ):
                raise ControlError(
                    f"The day's {WRITES_A_DAY} writes to {name} are spent. "
                    + "More could wear out the inverter's memory."
                )

    def _send(self, request: "list[Write]") -> None:
        """A write is counted before it is sent, as a kill or a lost reply may follow."""
        stored = self.stored([name for name, _ in request])
        self.check_budget(stored, True)  # A command has passed the stricter check already.
        words = [word for _, some in request for word in some]
        point = self._points[request[0][0]]
        function = self._control["function"] if len(words) == 1 else 16
        for name in stored:
            self._state.budget.spend(name)
        if stored:
            # A full disk must not stop a release. Taking control needs a save that works.
            self._state.try_to_save()
        try:
            self._bus.write(point.unit, function, point.address, words)
        except RefusedError as refusal:
            if refusal.code in (1, 2, 3, 6):  # With any other, the write may have been done.
                for name in stored:
                    self._state.budget.refund(name)
            raise

    def is_resent(self, name: str, may_renew: bool = True) -> bool:
        """Whether a register goes out with each command, even if its value has not changed."""
        register = self._control["registers"][name]
        return not register.get("stored", True) or (
            register.get("keeps_alive", False) and may_renew
        )

    def stored(self, names: list[str]) -> list[str]:
        return [name for name in names if self._control["registers"][name].get("stored", True)]
