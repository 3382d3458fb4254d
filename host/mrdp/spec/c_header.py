"""Writes a spec file as a C header."""

from pathlib import PurePosixPath

from mrdp.spec.source import DOCUMENTS, LAYOUTS, Document, members, split_type

_PREFIXES: dict[str, str] = {
    name: document["prefix"]
    for document in DOCUMENTS
    for section in ("constants", "structs")
    for name in document[section]
}


def render(document: Document) -> str:
    """The text of one spec file's header."""
    prefix: str = document["prefix"]
    guard = PurePosixPath(document["header"]).name.upper().replace(".", "_")
    earlier = DOCUMENTS[: DOCUMENTS.index(document)]
    lines = [
        f"/* {document['purpose']} Generated from shared_spec/: do not edit. */",
        "/* clang-format off */",
        f"#ifndef {guard}",
        f"#define {guard}",
        "",
        "#include <stdint.h>",
        *(f'#include "{PurePosixPath(other["header"]).name}"' for other in earlier),
        "",
        *_commented(
            [
                (f"#define {prefix.upper()}_{name} {_number(value)}", meaning)
                for name, (value, meaning) in document["constants"].items()
            ]
        ),
    ]
    for name, enum in document["enums"].items():
        rows = [
            (f"    {prefix.upper()}_{member} = {value},", meaning)
            for member, (value, meaning) in members(enum).items()
        ]
        lines += _typedef("enum", f"{prefix}_{name}", enum["doc"], rows)
    for name, struct in document["structs"].items():
        rows = [(_field(declared, field), meaning) for declared, field, meaning in struct["fields"]]
        lines += _typedef("struct", f"{prefix}_{name}", struct["doc"], rows)
    lines += [
        "",
        "/* The host packs these with no padding. */",
        "#ifndef __cplusplus",
        *(
            f'_Static_assert(sizeof({prefix}_{name}) == {LAYOUTS[name].itemsize}, "padding");'
            for name in document["structs"]
        ),
        "#endif",
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"


def _number(value: int) -> str:
    is_bit_pattern = value > 0xFF00 and value % 1000 != 0
    return f"0x{value:X}" if is_bit_pattern else str(value)


def _field(declared: str, name: str) -> str:
    base, sizes = split_type(declared)
    scalar = f"{'uint' if base[0] == 'u' else 'int'}{base[1:]}_t"
    c_type = f"{_PREFIXES[base]}_{base}" if base in LAYOUTS else scalar
    bounds = (size if size.isdigit() else f"{_PREFIXES[size].upper()}_{size}" for size in sizes)
    return f"    {c_type} {name}{''.join(f'[{bound}]' for bound in bounds)};"


def _typedef(kind: str, name: str, doc: str, rows: list[tuple[str, str]]) -> list[str]:
    return ["", f"/* {doc} */", f"typedef {kind} {{", *_commented(rows), f"}} {name};"]


def _commented(rows: list[tuple[str, str]]) -> list[str]:
    width = max((len(code) for code, meaning in rows if meaning), default=0)
    return [f"{code:{width}} /* {meaning} */" if meaning else code for code, meaning in rows]
