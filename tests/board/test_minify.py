"""A minified program does what its source does, and code for which that is in doubt is refused."""

import ast
import subprocess
import sys

import pytest

from mrdp.toolchain.build_cache import write_files
from mrdp.toolchain.bundle.minify import minify
from mrdp.toolchain.bundle.minify.checks import UnsafeToMinifyError
from mrdp.toolchain.bundle.minify.syntax import names_in

NATIVE_NAMES = {"append", "count"}
PROGRAM = {
    "app.limits": """
DAY_MIN, OFFSET = 1440, -2
WEEK_MIN = 7 * DAY_MIN
LEVEL = 1
SHADOWED = 3
TOTAL = 0

def level():
    return LEVEL

def add(SHADOWED):
    global TOTAL
    TOTAL += SHADOWED
    return TOTAL

def only_for_the_computer():
    return "never called"
""",
    "app.base": """
class Base:
    def __init__(self):
        self._first, self.count = 1, 2

    def describe(self):
        return self._first, self.count, self.overridden()

    def overridden(self):
        return "base"
""",
    "app.middle": """
from app.base import Base as Parent

class Middle(Parent):
    def __init__(self):
        super().__init__()
        self._second, self._third, self._fourth = 3, 4, 5
""",
    "app.parts.base": """
from app.middle import Middle

class Leaf(Middle):
    def __init__(self):
        super().__init__()
        self._a, self._b, self._c, self._d, self._e, self._f, self.by_text = range(6, 13)

    def overridden(self):
        return self._a, self._f, self._second, self._third, self._fourth
""",
    "app.tagger": """
def tag(target):
    target.label = "tagged"
    return target
""",
    "app.late": "print('loaded by name')",
    "app.start": """
from app import limits
from app.limits import OFFSET, WEEK_MIN as WEEK, add
from app.parts.base import Leaf
from app.tagger import tag

def scaled(value, factor=2):
    return value * factor

def start():
    limits.LEVEL = 9
    leaf = tag(Leaf())
    print(WEEK, OFFSET**2, limits.DAY_MIN, limits.level(), add(5), add(6), f"{WEEK:06}")
    print(leaf.describe(), getattr(leaf, "by_text"), [1, 1].count(1))
    print(scaled(3, factor=5), dict(value=1))
    for name in ("app.late",):
        __import__(name)
""",
}
MAIN = "from app.start import start\nstart()"


def output_of(sources, folder):
    files = {f"{name.replace('.', '/')}.py": text.encode() for name, text in sources.items()}
    write_files(folder, files)
    return subprocess.check_output([sys.executable, "-c", MAIN], cwd=folder, text=True)


def test_a_minified_program_prints_what_its_source_does(tmp_path):
    minified = minify(PROGRAM, [MAIN], NATIVE_NAMES)
    printed = output_of(minified.sources, tmp_path / "minified")
    assert printed == output_of(PROGRAM, tmp_path / "source")
    assert printed.startswith("10080 4 1440 9 5 11 010080\n(1, 2, (6, 11, 3, 4, 5)) 12 2\n")
    text = "".join(minified.sources.values())
    for gone in ("WEEK", "describe", "Leaf", "_second", "never called", "app."):
        assert gone not in text
    assert "10080" in text  # WEEK was folded, not just renamed.
    assert "mrdp_parts_base app.parts.base\n" in minified.name_map


def test_messages_are_read_back_from_a_file(tmp_path):
    start = """
def start():
    "A docstring is not a message."
    power_w, name = 1234.5, "the grid"
    print("It has one plain m\N{LATIN SMALL LETTER E WITH ACUTE}ssage here.", "a-key")
    print(f"The {{{name}}} reads {power_w:.0f} W now.", f"A width stays in {power_w:{9}} the code")
"""
    reader = """
def read_message(offset):
    with open("messages.txt", "rb") as file:
        file.seek(offset)
        return file.readline()[:-1].decode()
"""
    program = {"app.start": start, "app.reader": reader}
    minified = minify(program, [MAIN], NATIVE_NAMES, "app.reader")
    write_files(tmp_path / "minified", {"messages.txt": minified.messages.encode()})
    printed = output_of(minified.sources, tmp_path / "minified")
    assert printed == output_of(program, tmp_path / "source")
    assert len(minified.messages.splitlines()) == 2
    assert "plain" not in minified.sources["app.start"]


def test_an_entry_point_loads_its_dependencies_from_the_leaves_up():
    start = minify(PROGRAM, [MAIN], NATIVE_NAMES).sources["app.start"]
    places = [start.index(f"import mrdp_{m} as") for m in ("base", "middle", "parts_base")]
    assert places == sorted(places)


def test_modules_that_share_no_class_share_their_short_names():
    sources = {f"app.m{n}": f"def f{n}(a{n}, b{n}): return a{n} + b{n}" for n in range(20)}
    sources["app.start"] = "".join(f"from app.m{n} import f{n}\nf{n}(1, 2)\n" for n in range(20))
    texts = minify(sources, ["import app.start"], set()).sources.values()
    names = set().union(*(names_in(ast.parse(text)) for text in texts))
    assert len({name for name in names if not name.startswith(("mrdp_", "app."))}) == 21  # of 61


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("getattr(thing, 'on_' + state)", "computes a name"),
        ("call(**settings)", r"passes \*\*"),
        ("thing.__dict__['key']", "uses __dict__"),
        ("try: thing.key\nexcept AttributeError: pass", "uses AttributeError"),
        ("from app.base import *", r"uses \*"),
        ("from . import base", "relative import"),
        ("import app.base", "from ... import"),
        ("__import__('app.' + name)", "computes a module's name"),
        ("class Child(make_base()): pass\nChild()", "no known class"),
    ],
)
def test_code_that_could_hide_a_use_of_a_name_is_refused(source, cause):
    with pytest.raises(UnsafeToMinifyError, match=f"app.start .*{cause}"):
        minify({"app.start": source}, [MAIN], set())
