"""Runs every benchmark in turn, or those named, each in a process of its own.

python -m benchmarks [NAME ...]
"""

import os
import pkgutil
import platform
import sqlite3
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from app import __version__

_FOLDER = Path(__file__).parent
_HELPERS = {"__main__", "measure", "peers"}
_LIBRARIES = ("numpy", "scipy", "sqlalchemy", "psycopg", "fastapi", "uvicorn")
_PEERS = ("relife", "surpyval", "reliability", "lifelines", "simpy")


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _print_machine() -> None:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    print(f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()},", end="")
    print(f" load {os.getloadavg()[0]:.1f}.")
    versions = [f"Python {platform.python_version()}", f"SQLite {sqlite3.sqlite_version}"]
    for name in _LIBRARIES + _PEERS:
        with suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    print(f"Cadenza {__version__}, {', '.join(versions)}.\n")


def main() -> None:
    known = sorted({module.name for module in pkgutil.iter_modules([str(_FOLDER)])} - _HELPERS)
    names = sys.argv[1:] or known
    if unknown := [name for name in names if name not in known]:
        raise SystemExit(f"There is no benchmark {unknown[0]!r}; choose from {', '.join(known)}.")
    _print_machine()
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    failed = []
    for name in names:
        print(f"## {name}\n", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        if subprocess.run(command, cwd=_FOLDER.parent, env=one_thread).returncode:
            failed.append(name)
    if failed:
        raise SystemExit(f"Failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
