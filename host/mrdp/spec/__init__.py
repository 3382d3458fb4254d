"""Constants, enums and layouts from `shared_spec/`, the source that the C headers come from."""

from mrdp.spec.source import CONSTANTS, ENUMS, LAYOUTS, struct_format

__all__ = ["CONSTANTS", "ENUMS", "LAYOUTS", "struct_format"]
