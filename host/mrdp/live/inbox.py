"""How updates from other threads reach the service. The newest of each kind wins."""

from threading import Lock
from typing import Any, Protocol

from mrdp.data import ForecastRows
from mrdp.live.status import Status
from mrdp.site import Tariff


class Integration(Protocol):
    """Runs beside the service: a feed, the page, MQTT or the status log."""

    def show(self, status: Status) -> None:
        """Called in the service's thread after every reading, so it must never wait."""

    def close(self) -> None: ...


class Inbox:
    """Any thread may call these. None of them waits."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._updates: dict[str, Any] = {}
        self._problems: dict[str, str] = {}

    def set_tariff(self, tariff: Tariff) -> None:
        """The site's tariff with all the dated prices at hand, the past week's among them."""
        self._put("tariff", tariff)

    def set_forecast(self, rows: ForecastRows) -> None:
        """The whole PV forecast, with the past week's rows, against which it is calibrated."""
        self._put("forecast", rows)

    def set_paused(self, is_paused: bool) -> None:
        self._put("paused", is_paused)

    def set_reserve(self, reserve_kwh: float) -> None:
        self._put("reserve_kwh", reserve_kwh)

    def set_problem(self, source: str, text: str | None) -> None:
        """Shown and logged until the same source clears it with None."""
        with self._lock:
            if text is None:
                self._problems.pop(source, None)
            else:
                self._problems[source] = text

    def problems(self) -> tuple[str, ...]:
        with self._lock:
            return tuple(self._problems.values())

    def take(self) -> dict[str, Any]:
        """What has come since the last call."""
        with self._lock:
            updates, self._updates = self._updates, {}
        return updates

    def _put(self, kind: str, value: object) -> None:
        with self._lock:
            self._updates[kind] = value
