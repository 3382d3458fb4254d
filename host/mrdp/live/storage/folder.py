"""The state folder: one service at a time, and small records that survive a kill."""

import json
from pathlib import Path
from typing import Annotated, Any

from filelock import FileLock, Timeout
from pydantic import BaseModel, ConfigDict, Field

from mrdp.errors import InputError
from mrdp.live.storage.atomic_write import write_whole
from mrdp.runtime.state import Memory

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


class Folder:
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

    def write(self, name: str, record: dict[str, Any]) -> None:
        write_whole(self.path / f"{name}.json", json.dumps(record).encode())

    def close(self) -> None:
        self._lock.release()


class KeptMemory(Memory):
    """The loop's memory. It is written only when it has changed."""

    def __init__(
        self, folder: Folder, model: str, address: str | None = None, control: bool = False
    ) -> None:
        facts = folder.read("inverter")
        owes = facts.get("saved") or facts.get("holds")
        if facts.get("model", model) != model:
            if owes:
                raise InputError(
                    f"The last run left settings of the inverter {facts['model']} to be restored. "
                    f"Start once with that model, or delete {folder.path / 'inverter.json'} if it "
                    "is gone."
                )
            facts = {}
        elif owes and not control and facts.get("address", address) != address:
            raise InputError(
                f"The last run left settings to be restored at {facts['address']}. If that "
                "inverter has only moved, start once with --control. For another one, give "
                "another --state."
            )
        super().__init__()
        self.facts = facts | {"model": model, "address": address}
        self._folder = folder
        self._kept = ""

    def save(self) -> None:
        if (text := json.dumps(self.facts)) != self._kept:
            self._folder.write("inverter", self.facts)
            self._kept = text
