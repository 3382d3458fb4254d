"""Reads JSON from a file, and leaves long lists and tables there until they are gone through."""

import json

from mrdp.runtime.feeds.errors import ReplyError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_MOST_MEMBERS = 12
_DEEPEST = 10
_PART_BYTES = 128
_LONGEST_TOKEN_BYTES = 512
_END = -1
_TABLE, _LIST, _COMMA, _COLON, _QUOTE, _BACKSLASH = tuple(b'{[,:"\\')
_CLOSING = {_TABLE: ord("}"), _LIST: ord("]")}
_SPACES, _AFTER_WORD = tuple(b" \t\r\n"), tuple(b" \t\r\n,:]}")


def document(file: "Any") -> "Any":
    """All of it is checked now."""
    scanner = _Scanner(file, 0)
    try:
        value = scanner.value()
        if scanner.mark() == _END:
            return value
    except ValueError:
        pass
    raise ReplyError("its reply is not JSON")


class _LongList(list):  # type: ignore[type-arg]
    def __init__(self, file: "Any", start: int, length: int) -> None:
        super().__init__()
        self._file, self._start, self._length = file, start, length

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> "Iterator[Any]":
        return (value for _, value in _Scanner(self._file, self._start).members())

    def __getitem__(self, place: "Any") -> "Any":
        return next(value for index, value in enumerate(self) if index == place)


class _LongTable(dict):  # type: ignore[type-arg]
    def __init__(self, file: "Any", start: int) -> None:
        super().__init__()
        self._file, self._start = file, start

    def __bool__(self) -> bool:
        return True

    def __contains__(self, key: object) -> bool:
        return any(name == key for name, _ in self.items())

    def __getitem__(self, key: str) -> "Any":
        return self.get(key)

    def get(self, key: str, default: "Any" = None) -> "Any":
        for name, value in self.items():
            if name == key:
                return value
        return default

    def items(self) -> "Any":
        return _Scanner(self._file, self._start).members()


class _Nest:
    """A list or a table that is being read."""

    def __init__(self, opening: int, start: int, names: "Iterator[str | None]") -> None:
        self._opening, self._start, self._names = opening, start, names
        self._held: list[tuple[Any, Any]] = []
        self._count = 0

    def goes_on(self) -> bool:
        for name in self._names:
            self._name = name
            return True
        return False

    def add(self, value: "Any") -> None:
        self._count += 1
        if self._count <= _MOST_MEMBERS:
            self._held.append((self._name, value))

    def whole(self, file: "Any") -> "Any":
        is_long = self._count > _MOST_MEMBERS
        if self._opening == _TABLE:
            return _LongTable(file, self._start) if is_long else dict(self._held)
        if is_long:
            return _LongList(file, self._start, self._count)
        return [value for _, value in self._held]


class _Scanner:
    """It has its own place in the file, as two columns are read side by side."""

    def __init__(self, file: "Any", start: int) -> None:
        self._file = file
        self._part, self._start, self._index = b"", start, 0

    def mark(self) -> int:
        """The next byte that is no space, which it does not pass."""
        while (byte := self._byte()) in _SPACES:
            self._index += 1
        return byte

    def value(self) -> "Any":
        """It does not recurse: a reply can nest deeper than a Pico's stack."""
        nests: list[_Nest] = []
        while True:
            if (mark := self.mark()) not in _CLOSING:
                value = json.loads(self._token())
            elif len(nests) == _DEEPEST:
                raise ValueError
            else:
                nest = _Nest(mark, self._start + self._index, self._names())
                if nest.goes_on():
                    nests.append(nest)
                    continue
                value = nest.whole(self._file)
            while nests:
                nests[-1].add(value)
                if nests[-1].goes_on():
                    break
                value = nests.pop().whole(self._file)
            else:
                return value

    def members(self) -> "Iterator[tuple[Any, Any]]":
        """Of the list or table that starts here. Those of a list have no name."""
        for name in self._names():
            yield name, self.value()

    def _names(self) -> "Iterator[str | None]":
        """After each, the member's value is to be passed."""
        opening = self._passed()
        mark = self._passed() if self.mark() == _CLOSING[opening] else _COMMA
        while mark == _COMMA:
            name = None
            if opening == _TABLE:
                name = json.loads(self._token())
                if not isinstance(name, str) or self._passed() != _COLON:
                    raise ValueError
            yield name
            mark = self._passed()
        if mark != _CLOSING[opening]:
            raise ValueError

    def _byte(self) -> int:
        if self._index >= len(self._part):
            self._start, self._index = self._file.seek(self._start + self._index), 0
            self._part = self._file.read(_PART_BYTES)
        return self._part[self._index] if self._part else _END

    def _passed(self) -> int:
        mark = self.mark()
        self._index += 1
        return mark

    def _token(self) -> str:
        """A string, a number or a word."""
        if self.mark() == _END:
            raise ValueError
        token = bytearray([self._passed()])
        is_text, is_escaped = token[0] == _QUOTE, False
        while (byte := self._byte()) != _END and (is_text or byte not in _AFTER_WORD):
            self._index += 1
            if len(token) == _LONGEST_TOKEN_BYTES:
                raise ValueError
            token.append(byte)
            if is_text and byte == _QUOTE and not is_escaped:
                break
            is_escaped = byte == _BACKSLASH and not is_escaped
        return bytes(token).decode()
