"""`test --quick` names only tests that exist."""

from pathlib import Path


def test_each_path_of_the_quick_tier_exists():
    tests = Path(__file__).parent
    paths = (tests / "quick.txt").read_text().split()
    assert [path for path in paths if not (tests / path).exists()] == []
