"""Finds the modules that features have in common, such as `routes`, so that none is forgotten."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

_ROOT = Path(__file__).parent


def feature_modules(name: str) -> list[ModuleType]:
    paths = sorted(path.relative_to(_ROOT.parent) for path in _ROOT.rglob(f"{name}.py"))
    return [import_module(".".join(path.with_suffix("").parts)) for path in paths]
