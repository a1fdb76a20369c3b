"""Many quarters in one process, which must hold no more at the end than it did early on."""

import ctypes
import re
from pathlib import Path

from support.faults import LONG, tally
from support.story import Story

YEARS = 30 if LONG else 3
ENDS = ("03-31", "06-30", "09-30", "12-31")


class EnvironmentInfo(ctypes.Structure):
    _fields_ = (("sizes", ctypes.c_size_t * 4), ("most_readers", ctypes.c_uint), ("readers", ctypes.c_uint))


def reader_slots(store):
    """The most that were ever in use at once."""
    lmdb, environment, info = ctypes.CDLL("liblmdb.so.0"), ctypes.c_void_p(), EnvironmentInfo()
    read_only = 0x20000
    assert lmdb.mdb_env_create(ctypes.byref(environment)) == 0
    assert lmdb.mdb_env_open(environment, bytes(store), read_only, 0) == 0
    assert lmdb.mdb_env_info(environment, ctypes.byref(info)) == 0
    lmdb.mdb_env_close(environment)
    return info.readers


def holdings(daemon):
    process = Path(f"/proc/{daemon.process.pid}")
    return {
        "KiB": int(re.search(r"RssAnon:\s*(\d+)", (process / "status").read_text())[1]),
        "descriptors": len(list((process / "fd").iterdir())),
        "threads": len(list((process / "task").iterdir())),
        "reader slots": reader_slots(daemon.store),
    }


def test_memory_descriptors_and_reader_slots_stay_flat(rbnsd, broker, simulated, tmp_path):
    years = range(2020 - YEARS, 2020)
    path = simulated(
        suffix=".jsonl", claims=200 * (YEARS + 4), years=YEARS + 4, start=f"{years[0] - 4}-01-01"
    )
    story = Story(rbnsd, broker, path, "xgb", [f"{year}-{end}" for year in years for end in ENDS])
    daemon = story.begin(tmp_path)
    daemon.settings["model.sample_claims"] = 1000  # reached early, as a large portfolio would reach its own
    daemon.start()
    readings = []
    while daemon.untold:
        daemon.play()
        for route in ("claims", "alerts", "valuations", "models"):
            daemon.get(f"api/v1/{route}")
        readings.append(holdings(daemon))

    quarter = len(readings) // 4
    early, late = readings[quarter : 2 * quarter], readings[-quarter:]
    slack = {"KiB": 6000, "descriptors": 2, "threads": 1, "reader slots": 2}
    for name, more in slack.items():
        first, last = (sorted(reading[name] for reading in part)[quarter // 2] for part in (early, late))
        tally(f"soak: {name} from {first} to {last}, in {len(readings)} quarters")
        assert last <= first + more, (name, [reading[name] for reading in readings])
    daemon.outcome()
    daemon.stop()
