"""Finds the names that code uses as text, and refuses code whose use of names cannot be seen."""

import ast

from mrdp.toolchain.bundle.minify.syntax import names_in

_TAKE_A_NAME = {"getattr", "hasattr", "setattr", "delattr"}
_REFLECTION = {
    *("dir", "eval", "exec", "globals", "locals", "vars", "namedtuple", "AttributeError", "*"),
    *("__class__", "__dict__", "__getattr__", "__name__", "__setattr__", "__slots__"),
}


class UnsafeToMinifyError(Exception):
    """The code does something whose result could change if its names did."""


def check_module(module: str, tree: ast.Module) -> None:
    if found := names_in(tree) & _REFLECTION:
        raise UnsafeToMinifyError(f"{module} uses {min(found)}, which depends on names.")
    check_imports(module, tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.keyword) and node.arg is None:
            raise UnsafeToMinifyError(f"{module} passes ** in a call. Name each argument.")
        if isinstance(node, ast.ImportFrom) and node.level:
            raise UnsafeToMinifyError(f"{module} has a relative import. Give the full name.")
        if isinstance(node, ast.alias) and "." in node.name:
            raise UnsafeToMinifyError(f"{module} has `import {node.name}`. Use `from ... import`.")
        if (name := _name_argument(node)) and not isinstance(name, ast.Constant):
            raise UnsafeToMinifyError(f"{module} computes a name in {ast.unparse(node)}.")


def check_imports(module: str, tree: ast.Module) -> None:
    """A module's name must stand whole in one string, where it can be found."""
    for node in ast.walk(tree):
        if not (isinstance(node, ast.Call) and ast.unparse(node.func) == "__import__"):
            continue
        if not isinstance(node.args[0], ast.Constant | ast.Name):
            raise UnsafeToMinifyError(
                f"{module} computes a module's name in {ast.unparse(node)}. Write it out whole."
            )


def names_used_as_text(tree: ast.Module) -> set[str]:
    """Those given to `getattr` and its kin, and keywords, of which a callee may make dict keys."""
    names = {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword) and node.arg}
    arguments = map(_name_argument, ast.walk(tree))
    return names | {str(each.value) for each in arguments if isinstance(each, ast.Constant)}


def _name_argument(node: ast.AST) -> ast.expr | None:
    if isinstance(node, ast.Call) and ast.unparse(node.func) in _TAKE_A_NAME:
        return node.args[1]
    return None
