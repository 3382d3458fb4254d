"""Lets only one process on this computer control an inverter, whatever its state folder."""

import hashlib
import socket
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from mrdp.errors import InputError
from mrdp.site import Site
from mrdp.site.address import parse_address


def lock_inverter(site: Site) -> Callable[[], None]:
    """Returns the function that unlocks it. The lock also ends with the process."""
    name = "mrdp-" + hashlib.sha256(repr(_endpoint(site)).encode()).hexdigest()[:16]
    try:
        if sys.platform == "linux":
            # Unlike a file, an abstract socket is seen by every user, and by a service with a
            # private /tmp. It never listens.
            holder = socket.socket(socket.AF_UNIX)
            try:
                holder.bind("\0" + name)
            except OSError:
                holder.close()
                raise
            return holder.close
        lock = FileLock(Path(tempfile.gettempdir(), name), blocking=False, thread_local=False)
        lock.acquire()
        return lock.release
    except OSError:
        raise InputError(
            "Another `mrdp live --control` on this computer is driving this inverter. Stop it "
            "first, or leave out --control to watch."
        ) from None


def _endpoint(site: Site) -> tuple[object, ...]:
    """The same for two sites that reach one inverter, however they spell its address."""
    inverter, mqtt = site.inverter, site.mqtt
    if inverter.profile is None or inverter.address is None:
        broker = mqtt and (_resolved(mqtt.endpoint[0]), mqtt.endpoint[1], mqtt.prefix)
        return (inverter.address or broker,)
    address = parse_address(inverter.address)
    unit = inverter.profile.unit if inverter.unit is None else inverter.unit
    if address.kind == "rtu":
        return Path(address.place).resolve(), unit
    return _resolved(address.place), address.port or inverter.profile.port, unit


def _resolved(host: str) -> str:
    with suppress(OSError, UnicodeError):
        return socket.gethostbyname(host)
    return host.lower()
