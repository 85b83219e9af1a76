"""Access to the public data sets, which are not part of the repository."""

import os
from pathlib import Path

import pytest

NO_REFERENCE_DATA = "CADENZA_REFERENCE_DATA is unset"


def unavailable(reason):
    """Skip for want of something on this machine; in CI, fail."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def reference_file(name):
    folder = os.environ.get("CADENZA_REFERENCE_DATA")
    if not folder:
        pytest.skip(NO_REFERENCE_DATA)
    return Path(folder).resolve() / name
