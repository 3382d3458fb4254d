"""Moves modules out of their packages, and imports them in an order that needs little stack.

`mrdp.runtime.loop` becomes `mrdp_loop`. Its name and its path are then shorter, and no package has
to be loaded. An entry point, which is a module that a script imports, stays where it is.
"""

import ast
from graphlib import TopologicalSorter

from mrdp.toolchain.bundle.minify.syntax import Modules, imported_modules

_PREFIX = "mrdp_"
_TAKEN = ("mrdp_board", "mrdp_core")


def flatten_modules(modules: Modules, entry_points: set[str]) -> dict[str, str]:
    """Returns each module's new name. One that no entry point leads to is left out."""
    needed, unread = set[str](), set(entry_points)
    while unread:
        needed |= unread
        unread = set[str]().union(*(imported_modules(modules[m], modules) for m in unread)) - needed
    new_names: dict[str, str] = {}
    for module in sorted(needed, key=lambda name: (name.count("."), name)):
        parts = module.split(".")
        choices = (_PREFIX + "_".join(parts[-count:]) for count in range(1, len(parts) + 1))
        flat = next(name for name in choices if name not in (*_TAKEN, *new_names.values()))
        new_names[module] = module if module in entry_points else flat

    dependencies = {module: _imported_at_load(modules[module], modules) for module in needed}
    imported_at_load = set[str]().union(*dependencies.values())
    for module in needed:
        tree = _ImportRewriter(new_names).visit(modules[module])
        if module not in imported_at_load:
            # One import inside another takes stack, of which a Pico has 8 KB. So a module that
            # starts a chain of imports loads all that it will need, from the leaves up.
            order = [new_names[each] for each in _leaves_first(module, dependencies)]
            tree.body[:0] = [ast.Import([ast.alias(name, "_preloaded")]) for name in order]
    return new_names


def _imported_at_load(tree: ast.Module, modules: Modules) -> list[str]:
    imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    return sorted(imported_modules(ast.Module(list(imports), []), modules))


def _leaves_first(module: str, dependencies: dict[str, list[str]]) -> list[str]:
    """All that loading a module loads, each after its own dependencies."""
    graph, unread = {}, [module]
    while unread:
        name = unread.pop()
        graph[name] = dependencies[name]
        unread += [each for each in graph[name] if each not in graph]
    return list(TopologicalSorter(graph).static_order())[:-1]


class _ImportRewriter(ast.NodeTransformer):
    def __init__(self, new_names: dict[str, str]) -> None:
        self._new_names = new_names

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        statements: list[ast.stmt] = []
        members = []
        for alias in node.names:
            if submodule := self._new_names.get(f"{node.module}.{alias.name}"):
                statements.append(ast.Import([ast.alias(submodule, alias.asname or alias.name)]))
            else:
                members.append(alias)
        if members:
            module = self._new_names.get(str(node.module), node.module)
            statements.append(ast.ImportFrom(module, members, 0))
        return statements

    def visit_Constant(self, node: ast.Constant) -> ast.Constant:
        if isinstance(node.value, str) and "." in node.value:
            node.value = self._new_names.get(node.value, node.value)
        return node
