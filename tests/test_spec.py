"""The C headers and Python read one spec."""

import pytest

from mrdp.paths import SOURCE_ROOT
from mrdp.spec.c_header import render
from mrdp.spec.source import DOCUMENTS


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda document: document["prefix"])
def test_the_committed_header_is_what_the_spec_generates(document):
    committed = (SOURCE_ROOT / document["header"]).read_text(encoding="utf-8")
    assert committed == render(document), "run `python -m mrdp.spec`"
