"""The firmware in process, on a NOR flash that can lose power in any erase or write."""

import ctypes
from dataclasses import dataclass

import numpy as np

from mrdp.device.device import Device
from mrdp.device.link import Reply
from mrdp.spec import CONSTANTS, ENUMS
from support.harness import STORE_BYTES

ERASED = 0xFFFF_FFFF
PAGE_WORDS = 256
WORDS = STORE_BYTES // 4

# The pages of stored format 1.
TABLE_PAGES = range(96)
PRICE_PAGES = range(96, 136)
HISTORY_PAGES = range(136, 180)
JOURNAL_PAGES = range(180, 208)

_LOG_LENGTH = 16384


class _Frame(ctypes.Structure):
    _fields_ = (
        ("crc", ctypes.c_uint32),
        ("body_bytes", ctypes.c_uint16),
        ("code", ctypes.c_uint8),
        ("sequence", ctypes.c_uint8),
        ("body", ctypes.c_uint8 * 256),
    )


@dataclass(frozen=True)
class Operation:
    is_erase: bool
    index: int  # Of the word, or of a page's first word.
    word: int

    @property
    def page(self):
        return self.index // PAGE_WORDS


@dataclass(frozen=True)
class Flash:
    words: np.ndarray
    writes: np.ndarray  # How often each word has been written since it was last erased.

    @classmethod
    def blank(cls):
        return cls(np.full(WORDS, ERASED, np.uint32), np.zeros(WORDS, np.uint8))

    def after(self, operation, reached=ERASED):
        """The flash after `operation`, if the power failed with only the `reached` bits done."""
        words, writes = self.words.copy(), self.writes.copy()
        if operation.is_erase:
            page = slice(operation.index, operation.index + PAGE_WORDS)
            words[page] |= reached
            if np.all(reached == ERASED):
                writes[page] = 0
        else:
            words[operation.index] &= operation.word | (ERASED ^ int(reached))
            writes[operation.index] += 1
        return Flash(words, writes)


def _partial_bit_masks(operation, rng):
    """Masks of the bits that an interrupted operation completed. The first is a random half."""
    if not operation.is_erase:
        cleared = ERASED ^ operation.word
        return [rng.integers(2**32), 0, cleared & (cleared - 1)]
    half, sparse = rng.integers(2**32, size=(2, PAGE_WORDS), dtype=np.uint32)
    front = np.where(np.arange(PAGE_WORDS) < rng.integers(1, PAGE_WORDS), ERASED, 0)
    front = front.astype(np.uint32)
    return [half, np.where(rng.random(PAGE_WORDS) < 0.02, sparse, 0), front, ~front]


def power_cut_states(flash, operations, rng, *, is_thorough=True):
    """Yields each operation with a flash that a power cut during it could leave.

    If `is_thorough`, it yields every kind of partial result and then the completed operation.
    Otherwise it yields one partial result for each operation.
    """
    for operation in operations:
        for reached in _partial_bit_masks(operation, rng)[: None if is_thorough else 1]:
            yield operation, flash.after(operation, reached)
        flash = flash.after(operation)
        if is_thorough:
            yield operation, flash


class InProcessFirmware:
    """The firmware as a shared library. `device` talks to it through `ask`, with no serial link.

    The C code has one set of globals, so use only one instance at a time.
    """

    def __init__(self, library):
        self._c = ctypes.CDLL(str(library))
        self._c.harness_store.restype = ctypes.POINTER(ctypes.c_uint32)
        self._c.harness_request.restype = ctypes.POINTER(_Frame)
        self._c.harness_request.argtypes = (ctypes.c_uint8, ctypes.c_char_p, ctypes.c_size_t)
        self.words = np.ctypeslib.as_array(self._c.harness_store(), (WORDS,))
        self.erases = self._variable("harness_erases", WORDS // PAGE_WORDS)
        self.erases[:] = 0
        self._writes = self._variable("harness_writes", WORDS, ctypes.c_uint8)
        self._log = self._variable("harness_log", 3 * _LOG_LENGTH).reshape(-1, 3)
        self._logged = self._variable("harness_operations")
        self._most_writes = self._variable("harness_most_writes")
        self.fail(erase=False, program=False)
        self.power_on(Flash.blank())
        self.device = Device(self)

    def ask(self, message, body=b"", patience_s=None):
        reply = self._c.harness_request(ENUMS["message"][message], body, len(body)).contents
        result = reply.code - CONSTANTS["REPLY_BIT"]
        return Reply(result, bytes(reply.body)[: reply.body_bytes], was_retried=False)

    def power_on(self, flash):
        self.words[:], self._writes[:] = flash.words, flash.writes
        self._most_writes[0] = flash.writes.max()
        self._c.app_init()

    def flash(self):
        return Flash(self.words.copy(), self._writes.copy())

    def fail(self, *, erase, program):
        self._variable("harness_erase_fails")[0] = erase
        self._variable("harness_program_fails")[0] = program

    def operations_of(self, action, *arguments):
        """Runs an action, and returns its erases and writes."""
        self._logged[0] = 0
        action(*arguments)
        assert self._logged[0] <= _LOG_LENGTH
        rows = self._log[: self._logged[0]].tolist()
        return [Operation(bool(is_erase), offset // 4, word) for is_erase, offset, word in rows]

    @property
    def most_writes(self):
        """The most writes that any word has had between two erases, since the power came on."""
        return int(self._most_writes[0])

    @property
    def history(self):
        """The bytes of the history's ring buffer."""
        first, end = HISTORY_PAGES.start * PAGE_WORDS, HISTORY_PAGES.stop * PAGE_WORDS
        return self.words[first:end].tobytes()

    def _variable(self, name, length=1, kind=ctypes.c_uint32):
        return np.ctypeslib.as_array((kind * length).in_dll(self._c, name))


def flash_of(store):
    return Flash(np.frombuffer(store, np.uint32), np.zeros(WORDS, np.uint8))
