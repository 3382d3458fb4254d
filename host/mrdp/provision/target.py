"""The interface of anything that can be provisioned, and how it is given a history."""

from typing import Protocol

from mrdp.arrays import Floats
from mrdp.control import Command, Controller, Measurement
from mrdp.progress import Progress
from mrdp.provision.weather import empty_part


class Target(Controller, Protocol):
    """A `Device` on a serial link, or the `Core` in process."""

    def upload_tables(self, blob: bytes, progress: Progress = ...) -> None: ...

    def upload_prices(self, blob: bytes) -> None: ...

    def add_weather(self, part: bytes) -> None: ...

    def step(self, measurement: Measurement, *, was_obeyed: bool = True) -> Command:
        """`was_obeyed` is false if the battery did not carry out the previous command."""

    def peak_w(self) -> tuple[int, int]: ...

    def raise_peak(self, allowed_w: int, window_w: int) -> bool:
        """Raises each figure of `peak_w` to at least this. Returns False if the target cannot."""

    def seed(
        self, load_w: Floats, pv_w: Floats, end_minute: int, progress: Progress = ...
    ) -> None: ...

    def forecast(self) -> tuple[Floats, Floats]: ...


class RecentHistory(Protocol):
    """Demand and PV, with no gaps, in the minutes that end at `start_minute`."""

    @property
    def start_minute(self) -> int: ...

    @property
    def past_load_w(self) -> Floats: ...

    @property
    def past_pv_w(self) -> Floats: ...


def seed_history(target: Target, case: RecentHistory, progress: Progress) -> None:
    """Load all of the history but its newest minute, which arrives with the first step."""
    # Clear any PV forecast, as it belongs to the old history. A user's own target may lack this
    # call.
    if hasattr(target, "add_weather"):
        target.add_weather(empty_part())
    target.seed(case.past_load_w[:-1], case.past_pv_w[:-1], case.start_minute - 1, progress)
