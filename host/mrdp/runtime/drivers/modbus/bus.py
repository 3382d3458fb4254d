"""A Modbus client, as the driver needs it. The computer and the board each have a subclass."""

from mrdp.runtime.drivers.interface import LinkError

_MEANINGS = {
    1: "no such function",
    2: "no such register",
    3: "a value that it does not take",
    4: "a failure in the device",
    6: "busy",
    10: "no such unit",
    11: "no such unit",
}


class RefusedError(LinkError):
    """The device answered with a Modbus exception."""

    is_refusal = True

    def __init__(self, code: int) -> None:
        meaning = f" ({_MEANINGS[code]})" if code in _MEANINGS else ""
        super().__init__(f"Modbus exception {code}{meaning}")
        self.code = code

    def is_absence(self) -> bool:
        """Whether the device lacks the register. A gateway's 10 or 11 may last for one request."""
        return self.code == 2

    def is_rejection(self) -> bool:
        """Whether the device understood the request, and would refuse it again."""
        return self.code in (1, 2, 3)

    def may_be_wrong_unit(self) -> bool:
        """As against a device that is there, but busy or failing."""
        return self.code in (1, 2, 3, 10, 11)


class Bus:
    """Addresses are as sent on the wire, and values are 16-bit words."""

    def read(self, unit: int, function: int, address: int, count: int) -> list[int]:
        """`function` is 3 or 4."""
        raise NotImplementedError

    def write(self, unit: int, function: int, address: int, words: list[int]) -> None:
        """`function` is 6 or 16."""
        raise NotImplementedError

    def close(self) -> None:
        """Drops the connection, if there is one."""
