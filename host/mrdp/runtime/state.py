"""What the loop stores so that it outlasts a crash: above all, how to restore the inverter."""

from mrdp.runtime.write_limiter import WriteBudget

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypedDict

    class Record(TypedDict, total=False):
        """The content of inverter.json, on a computer and on a board."""

        model: str
        address: str | None
        site: dict[str, object]  # On a computer: the site's inverter and battery
        holds: bool  # A command of ours may be in force
        saved: dict[str, list[int]]  # The owner's settings, by register
        writes: dict[str, list[int]]  # When each stored register was written in the last day
        changes: list[int]  # When the write limiter changed the setting in the last day
        checked: str  # The identity of the driver that passed the commissioning test


OTHER_MODEL, OTHER_ADDRESS = "model", "address"


def is_restore_pending(record: "Record") -> bool:
    return bool(record.get("holds") or record.get("saved"))


def restore_conflict(
    record: "Record", model: str, address: str | None, may_control: bool
) -> str | None:
    """Why settings that wait to be restored must not be written to this inverter, if so.

    An inverter of the same model at another address may be the same one, but only a run that may
    control it is trusted to say so.
    """
    if not is_restore_pending(record):
        return None
    if record.get("model", model) != model:
        return OTHER_MODEL
    has_moved = record.get("address", address) != address
    return OTHER_ADDRESS if has_moved and not may_control else None


class StoredState:
    """A subclass stores `record`. That of another model of inverter is dropped."""

    def __init__(self, record: "Record", model: str = "", address: str | None = None) -> None:
        self.record: Record = record if record.get("model", model) == model else {}
        self.record["model"], self.record["address"] = model, address
        self.budget = WriteBudget(self.record.setdefault("writes", {}))

    def save(self) -> None:
        """Returns once `record` would survive a power cut, or raises `OSError`."""

    def shift_times(self, step_s: int) -> None:
        """Keeps the age of each write when the clock is stepped, so that no budget is refilled."""
        for times_s in list(self.record["writes"].values()) + [self.record.get("changes", [])]:
            times_s[:] = [time_s and time_s + step_s for time_s in times_s]

    def try_to_save(self) -> None:
        try:
            self.save()
        except OSError:
            pass
