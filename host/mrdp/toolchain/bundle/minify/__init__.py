"""Makes a board's Python take less heap, without changing what it does.

MicroPython keeps every distinct name and string, and three strings for each module, in the heap for
as long as it runs. Five passes over the whole program cut that down: `constants`, `messages`,
`unused`, `modules` and `names`. They rely on seeing every use of a name in the program's text, so
`checks` refuses code that could hide one.
"""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mrdp.toolchain.bundle.minify.checks import check_imports, check_module, names_used_as_text
from mrdp.toolchain.bundle.minify.constants import fold_constants
from mrdp.toolchain.bundle.minify.messages import extract_messages
from mrdp.toolchain.bundle.minify.modules import flatten_modules
from mrdp.toolchain.bundle.minify.names import shorten_names
from mrdp.toolchain.bundle.minify.syntax import imported_modules, names_in, parse_without_types
from mrdp.toolchain.bundle.minify.unused import remove_unused


@dataclass(frozen=True)
class Minified:
    """`sources` has each module's text, by its new name.

    `name_map` has, for each module, a line with its new and its original name. A line follows for
    each function and class of that module, with its short and its original name. A traceback's
    frames show no other names. `messages` has the texts that were taken out of the code.
    """

    sources: dict[str, str]
    name_map: str
    messages: str


def minify(
    sources: Mapping[str, str],
    scripts: Iterable[str],
    native_names: set[str],
    message_reader: str | None = None,
) -> Minified:
    """`sources` has each module's text, by its dotted name.

    `scripts` are the texts of the programs that import them, which are not changed.
    `native_names` are all the names that the interpreter's C code offers to Python, or calls.
    `message_reader` is the module that reads messages back. Without one, they stay in the code.
    """
    modules = {name: parse_without_types(text) for name, text in sources.items()}
    external_names, entry_points = set(native_names), set[str]()
    for script in map(parse_without_types, scripts):
        check_imports("A script", script)
        external_names |= names_in(script) | names_used_as_text(script)
        entry_points |= imported_modules(script, modules)
    for name, tree in modules.items():
        check_module(name, tree)
        external_names |= names_used_as_text(tree)

    fold_constants(modules)
    messages = extract_messages(modules, message_reader) if message_reader else ""
    remove_unused(modules, external_names)
    new_names = flatten_modules(modules, entry_points)
    modules = {new_name: modules[module] for module, new_name in new_names.items()}
    renamed = shorten_names(modules, external_names)

    lines = []
    for module, new_name in new_names.items():
        lines.append(f"{new_name} {module}\n")
        lines += [f"{short} {name}\n" for short, name in sorted(renamed[new_name].items())]
    texts = {name: ast.unparse(tree) for name, tree in modules.items()}
    return Minified(texts, "".join(lines), messages)
