"""A small MQTT 3.1.1 client that reconnects by itself. It uses QoS 0, and one subscription."""

import struct

from mrdp_board import net

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECT, _CONNACK, _PUBLISH, _SUBSCRIBE, _PINGREQ, _PINGRESP = 0x10, 0x20, 0x30, 0x82, 0xC0, 0xD0
_RETAIN = 1
_CLEAN, _RETAINED_WILL, _PASSWORD, _USER = 0x02, 0x24, 0x40, 0x80
_KEEPALIVE_S = 120
_PING_S = 30
_FIRST_RETRY_S, _LONGEST_RETRY_S = 5, 120
_MAX_BODY_BYTES = 256
_MAX_PACKETS_A_CALL = 8
_WOULD_BLOCK = 11, 110, 116  # EAGAIN, and ETIMEDOUT by either of its numbers


class MqttClient:
    """The broker publishes "offline" on `will_topic` when the connection is lost.

    `problem` tells the owner why there is no connection.
    """

    def __init__(self, broker: "dict[str, Any]", password: str, will_topic: str) -> None:
        self.problem: str | None = None
        self.is_connected = False
        self._broker, self._password, self._will_topic = broker, password, will_topic
        self._socket: Any = None
        self._address: Any = None
        self._due_s, self._retry_s = 0, _FIRST_RETRY_S
        self._is_ping_answered = True

    def connect(self, now_s: int, topic: str | None, may_block: bool) -> bool:
        """Connects if an attempt is due, and subscribes to `topic`. True if it connected now.

        Unless it `may_block`, it looks no name up: it uses the broker's last address, or waits.
        """
        if self.is_connected or now_s < self._due_s or not (may_block or self._address):
            return False
        self._due_s, self._retry_s = now_s + self._retry_s, min(2 * self._retry_s, _LONGEST_RETRY_S)
        broker = self._broker
        texts = [broker["client"], self._will_topic, "offline", broker["user"], self._password]
        flags = _CLEAN | _RETAINED_WILL | _USER * bool(texts[3]) | _PASSWORD * bool(texts[4])
        head = _encode_string("MQTT") + struct.pack(">BBH", 4, flags, _KEEPALIVE_S)
        try:
            if may_block:
                self._address = net.look_up(broker["host"], broker["port"])
            self._socket = net.connect(self._address)
            self._send(_CONNECT, head + b"".join(_encode_string(text) for text in texts if text))
            if self._read(4) != bytes([_CONNACK, 2, 0, 0]):
                self._disconnect("refused the connection. Check username and the password")
                return False
            if topic:
                self._send(_SUBSCRIBE, b"\0\1" + _encode_string(topic) + b"\0")
        except OSError:
            self._disconnect("cannot be reached")
            return False
        self.is_connected, self._is_ping_answered, self.problem = True, True, None
        return True

    def publish(self, topic: str, payload: str) -> None:
        """Publishes a retained message. It is dropped if there is no connection."""
        if self.is_connected:
            try:
                self._send(_PUBLISH | _RETAIN, _encode_string(topic) + payload.encode())
            except OSError:
                self._disconnect("has dropped the connection")

    def receive(self, now_s: int) -> list[bytes]:
        """Returns the payloads that have arrived, except retained ones. It also sends the pings."""
        payloads: list[bytes] = []
        try:
            for _ in range(_MAX_PACKETS_A_CALL if self.is_connected else 0):
                kind = self._first_byte(now_s >= self._due_s and not self._is_ping_answered)
                if kind is None:
                    break
                body = self._body()
                if kind == _PINGRESP:
                    self._is_ping_answered, self._retry_s = True, _FIRST_RETRY_S
                elif kind == _PUBLISH and len(body) >= 2:
                    payloads.append(body[2 + struct.unpack_from(">H", body)[0] :])
            if self.is_connected and now_s >= self._due_s:
                if not self._is_ping_answered:
                    raise OSError
                self._is_ping_answered, self._due_s = False, now_s + _PING_S
                self._send(_PINGREQ, b"")
        except OSError:
            self._disconnect("has dropped the connection")
        return payloads

    def close(self) -> None:
        """Sends no DISCONNECT packet, so that the broker publishes the will."""
        connection, self._socket, self.is_connected = self._socket, None, False
        if connection:
            connection.close()

    def _disconnect(self, what: str) -> None:
        self.problem = f"The MQTT broker {self._broker['host']} {what}."
        self.close()

    def _send(self, kind: int, body: bytes) -> None:
        head, length = bytearray([kind]), len(body)
        while length > 0x7F:
            head.append(0x80 | length & 0x7F)
            length >>= 7
        head.append(length)
        net.send(self._socket, bytes(head) + body)

    def _first_byte(self, is_awaited: bool) -> int | None:
        """The first byte of the next packet, or None. It waits only if a packet `is_awaited`."""
        self._socket.settimeout(net.TIMEOUT_S if is_awaited else 0)
        try:
            return self._read(1)[0]
        except OSError as error:
            if error.errno not in _WOULD_BLOCK:
                raise
            return None
        finally:
            self._socket.settimeout(net.TIMEOUT_S)

    def _body(self) -> bytes:
        """The rest of the packet. One that is too long to be a command is skipped."""
        length = 0
        for shift in (0, 7, 14, 21):
            byte = self._read(1)[0]
            length |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        if length <= _MAX_BODY_BYTES:
            return self._read(length)
        while length:
            length -= len(self._read(min(length, _MAX_BODY_BYTES)))
        return b""

    def _read(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            part = self._socket.recv(count - len(data))
            if not part:
                raise OSError(0)
            data += part
        return data


def _encode_string(text: str) -> bytes:
    encoded = text.encode()
    return struct.pack(">H", len(encoded)) + encoded
