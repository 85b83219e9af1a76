"""The worked example in CONTRIBUTING.md gives a working field, when followed in a copy."""

import gzip
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import closing
from textwrap import dedent, indent

import pytest

from app import __version__
from tests.examples import Shell
from tests.reference import unavailable
from tests.service import ROOT, environment_for

pytestmark = pytest.mark.slow

_COPIED = "Makefile alembic.ini pyproject.toml requirements.txt app migrations tests"
_USE_THE_FIELD = """
from tests.plants import own_plant
from tests.web.visitor import Visitor

with own_plant("sqlite:///plant.db") as (api, _):
    assert {store["address"] for store in api.items("/stores")} == {None}
    van = api.make("/stores", code="NEW", name="Van", address="Via Roma 1")
    assert api.amend(f"/stores/{van['id']}", address="Via Po 2")["address"] == "Via Po 2"
    assert "Via Po 2" in api.get("/exports/stores").text
    form = Visitor(api, language="it").as_role("planner").open("/records/stores/new")
    assert "address" in form.all("input", "name") and "Indirizzo" in form.text
"""


def _steps():
    """List the example's numbered steps, each as its text and its block of code."""
    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    section = guide.partition("## Adding a field")[2].partition("\n## ")[0]
    found = re.findall(r"(?ms)^\d\. (.*?)^   ```text\n(.*?)^   ```$", section)
    return [(text, dedent(code)) for text, code in found]


def _copy_checkout(folder):
    """Copy the source, with a `.venv` that stands for the environment of this test."""
    for name in _COPIED.split():
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name)
        else:
            shutil.copy2(ROOT / name, folder)
    (folder / ".venv/bin").mkdir(parents=True)
    for program, options in (("python", ""), ("alembic", "-m alembic")):
        script = folder / ".venv/bin" / program
        script.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {options} "$@"\n')
        script.chmod(0o755)
    for marker in ("pyvenv.cfg", ".installed"):
        (folder / ".venv" / marker).touch()


def _add_to_class(path, name, code):
    """Put lines at the end of a class."""
    source = path.read_text(encoding="utf-8")
    end = re.search(rf"(?ms)^class {name}\(.*?\n(?=\n\n|\Z)", source).end()
    path.write_text(source[:end] + indent(code, "    ") + source[end:], encoding="utf-8")


def test_a_field_is_added_as_the_guide_says(tmp_path):
    if not (shutil.which("bash") and shutil.which("make")):
        unavailable("the example needs bash and make")
    _copy_checkout(tmp_path)
    kept = tmp_path / "tests/releases" / __version__
    (before,) = kept.glob("*.db.gz")
    (tmp_path / "plant.db").write_bytes(gzip.decompress(before.read_bytes()))
    shutil.rmtree(kept)  # as the guide says to, for a version that is not released
    environment = environment_for("") | {"PYTHONPATH": os.fspath(tmp_path)}

    with closing(Shell(tmp_path, environment)) as shell:
        for text, code in _steps():
            if edit := re.search(r"to `(\w+)` in `([\w/]+\.py)`", text):
                _add_to_class(tmp_path / edit[2], edit[1], code)
            else:
                for command in code.splitlines():
                    shell.check(command, "")

    (migration,) = (tmp_path / "migrations/versions").glob("*add_an_address_to_stores.py")
    assert migration.read_text().count("add_column") == 1
    assert migration.name in (kept / "facts.json").read_text()
    used = subprocess.run(
        [sys.executable, "-c", _USE_THE_FIELD],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert used.returncode == 0, used.stderr
