"""Replaces names by a few short ones, which the modules share.

It needs no knowledge of types, as it keeps to three rules:

1. A name gets the same short name everywhere, be it a variable, a function or an attribute.
2. Two names get the same short name only if they cannot meet in one scope or on one object.
3. A name stays unless the modules define it and no other code knows it.
"""

import ast
import builtins
import itertools
import string
from collections import defaultdict
from collections.abc import Iterator

from mrdp.toolchain.bundle.minify.checks import UnsafeToMinifyError
from mrdp.toolchain.bundle.minify.syntax import NAME_FIELDS, Modules, bound_names, names_in

# A name that the interpreter already has in its flash takes no heap, so these are used first. They
# are members of its own modules, which it never looks up on another object.
_FREE_NAMES = """
    acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh degrees erf erfc exp expm1 fabs
    factorial floor fmod gamma isclose isfinite isinf isnan ldexp lgamma log10 log2 modf pi radians
    sin sinh sqrt tan tanh tau trunc phase polar rect
    EACCES EADDRINUSE EALREADY EBADF ECONNABORTED ECONNREFUSED ECONNRESET EEXIST EHOSTUNREACH
    EINPROGRESS EINVAL EIO EISDIR ENOBUFS ENODEV ENOENT ENOMEM ENOTCONN EOPNOTSUPP EPERM errorcode
    UINT8 UINT16 UINT32 UINT64 INT8 INT16 INT32 INT64 BFUINT8 BFUINT16 BFUINT32 BFINT8 BFINT16
    BFINT32 BF_LEN BF_POS FLOAT32 FLOAT64 PTR ARRAY VOID SHORT USHORT INT UINT LONG ULONG LONGLONG
    ULONGLONG BIG_ENDIAN LITTLE_ENDIAN NATIVE addressof bytes_at bytearray_at sizeof
    heapify heappop heappush getrandbits randint randrange uniform a2b_base64 b2a_base64 unhexlify
    heap_lock heap_unlock kbd_intr mem_info opt_level qstr_info schedule stack_use
""".split()  # noqa: SIM905


def shorten_names(modules: Modules, external_names: set[str]) -> dict[str, dict[str, str]]:
    """Returns each module's renamed functions and classes: their original names, by short name."""
    short_names = _choose(modules, _renamable(modules) - external_names, external_names)
    renamed = {}
    for module, tree in modules.items():
        defined = {n.name for n in ast.walk(tree) if isinstance(n, ast.FunctionDef | ast.ClassDef)}
        renamed[module] = {short_names[name]: name for name in defined & short_names.keys()}
        for node in ast.walk(tree):
            for field in NAME_FIELDS:
                if (name := getattr(node, field, "")) in short_names:
                    setattr(node, field, short_names[name])
            if isinstance(node, ast.Global | ast.Nonlocal):
                node.names = [short_names.get(name, name) for name in node.names]
    return renamed


def _renamable(modules: Modules) -> set[str]:
    defined, foreign = set[str](), {"self"}
    for tree in modules.values():
        defined.update(bound_names(tree))
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                defined.add(node.attr)
            elif isinstance(node, ast.Import) or (
                isinstance(node, ast.ImportFrom) and node.module not in modules
            ):
                foreign.update(alias.name for alias in node.names)
    # The last line of a traceback names the exception's class.
    return {name for name in defined - foreign if not name.endswith(("__", "Error"))}


def _choose(modules: Modules, names: set[str], external_names: set[str]) -> dict[str, str]:
    """Greedy graph colouring: no two names in one namespace may get the same short name."""
    namespaces = _namespaces(modules)
    # A local variable's name is not in the bytecode, so it can take a short name that is left over.
    stored = set[str]().union(*map(_names_in_bytecode, modules.values()))
    taken: dict[str | int, set[str]] = defaultdict(set)
    unavailable, short_names = (external_names - set(_FREE_NAMES)) | namespaces.keys(), {}
    for name in sorted(names, key=lambda name: (name not in stored, -len(namespaces[name]), name)):
        in_use = set[str]().union(*(taken[each] for each in namespaces[name]))
        short = next(each for each in _short_names() if not (each in in_use or each in unavailable))
        short_names[name] = short
        for each in namespaces[name]:
            taken[each].add(short)
    return short_names


def _namespaces(modules: Modules) -> dict[str, set[str | int]]:
    """For each name, the modules that mention it, and the groups whose objects may have it."""
    groups = _inheritance_groups(modules)
    namespaces: dict[str, set[str | int]] = defaultdict(set)
    for module, tree in modules.items():
        for name in names_in(tree):
            namespaces[name].add(module)
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                for name in _class_attributes(node):
                    namespaces[name].add(groups[module])
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                # Any object but `self` could be a module, or of any module's class.
                is_own = ast.unparse(node.value) == "self"
                namespaces[node.attr].update([groups[module]] if is_own else groups.values())
                namespaces[node.attr].update([] if is_own else modules)
    return namespaces


def _class_attributes(definition: ast.ClassDef) -> Iterator[str]:
    for node in definition.body:
        yield from [node.name] if isinstance(node, ast.FunctionDef) else bound_names(node)


def _names_in_bytecode(tree: ast.Module) -> set[str]:
    """Roughly: it only sets the order in which names are coloured."""
    nodes = ast.walk(tree)
    names = {getattr(node, field, "") for node in nodes for field in ("attr", "arg", "name")}
    return names.union(*(names_in(node) for node in tree.body if isinstance(node, ast.Assign)))


def _inheritance_groups(modules: Modules) -> dict[str, int]:
    """Numbers the modules. Those whose classes inherit from each other get the same number."""
    groups = {name: number for number, name in enumerate(modules)}
    classes = [
        (module, node)
        for module, tree in modules.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    ]
    for module, base in ((module, base) for module, node in classes for base in node.bases):
        aliases = (node for node in ast.walk(modules[module]) if isinstance(node, ast.alias))
        name = ast.unparse(base).rpartition(".")[2]
        name = next((alias.name for alias in aliases if alias.asname == name), name)
        definers = [definer for definer, node in classes if node.name == name]
        if not (definers or hasattr(builtins, name)):
            raise UnsafeToMinifyError(f"{module} inherits from {name}, which is no known class.")
        joined = {groups[each] for each in (module, *definers)}
        groups = {each: min(joined) if old in joined else old for each, old in groups.items()}
    return groups


def _short_names() -> Iterator[str]:
    yield from _FREE_NAMES
    for length in itertools.count(1):
        for letters in itertools.product(string.ascii_letters, repeat=length):
            yield "_" + "".join(letters)
