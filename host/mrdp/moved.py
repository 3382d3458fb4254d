"""Keeps released module paths importable. An old path gives the same module object as the new."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED_MODULES = {
    "mrdp.bench.host": "mrdp.bench.plan_times",
    "mrdp.bench.meter": "mrdp.bench.step_counts",
    "mrdp.bench.rival": "mrdp.bench.emhass_controller",
    "mrdp.bench.run": "mrdp.bench.benchmark",
    "mrdp.device.boards": "mrdp.toolchain.boards",
    "mrdp.device.build": "mrdp.toolchain.build",
    "mrdp.device.child": "mrdp.toolchain.child",
    "mrdp.device.debugger": "mrdp.toolchain.debugger",
    "mrdp.device.emulator": "mrdp.toolchain.emulator",
    "mrdp.device.tools": "mrdp.toolchain.tools",
    "mrdp.device.upload": "mrdp.toolchain.upload",
    "mrdp.files.numbers": "mrdp.data.tables.numbers",
    "mrdp.files.options": "mrdp.data.options",
    "mrdp.files.prices": "mrdp.data.dated.price_file",
    "mrdp.files.spellings": "mrdp.data.tables.spellings",
    "mrdp.files.stamps": "mrdp.data.tables.stamps",
    "mrdp.files.text": "mrdp.data.tables.text",
    "mrdp.files.timeline": "mrdp.data.timeline",
    "mrdp.simulation.ledger": "mrdp.pricing.billing",
    "mrdp.simulation.provisions": "mrdp.provision.provisions",
    "mrdp.studies.runner": "mrdp.studies.dispatch",
    "mrdp.studies.study": "mrdp.studies.definition",
    "mrdp.studies.workers": "mrdp.studies.pools",
}
_EMPTIED_PACKAGES = ("mrdp.files",)


class MovedModules:
    """A finder and loader. It is last on `sys.meta_path`, so it sees only unresolved imports."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name in _EMPTIED_PACKAGES:
            return ModuleSpec(name, None, is_package=True)
        # Deriving from importlib.abc.Loader would add its imports to every start.
        return ModuleSpec(name, self) if name in MOVED_MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED_MODULES[module.__name__])


sys.meta_path.append(MovedModules())
