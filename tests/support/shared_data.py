"""The real statistics and reference numbers, read in place beside the checkout."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared(*parts):
    """A path under the shared data. Without it the test skips, or fails when CI=true."""
    path = ROOT.joinpath(*parts)
    if not path.exists():
        reason = f"needs ../shared/data/{'/'.join(parts)}"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return path
