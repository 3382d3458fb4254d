"""Where the firmware sources, the spec and built files are."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

# A wheel carries its own copy of the sources; a checkout has them beside the package.
INSTALLED = (_PACKAGE / "_bundled").is_dir()
SOURCE_ROOT = _PACKAGE / "_bundled" if INSTALLED else _PACKAGE.parent.parent
FIRMWARE = SOURCE_ROOT / "firmware"
SPEC = SOURCE_ROOT / "shared_spec"
DRIVERS = _PACKAGE / "live" / "drivers"


def cache_folder() -> Path:
    """A folder for built files, which is safe to delete."""
    if chosen := os.environ.get("MRDP_CACHE"):
        return Path(chosen).resolve()
    if not INSTALLED:
        return SOURCE_ROOT / ".cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mrdp"
