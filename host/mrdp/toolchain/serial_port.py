"""Opens a board's serial port."""

import serial

from mrdp.errors import DeviceError
from mrdp.spec import CONSTANTS

PATIENCE_S = 10.0  # How long a board may take to accept a request or to answer it.
POLL_S = 0.01  # A read returns after this long, with whatever has arrived.


def open_port(url: str) -> serial.Serial:
    """Opens a device name or a pyserial URL."""
    try:
        return serial.serial_for_url(
            url, CONSTANTS["BAUD"], timeout=POLL_S, write_timeout=PATIENCE_S, exclusive=True
        )
    except (OSError, ValueError) as error:
        raise DeviceError(
            f"Cannot open the port {url}: {error}. Check that the board is attached, that no other "
            "program has the port, and that you may use it (on Linux, the group dialout)."
        ) from error
