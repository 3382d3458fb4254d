"""The links in the README and the docs resolve, and the README lists every page."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

CHECKOUT = Path(__file__).resolve().parents[1]
README = CHECKOUT / "README.md"
PAGES = sorted((CHECKOUT / "docs").rglob("*.md"))


def parse(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def links_in(page):
    """The file and the anchor that each relative link or image names."""
    for block in parse(page):
        for token in block.children or ():
            address = token.attrGet("href") or token.attrGet("src")
            if address and not (url := urlsplit(address)).scheme:
                file = page.parent / unquote(url.path) if url.path else page
                yield file.resolve(), unquote(url.fragment)


def anchors_in(page):
    """The anchor of each heading, as GitHub makes it. A repeated one gets -1, -2 and so on."""
    tokens, seen = parse(page), Counter()
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(token.content for token in heading.children)
            anchor = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def broken_links(page):
    links = set(links_in(page))
    files = {file for file, _ in links if file.exists()}
    anchors = {file: set(anchors_in(file)) for file in files if file.suffix == ".md"}
    return {
        (file, anchor)
        for file, anchor in links
        if file not in files or (anchor and anchor not in anchors.get(file, ()))
    }


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_every_relative_link_resolves(page):
    assert broken_links(page) == set()


def test_the_readme_links_to_every_page():
    assert set(PAGES) - {file for file, _ in links_in(README)} == set()


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path.resolve() / "page.md"
    page.write_text(
        "# `[pv]`, twice\n# `[pv]`, twice\n"
        "[a](#pv-twice) [b](page.md#pv-twice-1) [c](#pv) ![d](gone.png) `[e](code.md)`\n"
    )
    assert broken_links(page) == {(page, "pv"), (page.with_name("gone.png"), "")}
