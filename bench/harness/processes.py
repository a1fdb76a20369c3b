"""Processes whose processor time and memory are measured."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
TICK_SECONDS = 0.01
PATIENCE_SECONDS = 1800

Command = Sequence[str | Path | int]


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def rbnsd(*arguments: str | Path | int, settings: dict[str, Any] | None = None) -> Command:
    options = [f"--set={name}={value}" for name, value in (settings or {}).items()]
    return [os.environ["RBNSD_PROGRAM"], *arguments, *options]


def output(command: Command) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(done.args)} failed:\n{done.stderr}")
    return done.stdout


def cpu_seconds(pid: int) -> float:
    return time.clock_gettime(~pid << 3 | 2)  # the id that clock_getcpuclockid(3) gives on Linux


@dataclass
class Memory:
    """Peaks in MiB. Mapped pages belong to the page cache, which the kernel can take back."""

    anonymous_mib: float = 0
    mapped_mib: float = 0

    def sample(self, pid: int) -> None:
        _, resident, mapped = map(int, Path(f"/proc/{pid}/statm").read_text().split()[:3])
        page_mib = os.sysconf("SC_PAGE_SIZE") / 2**20
        self.anonymous_mib = max(self.anonymous_mib, (resident - mapped) * page_mib)
        self.mapped_mib = max(self.mapped_mib, mapped * page_mib)


class Service:
    """A process that runs until it is stopped, with its output in a file."""

    def __init__(self, command: Command, log: Path) -> None:
        self.log = log
        self.memory = Memory()
        with log.open("w") as file:
            self.process = subprocess.Popen([str(word) for word in command], stdout=file, stderr=file)
        self.pid = self.process.pid

    def wait_until(self, condition: Callable[[], object], every_seconds: float = TICK_SECONDS) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise SystemExit(f"gave up on {self.log}:\n{self.log.read_text()[-3000:]}")
            self.memory.sample(self.pid)
            time.sleep(every_seconds)

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(60)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def timed(command: Command) -> tuple[dict[str, float], Any]:
    """Runs a command to its end. Returns what it cost, and the JSON that it printed."""
    memory = Memory()
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as errors:
        started = time.monotonic()
        process = subprocess.Popen([str(word) for word in command], stdout=printed, stderr=errors)
        while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            memory.sample(process.pid)
            time.sleep(TICK_SECONDS)
        cost = {
            "seconds": time.monotonic() - started,
            "cpu_seconds": cpu_seconds(process.pid),
            **vars(memory),
        }
        printed.seek(0)
        errors.seek(0)
        if process.wait():
            raise SystemExit(f"{command} failed:\n{errors.read().decode()}")
        return cost, json.load(printed)
