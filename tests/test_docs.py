"""The manual is true: its examples run, and it leaves out no setting and no command."""

import os
import posixpath
import re
import shutil
from contextlib import closing

import pytest
from typer.main import get_command

from app.cli import cli
from app.settings import Settings
from tests.api import ADMIN_TOKEN
from tests.examples import Shell, blocks_of, commands_of, shows
from tests.reference import reference_file, unavailable
from tests.service import ROOT, environment_for

pytestmark = pytest.mark.slow

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
}
REFERENCE_FILES = (
    "azure-failures.csv",
    "azure-maintenance.csv",
    "bearingcage.csv",
    "bottling-line.xlsx",
    "carparts.csv",
    "chillers.csv",
    "circuit_breaker.csv",
    "excavators-cleaned.csv",
    "fan.csv",
    "heatexchanger.csv",
    "htw-failures-2016.csv",
    "htw-failures-2017.csv",
    "power_transformer.csv",
    "valveseat.csv",
)


@pytest.fixture
def shell(emptied_service, tmp_path):
    """A reader's shell, beside a service that holds an empty plant."""
    if not (shutil.which("bash") and shutil.which("curl")):
        unavailable("the examples need bash and curl")
    service = emptied_service()
    variables = {
        "API": f"{service.address}/api/v1",
        "TOKEN": ADMIN_TOKEN,
        "PYTHONPATH": os.fspath(ROOT),
        "COLUMNS": "200",
        "no_proxy": "*",
    }
    with closing(Shell(tmp_path, environment_for(service.database_url) | variables)) as shell:
        yield shell


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if blocks_of(page)])
def test_the_examples_of_a_page_run_as_shown(name, request, tmp_path, monkeypatch):
    blocks = blocks_of(PAGES[name])
    shutil.copytree(ROOT / "docs", tmp_path / "docs", ignore=shutil.ignore_patterns("*.md"))
    for file in REFERENCE_FILES:
        if any(file in block.text for block in blocks):
            shutil.copyfile(reference_file(file), tmp_path / file)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks:
        if block.language == "python":
            exec(compile("\n" * block.line + block.text, ROOT / name, "exec"), namespace)
        else:
            for command, expected in commands_of(block.text):
                request.getfixturevalue("shell").check(command, expected)


def _commands(command, words="cadenza"):
    if not hasattr(command, "commands"):
        return [words]
    named = command.commands.items()
    return [one for name, inner in named for one in _commands(inner, f"{words} {name}")]


def _unmentioned(names):
    manual = "\n".join(PAGES.values())
    return [name for name in names if not re.search(rf"\b{name}(?![\w-])", manual)]


def _links(name):
    """Each link as the file it names, from the project's root, and its anchor."""
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", PAGES[name]):
        file, _, anchor = link.partition("#")
        yield posixpath.normpath(f"{name}/../{file}") if file else name, anchor


def _anchors(name):
    headings = re.findall(r"^#+ (.+)$", PAGES.get(name, ""), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings)}


def test_every_link_leads_somewhere():
    broken = [
        (name, file, anchor)
        for name in PAGES
        for file, anchor in _links(name)
        if not (ROOT / file).exists() or anchor not in _anchors(file)
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    assert set(PAGES) - {file for file, _ in _links("README.md")} == {"README.md"}


def test_every_setting_is_in_the_manual():
    assert _unmentioned(f"CADENZA_{name.upper()}" for name in Settings.model_fields) == []


def test_every_command_is_in_the_manual():
    commands = _commands(get_command(cli))
    assert "cadenza token add" in commands
    assert _unmentioned(commands) == []


@pytest.mark.parametrize(
    ("expected", "holds"),
    [
        ('{"mttf": 411.7, "items": [{"id": 2}]}', True),
        ('{"mttf": 412, "code": "GB..."}', True),
        ('"code": "GB-1"', True),
        ('{"mttf": 411.6}', False),
        ('{"mttf": "411.68"}', False),
        ('{"code": "GB"}', False),
        ('{"items": []}', False),
        ('{"items": [{"id": 2}, {"id": 1}]}', False),
        ('{"items": [{"id": true}]}', False),
        ('{"next": null}', False),
        ("GB-2", False),
    ],
)
def test_shown_output_is_a_subset_to_the_digits_shown(expected, holds):
    output = '{"code": "GB-1", "mttf": 411.68, "items": [{"id": 1}, {"id": 2}]}'
    assert shows(output, expected) is holds


@pytest.mark.parametrize("command", ["api GET /nowhere", "false"])
def test_a_command_that_fails_in_silence_fails_its_page(shell, command):
    with pytest.raises(AssertionError, match="expected"):
        shell.check(command, "")
