"""Lets a package offer names whose modules are imported only on first use."""

import sys
from collections.abc import Callable
from importlib import import_module


def attributes(
    package: str, modules: dict[str, str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`, given the module that holds each name."""
    namespace = vars(sys.modules[package])

    def get(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        namespace[name] = getattr(import_module(modules[name]), name)
        return namespace[name]

    return get, lambda: sorted({*namespace, *modules})
