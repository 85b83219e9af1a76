"""What each release left behind: a folder named after its version."""

import json
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from tests.service import ROOT

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Release:
    version: str

    @property
    def folder(self):
        return FOLDER / self.version

    @property
    def sqlite_file(self):
        return self.folder / "plant.db.gz"

    @property
    def backup(self):
        return self.folder / "backup.zip"

    @property
    def facts_file(self):
        """The digests of its migrations, and what it answered for each list of records."""
        return self.folder / "facts.json"

    @property
    def facts(self):
        return json.loads(self.facts_file.read_text(encoding="utf-8"))


def releases():
    return [Release(path.parent.name) for path in sorted(FOLDER.glob("*/facts.json"))]


def migration_digests():
    return {
        path.name: sha256(path.read_text(encoding="utf-8").encode()).hexdigest()
        for path in sorted((ROOT / "migrations" / "versions").glob("*.py"))
    }
