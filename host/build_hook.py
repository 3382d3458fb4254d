"""Compiles the core into a wheel, which then needs no compiler where it is installed."""

import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileCore(BuildHookInterface[Any]):
    """Without a compiler the wheel has sources alone, and compiles them on first use."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        sys.path.insert(0, str(Path(self.root, "host")))
        from mrdp.errors import DeviceError
        from mrdp.toolchain.host_library import FLAGS, compile_core

        try:
            library = compile_core(*FLAGS, folder=Path(self._scratch.name))
        except DeviceError as error:
            self.app.display_warning(f"This wheel will not carry the compiled core. {error}")
            return
        build_data["force_include"][str(library)] = f"mrdp/_bundled/core/{library.name}"
        # It is loaded by ctypes, so any Python 3 will do.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(tag=f"py3-none-{platform}", pure_python=False)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
