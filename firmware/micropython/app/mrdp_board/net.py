"""Wi-Fi that reconnects by itself, and TCP connections over it."""

import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TIMEOUT_S = 3

_JOIN_TIMEOUT_S = 30
_MAX_SILENCE_S = 600


class Wifi:
    """With no name it does nothing, as on the unix port, where the system runs the network."""

    def __init__(self, name: str | None, password: str, country: str | None) -> None:
        self.name = name
        self._password = password
        self._joined_s = self._traffic_s = -_MAX_SILENCE_S
        self._station: Any = None
        if name:
            import network

            if country:
                network.country(country)
            network.hostname("mrdp")
            self._station = network.WLAN(network.STA_IF)

    def maintain(self, now_s: int, has_traffic: bool) -> bool:
        """Rejoins the network if needed, and returns whether it is up.

        A radio can report a connection that no longer carries anything. So the network is also
        rejoined after ten minutes in which `has_traffic` was never true.
        """
        station = self._station
        if station is None:
            return True
        if has_traffic:
            self._traffic_s = now_s
        is_up = bool(station.isconnected())
        if is_up and now_s - max(self._traffic_s, self._joined_s) < _MAX_SILENCE_S:
            return True
        if now_s - self._joined_s >= _JOIN_TIMEOUT_S:
            self._joined_s = now_s
            try:
                if station.active():
                    station.disconnect()  # Before 1.26, a Pico stays joined though it is inactive.
                    station.active(False)
                station.active(True)
                station.config(pm=station.PM_NONE)  # With power saving, replies are late or lost.
                station.connect(self.name, self._password)
            except OSError:
                pass
        return False


def look_up(host: str, port: int) -> "Any":
    """The address for `connect`. For a name, this can block for half a minute."""
    return socket.getaddrinfo(host, port, socket.AF_INET)[0][-1]


def connect(address: "Any") -> "Any":
    """A socket on which every call gives up after a few seconds."""
    connection = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
    try:
        connection.settimeout(TIMEOUT_S)
        connection.connect(address)
    except OSError:
        connection.close()
        raise
    return connection


def send(connection: "Any", data: bytes) -> None:
    while data:
        data = data[connection.send(data) :]
