"""What the passes ask of a syntax tree."""

import ast
from collections.abc import Container, Iterator, Mapping

Modules = Mapping[str, ast.Module]  # by their dotted names

NAME_FIELDS = ("id", "attr", "arg", "name", "asname")  # the fields of nodes that hold a name


def parse_without_types(source: str) -> ast.Module:
    """Leaves out annotations and `if TYPE_CHECKING:` blocks, which MicroPython never runs."""
    tree = ast.parse(source)
    for_types = ("TYPE_CHECKING =", "if TYPE_CHECKING:")
    tree.body = [node for node in tree.body if not ast.unparse(node).startswith(for_types)]
    for node in ast.walk(tree):
        if isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef):
            node.returns = None
        elif isinstance(node, ast.AnnAssign):
            node.annotation = ast.Constant(None)
    return tree


def names_in(tree: ast.AST) -> set[str]:
    """Every name that the code mentions."""
    found = (getattr(node, field, None) for node in ast.walk(tree) for field in NAME_FIELDS)
    return {name for name in found if name}


def bound_names(tree: ast.AST) -> Iterator[str]:
    """Each variable, parameter, function, class and import, once for every time it is bound."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.arg):
            yield node.arg
        elif isinstance(node, ast.alias):
            yield node.asname or node.name
        elif isinstance(name := getattr(node, "name", None), str):  # def, class or except
            yield name


def imported_modules(tree: ast.AST, known: Container[str]) -> set[str]:
    """The known modules that the code imports, or names in a string as for `__import__`."""
    found: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                found.add(submodule if submodule in known else str(node.module))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and "." in node.value:
            found.add(node.value)
    return {name for name in found if name in known}


def assignments(statement: ast.stmt) -> list[tuple[str, ast.expr]]:
    """The names and values of `A = 1` or `A, B = 1, 2`. Any other statement has none."""
    if not isinstance(statement, ast.Assign) or len(statement.targets) != 1:
        return []
    targets, values = statement.targets, [statement.value]
    if isinstance(targets[0], ast.Tuple) and isinstance(statement.value, ast.Tuple):
        targets, values = targets[0].elts, statement.value.elts
    names = [target.id for target in targets if isinstance(target, ast.Name)]
    return (
        list(zip(names, values, strict=True)) if len(names) == len(targets) == len(values) else []
    )
