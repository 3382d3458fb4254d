"""One number in an inverter's registers, and reading many of them in few requests."""

from mrdp.runtime.drivers.modbus.bus import Bus
from mrdp.runtime.drivers.modbus.words import decode, encode, size_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Place

_MOST_WORDS = 120
_MOST_EXPONENT = 10


class Point:
    """Its value is the raw number times `scale`, times ten to the register at `exponent_at`."""

    # Only SunSpec sets these. As class attributes they cost other points no heap.
    exponent_at: int | None = None
    block: int | None = None  # Points of one block may be read with the words between.
    blank_is_zero = False

    def __init__(self, unit: int, function: int, address: int, kind: str) -> None:
        self.unit = unit
        self.function = function
        self.address = address
        self.kind = kind
        self.size = size_of(kind)
        self.scale = 1.0
        self.low_first = False
        self.place: Place = {}  # Its entry in the profile, which says what the number means


class Snapshot:
    """The registers of some points, as `read` last found them."""

    def __init__(self, points: list[Point]) -> None:
        spans = []
        for point in points:
            block = -1 if point.block is None else point.block
            spans.append((point.unit, point.function, point.address, point.size, block))
            if point.exponent_at is not None:
                spans.append((point.unit, point.function, point.exponent_at, 1, block))
        self._requests: list[list[int]] = []
        for unit, function, address, size, block in sorted(spans):
            last = self._requests[-1] if self._requests else [-1] * 5
            joins = address <= last[2] + last[3] or (block >= 0 and block == last[4])
            if last[:2] == [unit, function] and joins and address + size - last[2] <= _MOST_WORDS:
                last[3] = max(last[3], address + size - last[2])
            else:
                self._requests.append([unit, function, address, size, block])
        self._replies: list[list[int]] = []

    def read(self, bus: Bus) -> "Snapshot":
        self._replies = [bus.read(each[0], each[1], each[2], each[3]) for each in self._requests]
        return self

    def words(self, point: Point) -> list[int]:
        return self._at(point, point.address, point.size)

    def value(
        self, point: Point, swapped: bool = False, words: list[int] | None = None
    ) -> float | None:
        """What was read, or else what `words` would mean. None is the device's "no value"."""
        swapped = swapped and point.block is None  # SunSpec has one word order.
        raw = decode(point.kind, words or self.words(point), point.low_first != swapped)
        factor, place = self._factor(point), point.place
        if raw is None or factor is None or (place.get("zero_is_blank") and not raw):
            return 0.0 if point.blank_is_zero or place.get("blank_is_zero") else None
        if "one_of" in place:
            return float(raw in place["one_of"])
        return (abs(raw) if place.get("ignore_sign") else raw) * factor

    def total(self, points: list[Point], swapped: bool = False) -> float | None:
        """None if there are no points, or one has no value."""
        total = 0.0
        for point in points:
            value = self.value(point, swapped)
            if value is None:
                return None
            total += value
        return total if points else None

    def words_for(self, point: Point, value: float) -> list[int] | None:
        """What to write for a value. Only a point with an exponent has to have been read."""
        factor = self._factor(point)
        return None if factor is None else encode(point.kind, value / factor, point.low_first)

    def _factor(self, point: Point) -> float | None:
        if point.exponent_at is None:
            return point.scale
        exponent = decode("i16", self._at(point, point.exponent_at, 1), False)
        if exponent is None or abs(exponent) > _MOST_EXPONENT:
            return None
        factor: float = point.scale * 10.0**exponent
        return factor

    def _at(self, point: Point, address: int, count: int) -> list[int]:
        for index, (unit, function, start, size, _) in enumerate(self._requests):
            is_inside = start <= address and address + count <= start + size
            if is_inside and unit == point.unit and function == point.function:
                return self._replies[index][address - start : address - start + count]
        raise KeyError(address)
