"""The state folder: one service at a time, and small records that survive a kill."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from filelock import FileLock, Timeout
from pydantic import BaseModel, ConfigDict, Field

from mrdp.errors import InputError
from mrdp.live.storage.atomic_write import write_whole
from mrdp.runtime.state import OTHER_ADDRESS, OTHER_MODEL, StoredState, restore_conflict
from mrdp.site import Inverter

if TYPE_CHECKING:
    from mrdp.runtime.state import Record

_Savings = tuple[float, float, int]


class _Record(BaseModel):
    """The keys that any record may have."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    holds: bool = False
    saved: dict[str, list[Annotated[int, Field(ge=0, le=0xFFFF)]]] = {}
    writes: dict[str, list[int]] = {}
    changes: list[int] = []
    today: _Savings | None = None
    total: _Savings | None = None
    rule_wh: float | None = None
    shadow_wh: float | None = None


class StateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = FileLock(path / "lock", blocking=False, thread_local=False)
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"Another `mrdp live` is using {path}. Stop it first: a home can have only one."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot keep the state in {path}: {error.strerror}. Choose another with --state."
            ) from None

    def read(self, name: str) -> dict[str, Any]:
        """Empty if there is no such record."""
        path = self.path / f"{name}.json"
        try:
            _Record.model_validate_json(content := path.read_bytes())
            return dict(json.loads(content))
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except (ValueError, RecursionError):
            pass
        advice = " Check in the inverter's app that it is in its own mode." * (name == "inverter")
        raise InputError(f"{path} is damaged.{advice} Delete the file to start without it.")

    def write(self, name: str, record: Mapping[str, Any]) -> None:
        write_whole(self.path / f"{name}.json", json.dumps(record).encode())

    def close(self) -> None:
        self._lock.release()


class FolderState(StoredState):
    """The loop's state, in inverter.json. It is written only when it has changed."""

    def __init__(self, folder: StateFolder, inverter: Inverter, may_control: bool) -> None:
        record, model = cast("Record", folder.read("inverter")), inverter.model or ""
        conflict = restore_conflict(record, model, inverter.address, may_control)
        if conflict == OTHER_MODEL:
            raise InputError(
                f"The last run left settings of the inverter {record['model']} to be restored. "
                f"Start once with that model, or delete {folder.path / 'inverter.json'} if it "
                "is gone."
            )
        if conflict == OTHER_ADDRESS:
            raise InputError(
                f"The last run left settings to be restored at {record['address']}. If that "
                "inverter has only moved, start once with --control. For another one, give "
                "another --state."
            )
        super().__init__(record, model, inverter.address)
        self._folder = folder
        self._saved_text = ""

    def save(self) -> None:
        if (text := json.dumps(self.record)) != self._saved_text:
            self._folder.write("inverter", self.record)
            self._saved_text = text
