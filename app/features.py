"""Discovers modules by their conventional name, such as `routes`, in every feature's package."""

import os
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

_ROOT = Path(__file__).parent


def feature_modules(name: str) -> list[ModuleType]:
    """Import and return every module of this name in the package, in the order of their paths."""
    return [
        import_module(f"{package}.{name}")
        for package, files in _packages()
        if f"{name}.py" in files
    ]


@cache
def _packages() -> list[tuple[str, list[str]]]:
    """List each package's dotted name and its files."""
    found = [(Path(folder), files) for folder, _, files in os.walk(_ROOT) if "__init__.py" in files]
    return [
        (".".join(path.relative_to(_ROOT.parent).parts), files) for path, files in sorted(found)
    ]
