"""Modbus TCP, RTU, and RTU through a TCP gateway, by pymodbus."""

import logging
import struct
import time
from collections.abc import Callable

from pymodbus import FramerType, ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.pdu import ModbusPDU

from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.site.address import Address

TIMEOUT_S = 3.0


class ModbusBus(Bus):
    """Connects when it is used. It never repeats a request, as a write may be counted."""

    def __init__(
        self, address: Address, port: int, pause_s: float = 0, timeout_s: float = TIMEOUT_S
    ) -> None:
        # It would log a line at every poll of an outage, which the service reports once.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        logging.getLogger("pymodbus.logging").setLevel(logging.CRITICAL)
        self._client: ModbusSerialClient | ModbusTcpClient
        if address.kind == "rtu":
            self._place = address.place
            self._client = ModbusSerialClient(
                address.place,
                baudrate=address.baud,
                parity=address.parity,
                stopbits=address.stop_bits,
                timeout=timeout_s,
                retries=0,
            )
        else:
            port = address.port or port
            framer = FramerType.SOCKET if address.kind == "tcp" else FramerType.RTU
            self._place = f"{address.place}, port {port}"
            self._client = ModbusTcpClient(
                address.place, port=port, framer=framer, timeout=timeout_s, retries=0
            )
        self._pause_s = pause_s
        self._free_s = 0.0

    def read(self, unit: int, function: int, address: int, count: int) -> list[int]:
        client = self._client
        read = client.read_holding_registers if function == 3 else client.read_input_registers
        words = self._ask(function, lambda: read(address, count=count, device_id=unit)).registers
        if len(words) != count:
            raise self._failed("a reply of the wrong length")
        return list(words)

    def write(self, unit: int, function: int, address: int, words: list[int]) -> None:
        client = self._client
        if function == 6:
            reply = self._ask(6, lambda: client.write_register(address, words[0], device_id=unit))
        else:
            reply = self._ask(16, lambda: client.write_registers(address, words, device_id=unit))
        if reply.address != address:
            raise self._failed("a reply to another request")

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _ask(self, function: int, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        try:
            if not self._client.connected:
                if not self._client.connect():
                    raise LinkError(f"no connection to {self._place}")
                self._free_s = time.monotonic() + self._pause_s
            if (wait_s := self._free_s - time.monotonic()) > 0:
                time.sleep(wait_s)
            reply = request()
        except (ModbusException, OSError, ValueError, IndexError, struct.error):
            raise self._failed("no answer") from None
        self._free_s = time.monotonic() + self._pause_s
        if reply.function_code == function | 0x80:
            raise RefusedError(reply.exception_code)
        if reply.function_code != function:
            raise self._failed("a reply to another request")
        return reply

    def _failed(self, what: str) -> LinkError:
        """Hangs up, or a late reply could be taken for that of the next request."""
        self.close()
        return LinkError(f"{what} from {self._place}")
