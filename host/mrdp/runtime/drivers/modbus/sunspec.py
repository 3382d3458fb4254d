"""Finds the points of a SunSpec device, whose addresses depend on the models that it has."""

from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.runtime.drivers.modbus.point import Point

_BASES = (40000, 0, 50000)
_MARK = [0x5375, 0x6E53]  # "SunS"
_END = 0xFFFF
_MOST_MODELS = 64

_MPPT, _FIRST_MODULE, _MODULE_SIZE, _MOST_MODULES = 160, 10, 20, 16

# Each way that a name can be given: models, type, and the offsets of the value and its scale.
_POINTS = {
    "inverter.W": (((101, 102, 103), "i16", 14, 15), ((111, 112, 113), "f32", 22, 0)),
    "inverter.DCW": (((101, 102, 103), "i16", 31, 32), ((111, 112, 113), "f32", 38, 0)),
    "meter.W": (((201, 202, 203, 204), "i16", 18, 22), ((211, 212, 213, 214), "f32", 28, 0)),
    "meter.Hz": (((201, 202, 203, 204), "i16", 16, 17), ((211, 212, 213, 214), "f32", 26, 0)),
    "storage.WChaMax": (((124,), "u16", 2, 18),),
    "storage.StorCtl_Mod": (((124,), "u16", 5, 0),),
    "storage.MinRsvPct": (((124,), "u16", 7, 21),),
    "storage.ChaState": (((124,), "u16", 8, 22), ((802,), "u16", 11, 56)),
    "storage.OutWRte": (((124,), "i16", 12, 25),),
    "storage.InWRte": (((124,), "i16", 13, 25),),
    "storage.InOutWRte_RvrtTms": (((124,), "u16", 15, 0),),
    "storage.ChaGriSet": (((124,), "u16", 17, 0),),
    "battery.W": (((802,), "i16", 47, 63),),
}
NAMES = list(_POINTS) + ["mppt.strings", "mppt.battery"]


class SunSpec:
    """The models of one unit. It has none if it lacks the SunSpec marker."""

    def __init__(self, bus: Bus, unit: int) -> None:
        self._bus = bus
        self._unit = unit
        self._models: dict[int, tuple[int, int]] = {}  # address and length
        refusal = None
        for base in _BASES:
            try:
                is_marked = self._read(base, 2) == _MARK
            except RefusedError as error:  # Devices refuse a wrong base with all kinds of code.
                is_marked, refusal = False, error
            if is_marked:
                self._walk(base + 2)
                return
        if refusal:
            raise refusal

    def points(self, name: str) -> list[Point]:
        """The points whose sum is the named quantity; none if the device lacks it."""
        if name == "mppt.strings":
            return self._modules()[0]
        if name == "mppt.battery":
            return self._modules()[1] or self.points("battery.W")
        for models, kind, offset, scale_offset in _POINTS[name]:
            for model in models:
                # Beyond the end of a short model lie another's registers.
                if model in self._models and max(offset, scale_offset) < 2 + self._models[model][1]:
                    return [self._point(model, kind, offset, scale_offset)]
        return []

    def _point(self, model: int, kind: str, offset: int, scale_offset: int) -> Point:
        start = self._models[model][0]
        point = Point(self._unit, 3, start + offset, kind)
        point.exponent_at = start + scale_offset if scale_offset else None
        point.block = start
        return point

    def _modules(self) -> tuple[list[Point], list[Point]]:
        """The strings, and the battery: a module that charges and one that discharges."""
        if _MPPT not in self._models:
            return [], []
        start, length = self._models[_MPPT]
        points, labels = [], []
        for index in range(min((length + 2 - _FIRST_MODULE) // _MODULE_SIZE, _MOST_MODULES)):
            offset = _FIRST_MODULE + index * _MODULE_SIZE
            point = self._point(_MPPT, "u16", offset + 11, 4)
            point.blank_is_zero = True
            points.append(point)
            words = self._read(start + offset + 1, 8)
            labels.append("".join(chr(w >> 8 & 127) + chr(w & 127) for w in words).lower())
        ours = [index for index, label in enumerate(labels) if "cha" in label]
        if not ours and len(points) >= 4 and not labels[-1].strip("\0 "):
            ours = [len(points) - 2, len(points) - 1]  # as Fronius orders them
            labels[-1] = "dis"
        for index in ours:
            points[index].scale = 1 if "dis" in labels[index] else -1
        strings = [point for index, point in enumerate(points) if index not in ours]
        return strings, [points[index] for index in ours]

    def _walk(self, address: int) -> None:
        for _ in range(_MOST_MODELS):
            header = self._read(address, 2) if address < _END else []
            if not header or header[0] in (0, _END):
                return
            if header[0] not in self._models and address + header[1] < _END:
                self._models[header[0]] = address, header[1]
            address += 2 + header[1]

    def _read(self, address: int, count: int) -> list[int]:
        try:
            return self._bus.read(self._unit, 3, address, count)
        except RefusedError as refusal:
            if refusal.is_absence():
                return []
            raise
