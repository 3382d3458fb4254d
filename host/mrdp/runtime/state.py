"""What the loop must remember through a kill, and the budget of writes that wear the inverter."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DAY_S = 86400
WRITES_A_DAY = 18  # of one stored register: 100,000 in 15 years


class Memory:
    """`facts` is plain JSON. An edge supplies the subclass that keeps it."""

    def __init__(self, facts: "dict[str, Any] | None" = None) -> None:
        self.facts: dict[str, Any] = facts or {}

    def save(self) -> None:
        """Returns once `facts` would survive a power cut, or raises `OSError`."""

    def try_to_save(self) -> None:
        try:
            self.save()
        except OSError:
            pass


def of_last_day(times_s: list[int], utc_s: int) -> list[int]:
    """Drops from a list of times those over a day old. A clock set back makes none older."""
    times_s[:] = [min(time_s, utc_s) for time_s in times_s if time_s >= utc_s - DAY_S]
    return times_s


class Budget:
    """Counts the writes to each stored register over any 24 hours."""

    def __init__(self, memory: Memory) -> None:
        self._writes: dict[str, list[int]] = memory.facts.setdefault("writes", {})
        self._utc_s = 0

    def set_time(self, utc_s: int) -> None:
        """Only a time that is believed, or a jump of the clock would refill the budget."""
        self._utc_s = utc_s
        for times_s in self._writes.values():
            times_s[:] = [time_s or utc_s for time_s in times_s]
            of_last_day(times_s, utc_s)

    def used(self, name: str | None = None) -> int:
        """By one register, or by the one that is written most."""
        if name is None:
            return max([0] + [len(times_s) for times_s in self._writes.values()])
        return len(self._writes.get(name, ()))

    def total(self) -> int:
        return sum(len(times_s) for times_s in self._writes.values())

    def spend(self, name: str) -> None:
        self._writes.setdefault(name, []).append(self._utc_s)

    def refund(self, name: str) -> None:
        self._writes[name].pop()
