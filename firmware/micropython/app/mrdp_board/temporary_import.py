"""Code that is seldom used is borrowed from the flash, as it does not all fit the heap at once."""

import gc
import sys


class TemporaryImport:
    """Forgets, as it ends, the modules that were first imported within it.

    An object that is made within it lies high in the heap. One that lasts would split the room
    that the controller needs, so results come out as small ints, or by way of a file.
    """

    def __enter__(self) -> None:
        gc.collect()
        self._before = list(sys.modules)

    def __exit__(self, *_: object) -> None:
        for name in [name for name in sys.modules if name not in self._before]:
            package, _dot, child = name.rpartition(".")
            if package in sys.modules:
                delattr(sys.modules[package], child)
            del sys.modules[name]
        del self._before
        gc.collect()
