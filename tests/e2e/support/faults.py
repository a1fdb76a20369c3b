"""What the fault tests share: the shim that injects faults, and the size of the run."""

import fcntl
import os
import subprocess
from pathlib import Path

from support import ROOT

# scripts/faults sets these.
LONG = os.environ.get("RBNSD_FAULTS") == "long"
STRUCK = "the fault struck"


def seeds(short, long):
    given = os.environ.get("RBNSD_SEED")
    return [int(given)] if given else range(1, 1 + (long if LONG else short))


def tally(kind):
    """Counts a fault that was survived, for the summary of scripts/faults."""
    if path := os.environ.get("RBNSD_TALLY"):
        with open(path, "a") as file:
            print(kind, file=file)


def shim(*options):
    path = Path(os.environ["RBNSD_TEST_RUN"]) / f"shim{''.join(options)}.so"
    with open(f"{path}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            source = ROOT / "tests/faults/shim.c"
            subprocess.run(
                ["cc", "-shared", "-fPIC", "-D_GNU_SOURCE", *options, source, "-o", path], check=True
            )
    return path


def preload(*options):
    return {"LD_PRELOAD": shim(*options), "ASAN_OPTIONS": "exitcode=99:verify_asan_link_order=0"}


def spell(point, nth, action, cue):
    return f"{point} {nth} {action}" + (f"\n{cue}" if cue else "")


def fault(point, nth, action, cue=None):
    """The environment for one fault. tests/faults/shim.c has the points."""
    options = ["-DFAIL_ALLOCATIONS"] if point == "allocation" else []
    return preload(*options) | {"FAULT": spell(point, nth, action, cue)}


class Trap:
    """Faults for a daemon that is running already, if it was started with `environment`."""

    def __init__(self, path):
        self.path = path
        self.environment = preload() | {"FAULT_FILE": path}

    def set(self, point, nth, action, cue=None):
        """Counting starts once the log shows the cue."""
        draft = self.path.with_suffix(".draft")
        draft.write_text(spell(point, nth, action, cue))
        draft.rename(self.path)


class Clock:
    """The date as rbnsd reads it, when it is started with `environment`."""

    def __init__(self, folder):
        self.path = folder / "clock"
        self.path.write_bytes(bytes(100_000))
        self.environment = preload() | {"FAULT_CLOCK": self.path}

    def set(self, days_from_today):
        os.truncate(self.path, 100_000 + days_from_today)
