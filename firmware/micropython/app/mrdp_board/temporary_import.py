"""Loads code only for as long as it is used, as the whole program does not fit the heap."""

import gc
import sys


class TemporaryImport:
    """A `with` block that unloads, as it ends, the modules that were first imported within it.

    Nothing else refers to them, as the bundler has moved each module out of its package.

    An object that is made within the block lies high in the heap. If it lasted, it would split the
    free space that the controller needs. So pass results out as small ints, or through a file.
    """

    def __enter__(self) -> None:
        gc.collect()
        self._loaded_before = list(sys.modules)

    def __exit__(self, *_: object) -> None:
        for name in list(sys.modules):
            if name not in self._loaded_before:
                del sys.modules[name]
        del self._loaded_before
        gc.collect()
