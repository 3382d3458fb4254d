"""Moves the messages for people out of the code and into a file, from which they are read on use.

MicroPython keeps every string of a loaded module in the heap, though most messages are never shown.
"""

import ast
import re

from mrdp.toolchain.bundle.minify.syntax import Modules

_READER = "read_message"
_MIN_LENGTH = 20
_PROSE = re.compile(r"[a-z]+ [a-z]+", re.IGNORECASE)  # Two words in a row


def extract_messages(modules: Modules, reader_module: str) -> str:
    """Returns the file's text, with a message on each line.

    `reader_module` defines `read_message(offset)`, which returns the line at a byte offset.
    """
    offsets: dict[str, int] = {}
    for name, tree in modules.items():
        extractor = _Extractor(offsets)
        if name != reader_module:
            for node in ast.walk(tree):
                if isinstance(node, ast.FunctionDef):
                    node.body = [extractor.visit(each) for each in node.body]
        if extractor.has_extracted:
            tree.body.insert(0, ast.ImportFrom(reader_module, [ast.alias(_READER)], 0))
    return "".join(text + "\n" for text in offsets)


class _Extractor(ast.NodeTransformer):
    def __init__(self, offsets: dict[str, int]) -> None:
        self.has_extracted = False
        self._offsets = offsets

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        is_docstring = isinstance(node.value, ast.Constant)
        return node if is_docstring else self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return (isinstance(node.value, str) and self._read_call(node.value)) or node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.expr:
        """An f-string becomes a call of `format`, as MicroPython's compiler would make it."""
        template, arguments = "", []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                spec = ast.unparse(part.format_spec)[2:-1] if part.format_spec else ""
                if part.conversion != -1 or "{" in spec:
                    return node
                template += f"{{:{spec}}}" if spec else "{}"
                arguments.append(part.value)
            elif isinstance(part, ast.Constant):
                template += str(part.value).replace("{", "{{").replace("}", "}}")
        call = self._read_call(template)
        return ast.Call(ast.Attribute(call, "format", ast.Load()), arguments, []) if call else node

    def _read_call(self, text: str) -> ast.expr | None:
        """None unless the text is a message."""
        if len(text) < _MIN_LENGTH or "\n" in text or not _PROSE.search(text):
            return None
        self.has_extracted = True
        end = sum(len(each.encode()) + 1 for each in self._offsets)
        offset = ast.Constant(self._offsets.setdefault(text, end))
        return ast.Call(ast.Name(_READER, ast.Load()), [offset], [])
