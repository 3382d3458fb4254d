"""Shortens a module's private names before it is compiled for a board.

MicroPython keeps every distinct name in the heap for good. Modules that share the same few short
ones save a sixth of it. Functions keep theirs, so that a traceback can still be followed.
"""

import ast


def minified(source: str) -> str:
    """It does the same, if no module touches the private names of another."""
    tree = ast.parse(source)
    tree.body = [node for node in tree.body if not _is_for_types(node)]
    nodes = list(ast.walk(tree))
    kept = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    kept |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    # A subclass shares its objects with another module's class, so it takes other names.
    bases = {ast.unparse(b) for node in nodes if isinstance(node, ast.ClassDef) for b in node.bases}
    prefix = "_s" if bases - kept else "_b"
    short: dict[str, str] = {}

    def shortened(name: str) -> str:
        if not name.startswith("_") or name.endswith("_") or name in kept:
            return name
        return short.setdefault(name, f"{prefix}{len(short)}")

    for node in nodes:
        if isinstance(node, ast.Name):
            node.id = shortened(node.id)
        elif isinstance(node, ast.Attribute):
            node.attr = shortened(node.attr)
    return ast.unparse(tree)


def _is_for_types(node: ast.stmt) -> bool:
    return ast.unparse(node).startswith(("TYPE_CHECKING =", "if TYPE_CHECKING:"))
