"""What the end-to-end tests share. The fixtures are in conftest.py."""

import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]


def wait_for(condition, what, timeout=120):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} seconds for {what}"
        time.sleep(0.05)
    return result
