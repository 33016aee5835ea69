"""The examples in the README, the docs and the docstrings give what they show."""

import doctest
from pathlib import Path

import pytest

import trussline.engine

ROOT = Path(__file__).parents[1]
PAGES = [
    page for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")) if ">>>" in page.read_text()
]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_a_page(page):
    assert doctest.testfile(str(page), module_relative=False).failed == 0


def test_the_engines_docstring():
    failed, attempted = doctest.testmod(trussline.engine)
    assert (failed, attempted > 0) == (0, True)
