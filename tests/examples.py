"""Runs the examples in a page of the manual.

A `python` block is executed. In a `console` block each `$ ` line is a command, and the lines under
it are what it must print: a subset of its JSON, or text. In text, `...` stands for anything.
"""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

_FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_END = "\x1e"
_PATIENCE_SECONDS = 300
_FUNCTIONS = f"""
cadenza() {{ {shlex.quote(sys.executable)} -m app "$@"; }}
api() {{
  curl -sS -X "$1" "$API$2" -H "Authorization: Bearer $TOKEN" \\
    ${{3:+-H "Content-Type: application/json" -d "$3"}}
}}
"""


@dataclass(frozen=True)
class Block:
    language: str
    line: int
    text: str


def blocks_of(page):
    """The blocks that are run, in order."""
    return [
        Block(
            found[2], page.count("\n", 0, found.start(3)), re.sub(f"(?m)^{found[1]}", "", found[3])
        )
        for found in _FENCE.finditer(page)
        if found[2] in ("python", "console")
    ]


def commands_of(text):
    """Each command of a console block, with the output that is expected of it."""
    before, *parts = re.split(r"(?m)^\$ ", text)
    assert not before.strip(), f"a console block starts with `$ `, not with {before!r}"
    for part in parts:
        command, *rest = part.splitlines()
        while rest and _goes_on(command):
            command += "\n" + rest.pop(0)
        yield command, "\n".join(rest).strip()


def _goes_on(command):
    """It ends in a backslash, or inside quotes."""
    try:
        shlex.split(command, comments=True)
    except ValueError:
        return True
    return False


class Shell:
    """One bash for a whole page, so that variables last from one command to the next."""

    def __init__(self, folder, environment):
        self._errors = folder / ".stderr"
        self._bash = subprocess.Popen(
            ["bash"],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        )
        self._bash.stdin.write(_FUNCTIONS)

    def close(self):
        self._kill()
        self._bash.communicate()

    def _kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self._bash.pid, signal.SIGKILL)

    def check(self, command, expected):
        status, output = self._run(command)
        errors = self._errors.read_text(errors="replace")
        story = f"$ {command}\nexpected:\n{expected}\ngot:\n{output[:3000]}\n{errors[-3000:]}"
        if not expected:
            assert status == 0, story
            assert '"type":"about:blank"' not in output, story
        assert shows(output, expected) or shows(errors + output, expected), story

    def _run(self, command):
        quoted, errors = shlex.quote(command), shlex.quote(str(self._errors))
        self._bash.stdin.write(f'eval {quoted} </dev/null 2>{errors}; echo "{_END}$?"\n')
        self._bash.stdin.flush()
        watchdog = threading.Timer(_PATIENCE_SECONDS, self._kill)
        watchdog.start()
        try:
            output = ""
            for line in self._bash.stdout:
                text, end, status = line.partition(_END)
                output += text
                if end:
                    return int(status), output
        finally:
            watchdog.cancel()
        raise AssertionError(f"this command never ended, or ended its shell: {command}")


def shows(output, expected):
    try:
        wanted, got = (json.loads(text, parse_float=Decimal) for text in (expected, output))
    except ValueError:
        flat = " ".join(output.split())
        return all(_pattern(" ".join(line.split())).search(flat) for line in expected.splitlines())
    return _holds(got, wanted)


def _pattern(text):
    return re.compile(".*".join(map(re.escape, re.split(r"\.\.\.|…", text))), re.DOTALL)


def _holds(got, wanted):
    """Keys and list items may be left out, and a number need agree only to the digits shown."""
    match wanted, got:
        case dict(), dict():
            return all(key in got and _holds(got[key], value) for key, value in wanted.items())
        case [_, *_], list():
            rest = iter(got)
            return all(any(_holds(item, one) for item in rest) for one in wanted)
        case str(), str():
            return bool(_pattern(wanted).fullmatch(got))
        case (bool(), _) | (_, bool()):
            return got is wanted
        case int() | Decimal(), int() | Decimal():
            last_digit = Decimal(1).scaleb(Decimal(wanted).as_tuple().exponent)
            return abs(got - wanted) <= last_digit / 2
    return got == wanted
