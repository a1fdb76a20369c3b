"""Runs the binary as a user would."""

import csv
import io
import json
import os
import shlex
import subprocess
from contextlib import suppress
from decimal import Decimal

# Sanitizers exit with 1 unless told otherwise, which a test could take for a failure that it expects.
SANITIZER_EXIT = 99
ENVIRONMENT = {
    "ASAN_OPTIONS": f"exitcode={SANITIZER_EXIT}",
    "UBSAN_OPTIONS": f"exitcode={SANITIZER_EXIT}:print_stacktrace=1",
    "TSAN_OPTIONS": f"exitcode={SANITIZER_EXIT}",
    # Tests run side by side, and idle threads that spin would starve the others.
    "OMP_WAIT_POLICY": "passive",
    "OPENBLAS_NUM_THREADS": "1",
}


def parse_json(text):
    """Numbers with a fraction become Decimal, so that money compares exactly."""
    return json.loads(text, parse_float=Decimal)


def parse_json_lines(text):
    return [parse_json(line) for line in text.split("\n") if line]


def parse_csv(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def spell_setting(value):
    return str(value).lower() if isinstance(value, bool) else value


class Program:
    """Arguments may be paths or numbers. `settings` is a dictionary, passed with --set."""

    def __init__(self, path):
        self.path = path
        self.started = []

    def command(self, *arguments, settings=None):
        words = [str(word) for word in (self.path, *arguments)]
        for name, value in (settings or {}).items():
            words += ["--set", f"{name}={spell_setting(value)}"]
        return words

    def __call__(self, *arguments, settings=None, status=0, env=None, **options):
        """Runs to the end and checks the exit status, unless that is None. Options go to subprocess.run."""
        command = self.command(*arguments, settings=settings)
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", "timeout": 300}
        result = subprocess.run(command, env=environment(env), check=False, **(defaults | options))
        allowed = (0, 1, 2) if status is None else (status,)
        assert result.returncode in allowed, (
            f"exit {result.returncode}: {shlex.join(command)}\n{result.stderr}"
        )
        return result

    def json(self, *arguments, **options):
        return parse_json(self(*arguments, "--format", "json", **options).stdout)

    def csv(self, *arguments, **options):
        return parse_csv(self(*arguments, "--format", "csv", **options).stdout)

    def refuses(self, *arguments, **options):
        """Checks for exit 2, and returns the message."""
        return self(*arguments, status=2, **options).stderr

    def start(self, *arguments, settings=None, env=None, **options):
        """Starts a process that is killed, if it still runs, when the test ends. Options go to Popen."""
        command = self.command(*arguments, settings=settings)
        options.setdefault("stdin", subprocess.DEVNULL)
        self.started.append(subprocess.Popen(command, env=environment(env), **options))
        return self.started[-1]

    def close(self, keep=0):
        ending, self.started = self.started[keep:], self.started[:keep]
        for process in ending:
            with suppress(BrokenPipeError), process:
                process.kill()
        for process in ending:
            assert process.returncode != SANITIZER_EXIT, f"a sanitizer stopped {shlex.join(process.args)}"


def environment(extra):
    return ENVIRONMENT | os.environ | {name: str(value) for name, value in (extra or {}).items()}
