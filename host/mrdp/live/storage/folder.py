"""The state folder: one service at a time, and small records that survive a kill."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from filelock import FileLock, Timeout
from pydantic import BaseModel, ConfigDict, Field

from mrdp.errors import InputError
from mrdp.live.storage.files import set_aside_damaged, write_whole
from mrdp.runtime.state import OTHER_ADDRESS, OTHER_MODEL, StoredState, restore_conflict
from mrdp.site import Site

if TYPE_CHECKING:
    from mrdp.runtime.state import Record

_CHECK_MODE = "Check in the inverter's app that it is in its own mode."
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
    other_currencies: dict[str, _Savings] = {}
    currency: str | None = None
    rule_wh: float | None = None
    shadow_wh: float | None = None
    shadow_peak: dict[str, int] | None = None


def _read_record(path: Path) -> dict[str, Any]:
    """Empty if there is no such file. Raises `OSError`, or `ValueError` if it is damaged."""
    try:
        _Record.model_validate_json(content := path.read_bytes())
        return dict(json.loads(content))
    except (FileNotFoundError, NotADirectoryError):
        return {}


def read_inverter_record(folder: Path) -> "Record":
    """It alone cannot be rebuilt, as it may hold the owner's settings."""
    path = folder / "inverter.json"
    try:
        return cast("Record", _read_record(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {_CHECK_MODE}") from None
    except ValueError:
        advice = f"{_CHECK_MODE} Delete the file to start without it."
        raise InputError(f"{path} is damaged. {advice}") from None


class StateFolder:
    """`notes` name the files that could not be read."""

    def __init__(self, path: Path, may_be_read_only: bool = False) -> None:
        self.path = path
        self.notes: list[str] = []
        self._lock = FileLock(path / "lock", blocking=False, thread_local=False)
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"Another `mrdp live` is using {path}. Stop it first: a home can have only one."
            ) from None
        except OSError as error:
            if not may_be_read_only:
                raise InputError(
                    f"Cannot keep the state in {path}: {error.strerror}. Make it writable, or copy "
                    "it to a place that is, and give that as --state."
                ) from None

    def read(self, name: str) -> dict[str, Any] | None:
        """Empty if there is no such record. None if it is damaged, and has been set aside."""
        path = self.path / f"{name}.json"
        try:
            return _read_record(path)
        except (OSError, ValueError):
            self.notes.append(set_aside_damaged(path))
            return None

    def write(self, name: str, record: Mapping[str, Any]) -> None:
        write_whole(self.path / f"{name}.json", json.dumps(record).encode())

    def close(self) -> None:
        self._lock.release()


class FolderState(StoredState):
    """The loop's state, in inverter.json. It is written only when it has changed."""

    def __init__(self, folder: StateFolder, site: Site, may_control: bool) -> None:
        inverter = site.inverter
        record, model = read_inverter_record(folder.path), inverter.model or ""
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
        # So that a crash can be undone even if the site file has become unreadable.
        self.record["site"] = site.model_dump(
            mode="json", include={"inverter", "battery"}, exclude_unset=True
        )
        self._folder = folder
        self._saved_text = ""

    def save(self) -> None:
        if (text := json.dumps(self.record)) != self._saved_text:
            self._folder.write("inverter", self.record)
            self._saved_text = text
