"""Reads JSON from a file that is too large for the heap.

A list or an object with many members stays in the file, and is parsed again as it is iterated over.
"""

import json

from mrdp.runtime.feeds.errors import FeedError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_MAX_MEMBERS_IN_MEMORY = 12
_MAX_DEPTH = 10
_PART_BYTES = 128
_LONGEST_TOKEN_BYTES = 512
_END = -1
_OBJECT, _LIST, _COMMA, _COLON, _QUOTE, _BACKSLASH = tuple(b'{[,:"\\')
_CLOSING = {_OBJECT: ord("}"), _LIST: ord("]")}
_SPACES, _AFTER_WORD = tuple(b" \t\r\n"), tuple(b" \t\r\n,:]}")


def load_json(file: "Any") -> "Any":
    """Checks the syntax of the whole file. It must stay open while the result is used."""
    scanner = _Scanner(file, 0)
    try:
        value = scanner.value()
        if scanner.peek() == _END:
            return value
    except ValueError:
        pass
    raise FeedError("its reply is not JSON")


class _LazyList(list):  # type: ignore[type-arg]
    def __init__(self, file: "Any", start: int, length: int) -> None:
        super().__init__()
        self._file, self._start, self._length = file, start, length

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> "Iterator[Any]":
        return (value for _, value in _Scanner(self._file, self._start).members())

    def __getitem__(self, wanted: "Any") -> "Any":
        return next(value for index, value in enumerate(self) if index == wanted)


class _LazyDict(dict):  # type: ignore[type-arg]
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


class _OpenContainer:
    """A list or an object whose closing bracket has not been reached yet."""

    def __init__(self, opening: int, start: int, names: "Iterator[str | None]") -> None:
        self._opening, self._start, self._names = opening, start, names
        self._members: list[tuple[Any, Any]] = []
        self._count = 0

    def next_member(self) -> bool:
        for name in self._names:
            self._name = name
            return True
        return False

    def add(self, value: "Any") -> None:
        self._count += 1
        if self._count <= _MAX_MEMBERS_IN_MEMORY:
            self._members.append((self._name, value))

    def finish(self, file: "Any") -> "Any":
        is_long = self._count > _MAX_MEMBERS_IN_MEMORY
        if self._opening == _OBJECT:
            return _LazyDict(file, self._start) if is_long else dict(self._members)
        if is_long:
            return _LazyList(file, self._start, self._count)
        return [value for _, value in self._members]


class _Scanner:
    """Each keeps its own position in the file, as two lists may be read side by side."""

    def __init__(self, file: "Any", start: int) -> None:
        self._file = file
        self._part, self._start, self._index = b"", start, 0

    def peek(self) -> int:
        """Skips white space, and returns the next byte without consuming it."""
        while (byte := self._byte()) in _SPACES:
            self._index += 1
        return byte

    def value(self) -> "Any":
        """It does not recurse: a reply can nest deeper than a Pico's stack."""
        stack: list[_OpenContainer] = []
        while True:
            if (delimiter := self.peek()) not in _CLOSING:
                value = json.loads(self._token())
            elif len(stack) == _MAX_DEPTH:
                raise ValueError
            else:
                container = _OpenContainer(delimiter, self._start + self._index, self._names())
                if container.next_member():
                    stack.append(container)
                    continue
                value = container.finish(self._file)
            while stack:
                stack[-1].add(value)
                if stack[-1].next_member():
                    break
                value = stack.pop().finish(self._file)
            else:
                return value

    def members(self) -> "Iterator[tuple[Any, Any]]":
        """The names and values of the object or list that starts here. A list has no names."""
        for name in self._names():
            yield name, self.value()

    def _names(self) -> "Iterator[str | None]":
        """Yields each member's name. The caller must consume the value before the next."""
        opening = self._consume()
        delimiter = self._consume() if self.peek() == _CLOSING[opening] else _COMMA
        while delimiter == _COMMA:
            name = None
            if opening == _OBJECT:
                name = json.loads(self._token())
                if not isinstance(name, str) or self._consume() != _COLON:
                    raise ValueError
            yield name
            delimiter = self._consume()
        if delimiter != _CLOSING[opening]:
            raise ValueError

    def _byte(self) -> int:
        if self._index >= len(self._part):
            self._start, self._index = self._file.seek(self._start + self._index), 0
            self._part = self._file.read(_PART_BYTES)
        return self._part[self._index] if self._part else _END

    def _consume(self) -> int:
        delimiter = self.peek()
        self._index += 1
        return delimiter

    def _token(self) -> str:
        """The text of a string, a number, `true`, `false` or `null`."""
        if self.peek() == _END:
            raise ValueError
        token = bytearray([self._consume()])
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
