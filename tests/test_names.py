"""A public class name has one meaning in `app/`, so that a search for it finds one definition."""

import ast
from collections import defaultdict
from pathlib import Path

APP = Path(__file__).parents[1] / "app"

RELEASED_TWICE = {
    # A schema of the API and a public name of `app.reliability`: neither can be renamed.
    "Season": ["plant/calendars/schemas.py", "reliability/costs.py"],
}


def test_no_public_class_name_is_defined_twice():
    files = defaultdict(list)
    for path in sorted(APP.rglob("*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                files[node.name].append(path.relative_to(APP).as_posix())

    repeated = {name: paths for name, paths in files.items() if len(paths) > 1}
    assert repeated == RELEASED_TWICE
