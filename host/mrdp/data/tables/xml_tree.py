"""An XML document, read within limits and without entities."""

import io
import re
import sys
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from mrdp.data.tables.input_files import InputFile
from mrdp.data.tables.sheet import MAX_NESTING, check_cells, too_deep
from mrdp.data.tables.text import read_text
from mrdp.errors import InputError

MAX_XML_CHARS = 128_000_000

# Its encoding no longer holds once the text is decoded.
_DECLARATION = re.compile(r"\A<\?xml[^>]*>")


def read_xml(source: InputFile, encoding: str | None) -> Element:
    """The root element. Tags lose their namespaces, on which exports do not agree."""
    text = read_text(source, encoding, MAX_XML_CHARS).lstrip()
    check_cells(source, text.count("<") // 2)
    events = iterparse(io.BytesIO(_DECLARATION.sub("", text).encode()), ("start", "end"))
    del text
    depth = 0
    try:
        for count, (event, element) in enumerate(events):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise too_deep(source)
            if event == "end":
                element.tag, element.tail = sys.intern(element.tag.rpartition("}")[2]), None
            check_cells(source, count // 2)
    except DefusedXmlException:
        raise InputError(
            f"{source} declares XML entities, which no export needs and which are not read."
        ) from None
    except ParseError as error:
        raise InputError(f"{source} is not valid XML: {error}. Export it again.") from None
    root: Element = element
    return root
