"""A board on a serial port, which is opened again after it has been unplugged or has failed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from mrdp.arrays import Floats
from mrdp.control import Command, Measurement
from mrdp.device.connect import connect
from mrdp.device.device import Device
from mrdp.errors import DeviceError
from mrdp.progress import Progress, silent


class SerialTarget:
    """A `Target` that closes its port after any device error, and reconnects on the next call."""

    def __init__(self, name: str, port: str) -> None:
        self._name = name
        self._port = port
        self._stack = ExitStack()
        self._device: Device | None = self._stack.enter_context(connect(name, port))

    def upload_tables(self, blob: bytes, progress: Progress = silent) -> None:
        with self._attached() as device:
            device.upload_tables(blob, progress)

    def upload_prices(self, blob: bytes) -> None:
        with self._attached() as device:
            device.upload_prices(blob)

    def add_weather(self, part: bytes) -> None:
        with self._attached() as device:
            device.add_weather(part)

    def peak_w(self) -> tuple[int, int]:
        with self._attached() as device:
            return device.peak_w()

    def raise_peak(self, allowed_w: int, window_w: int) -> bool:
        with self._attached() as device:
            return device.raise_peak(allowed_w, window_w)

    def seed(
        self, load_w: Floats, pv_w: Floats, end_minute: int, progress: Progress = silent
    ) -> None:
        with self._attached() as device:
            device.seed(load_w, pv_w, end_minute, progress)

    def forecast(self) -> tuple[Floats, Floats]:
        with self._attached() as device:
            return device.forecast()

    def step(self, measurement: Measurement, *, was_obeyed: bool = True) -> Command:
        with self._attached() as device:
            return device.step(measurement, was_obeyed=was_obeyed)

    def close(self) -> None:
        self._device = None
        self._stack.close()

    @contextmanager
    def _attached(self) -> Iterator[Device]:
        if self._device is None:
            self._device = self._stack.enter_context(connect(self._name, self._port))
        try:
            yield self._device
        except DeviceError:
            self.close()
            raise
