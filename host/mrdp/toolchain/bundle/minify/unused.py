"""Removes what a board never uses: code for the computer, folded constants, and imports of types.

No module may be imported only for its side effects.
"""

import ast

from mrdp.toolchain.bundle.minify.syntax import Modules, assignments

_LITERAL = (ast.Constant, ast.Tuple, ast.Load, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)
_PLAIN_DECORATORS = ("property", "staticmethod", "classmethod")  # Another may keep its function.


def remove_unused(modules: Modules, external_names: set[str]) -> None:
    """Repeats until nothing changes, as each removal may leave something else unused."""
    has_changed = True
    while has_changed:
        has_changed, exported = False, set(external_names)
        for node in (node for tree in modules.values() for node in ast.walk(tree)):
            if isinstance(node, ast.Attribute):
                exported.add(node.attr)
            elif isinstance(node, ast.ImportFrom):
                exported.update(alias.name for alias in node.names)
        for tree in modules.values():
            has_changed |= _prune(tree, exported)


def _prune(tree: ast.Module, exported: set[str]) -> bool:
    """Whether it removed anything. `exported` has the names that another module could reach."""
    nodes = list(ast.walk(tree))
    read = {n.id for n in nodes if isinstance(n, ast.Name) and not isinstance(n.ctx, ast.Store)}
    read |= {ast.unparse(n.target) for n in nodes if isinstance(n, ast.AugAssign)}
    used = read | exported
    for node in tree.body:
        # mypy's strict mode lets no module import a name from one that has only imported it.
        if isinstance(node, ast.ImportFrom):
            node.names = [each for each in node.names if (each.asname or each.name) in read]
    tree.body = [node for node in tree.body if not _is_unused(node, used)]
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            node.body = [each for each in node.body if not _is_unused(each, used)] or [ast.Pass()]
    return sum(1 for _ in ast.walk(tree)) != len(nodes)


def _is_unused(statement: ast.stmt, used: set[str]) -> bool:
    if isinstance(statement, ast.ImportFrom):
        return not statement.names
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        is_registered = any(
            ast.unparse(d) not in _PLAIN_DECORATORS for d in statement.decorator_list
        )
        return not (statement.name in used or statement.name.endswith("__") or is_registered)
    assigned = assignments(statement)
    return bool(assigned) and all(
        name not in used and all(isinstance(node, _LITERAL) for node in ast.walk(value))
        for name, value in assigned
    )
