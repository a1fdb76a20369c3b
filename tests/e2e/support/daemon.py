"""One daemon on a real broker, with topics and a store of its own."""

import re
import signal
import subprocess
from collections import defaultdict

from support import wait_for


class Daemon:
    def __init__(self, rbnsd, broker, folder, settings=None):
        self.rbnsd = rbnsd
        self.broker = broker
        self.prefix = broker.new_prefix()
        self.store = folder / f"store-{self.prefix}"
        self.log_path = folder / f"{self.prefix}.log"
        self.process = None
        self.settings = {
            "kafka.bootstrap.servers": broker.address,
            "topics.prefix": self.prefix,
            "topics.partitions": 3,
            "store.path": self.store,
            "valuation.close": "manual",
            "http.listen": "off",
            "model.threads": 1,
        } | (settings or {})

    def topic(self, stream):
        return f"{self.prefix}.{stream}"

    def command(self, *arguments, **options):
        """Runs another command of rbnsd with this daemon's settings."""
        return self.rbnsd(*arguments, settings=self.settings | options.pop("settings", {}), **options)

    def json(self, *arguments, **options):
        return self.rbnsd.json(*arguments, settings=self.settings | options.pop("settings", {}), **options)

    def launch(self, *arguments, **options):
        """Starts the process, and does not wait. The log begins afresh."""
        with self.log_path.open("w") as log:
            self.process = self.rbnsd.start("run", *arguments, settings=self.settings, stderr=log, **options)
        return self

    def start(self, *arguments, **options):
        self.launch(*arguments, **options).wait_for_log("reading ")
        return self

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    @property
    def url(self):
        """Needs the setting http.listen = 127.0.0.1:0. It ends in a slash."""
        return self.wait_for_log(r"dashboard at (\S+)")[1]

    def wait_until(self, condition, what):
        def attempt():
            ended = self.process.poll() is not None
            result = condition()
            assert result or not ended, f"the daemon exited with {self.process.returncode}:\n{self.log}"
            return result

        return wait_for(attempt, what)

    def wait_for_log(self, pattern):
        return self.wait_until(lambda: re.search(pattern, self.log), f"{pattern!r} in {self.log_path}")

    def wait_for_exit(self):
        try:
            return self.process.wait(120)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"the daemon did not exit:\n{self.log}") from None

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.wait_for_exit() == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def status(self):
        return self.json("status")

    def send(self, *messages):
        """Events as dictionaries, or pairs of key and bytes."""
        self.broker.produce(self.topic("events"), messages)

    def settle(self, events=0, rejects=0, duplicates=0, valued=None):
        """Waits until the store has counted at least these, and all that is to be published has been."""

        def settled():
            status = self.status()
            counted = status["events"] >= events and status["rejects"] >= rejects
            counted = counted and status["duplicates"] >= duplicates
            idle = not status["outbox_bytes"] and not status["in_progress"]
            return counted and idle and valued in (None, status["last_valuation"]) and status

        return self.wait_until(settled, f"{events} events to be taken and published")

    def close(self, as_of):
        self.command("close", "--as-of", as_of)
        return self.settle(valued=as_of)

    def messages(self, stream):
        return self.broker.messages(self.topic(stream))

    def reserves_by_claim(self):
        """Each claim's messages, once it is checked that their `seq` has no gap and no repeat."""
        claims = defaultdict(list)
        for message in self.messages("reserves"):
            claims[message["claim_id"]].append(message)
        for claim, messages in claims.items():
            seqs = [message["seq"] for message in messages]
            assert seqs == list(range(1, len(seqs) + 1)), f"the seq of {claim} has a gap or a repeat: {seqs}"
        return claims
