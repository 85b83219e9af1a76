"""`python -m tests.contract` writes the API as it stands into the snapshot."""

import sys

from tests.contract.changes import breaking_changes
from tests.contract.snapshot import SNAPSHOT, current, stored, written

contract = current()
broken = breaking_changes(stored(), contract) if SNAPSHOT.exists() else []
if broken and sys.argv[1:] != ["--breaking"]:
    sys.exit("\n".join([*broken, "These would break callers. Pass --breaking to accept them."]))
SNAPSHOT.write_text(written(contract), encoding="utf-8")
