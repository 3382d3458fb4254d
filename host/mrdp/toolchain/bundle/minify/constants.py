"""Replaces each use of a whole-number constant by its value, across a board's modules.

On MicroPython a constant takes heap for its name, and for an entry in each module that defines or
imports it. A literal takes only a few bytes of bytecode.
"""

import ast
from collections import Counter
from collections.abc import Mapping

from mrdp.toolchain.bundle.minify.syntax import Modules, assignments, bound_names

_SMALL_INT_LIMIT = 1 << 30  # A larger number is an object on the heap.
_ARITHMETIC = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)


def fold_constants(modules: Modules) -> None:
    """A constant is a name that a module binds only once, at its top level, to a small integer.

    Its definition and its imports stay, for the next pass to remove if nothing else uses them.
    """
    attributes = [
        node
        for tree in modules.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
    ]
    assigned = {node.attr for node in attributes if not isinstance(node.ctx, ast.Load)}
    folders = {name: _Folder(tree, assigned) for name, tree in modules.items()}
    # One module's constant may be computed from another's, so repeat until no more are found.
    while sum(folder.find_constants(folders) for folder in folders.values()):
        pass
    for name, folder in folders.items():
        folder.visit(modules[name])


class _Folder(ast.NodeTransformer):
    """Folds one module."""

    def __init__(self, tree: ast.Module, variable_names: set[str]) -> None:
        self.values: dict[str, int] = {}
        self._tree = tree
        counts = Counter(bound_names(tree))
        self._candidates = {name for name in counts if counts[name] == 1} - variable_names

    def find_constants(self, folders: Mapping[str, "_Folder"]) -> int:
        """Returns how many more it has found."""
        found: dict[str, object] = {}
        for node in ast.walk(self._tree):
            if isinstance(node, ast.ImportFrom) and node.module and node.module in folders:
                exported = folders[node.module].values
                found |= {each.asname or each.name: exported.get(each.name) for each in node.names}
        for statement in self._tree.body:
            found |= {name: self._evaluate(value) for name, value in assignments(statement)}
        count = len(self.values)
        for name, value in found.items():
            if name in self._candidates and type(value) is int and abs(value) < _SMALL_INT_LIMIT:
                self.values[name] = value
        return len(self.values) - count

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if not isinstance(node.ctx, ast.Load) or node.id not in self.values:
            return node
        # Parsed from text, a negative number gets the brackets that `(-2) ** 2` needs.
        return ast.parse(str(self.values[node.id]), mode="eval").body

    def _evaluate(self, expression: ast.expr) -> object:
        """Its value, or None unless it is arithmetic on whole numbers and known constants."""
        for node in ast.walk(expression):
            is_known = isinstance(node, ast.Name) and node.id in self.values
            if not (is_known or isinstance(node, (*_ARITHMETIC, ast.Load))):
                return None
        return eval(ast.unparse(expression), {"__builtins__": {}}, self.values)
