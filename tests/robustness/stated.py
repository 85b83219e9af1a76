"""The figures that docs/limits.md states, and which of them a test has claimed."""

import re

import pytest

from tests.service import ROOT

_ROW = re.compile(r"(?m)^\| ([^|]+) \| ([\d,e]+) \|")
STATED = {
    what: int(float(figure.replace(",", "")))
    for what, figure in _ROW.findall((ROOT / "docs/limits.md").read_text(encoding="utf-8"))
}
TESTED = set()


def at_limit(what):
    """Give a test the figure of this row as `most`, and count the row as tested."""
    TESTED.add(what)
    return pytest.mark.parametrize("most", [STATED[what]])
