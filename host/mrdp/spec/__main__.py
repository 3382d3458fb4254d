"""Regenerates the C headers from `shared_spec/`."""

from mrdp.paths import SOURCE_ROOT
from mrdp.spec.c_header import render
from mrdp.spec.source import DOCUMENTS

for document in DOCUMENTS:
    (SOURCE_ROOT / document["header"]).write_text(render(document), encoding="utf-8")
