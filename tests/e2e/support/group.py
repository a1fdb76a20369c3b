"""Several daemons in one consumer group, on a real broker.

group = Group(rbnsd, broker, tmp_path).start(3)
group.send(...), group.settle(events=...), group.close("2019-12-31"), group.messages("valuations")
group.leader.kill(), group.owner(2).get("api/v1/status"), group.add().start(), group.balance()
"""

import http.client
import itertools
import re
import shutil
import signal
import time

from confluent_kafka import murmur2

from support import wait_for
from support.daemon import Daemon
from support.faults import Trap
from support.program import parse_json
from support.story import HTTP

FAILOVER_SECONDS = 3


class Member(Daemon):
    """Has the settings that the group had when it was added, and a store and a log of its own."""

    def __init__(self, group, name, settings):
        super().__init__(group.rbnsd, group.broker, group.folder)
        self.name, self.prefix = name, group.prefix
        self.store = group.folder / f"store-{self.prefix}-{name}"
        self.log_path = group.folder / f"{self.prefix}-{name}.log"
        self.settings = group.settings | {"store.path": self.store, "cluster.name": name} | settings
        self.active = False  # it is meant to be running, so an exit is a failure
        self.lives = 0
        self.trap = Trap(group.folder / f"{self.prefix}-{name}.fault") if group.trapped else None

    def launch(self, *arguments, **options):
        """The log begins afresh, and the one before is kept beside it."""
        if self.log_path.exists():
            self.log_path.rename(self.log_path.with_suffix(f".{self.lives}.log"))
        self.lives += 1
        self.active = True
        if self.trap:
            options.setdefault("env", self.trap.environment)
        return super().launch(*arguments, **options)

    def start(self, *arguments, **options):
        self.launch(*arguments, **options).wait_for_log("joined the group ")
        return self

    def wait_for_exit(self):
        self.active = False
        return super().wait_for_exit()

    def kill(self):
        self.active = False
        super().kill()

    def freeze(self):
        self.active = False
        self.process.send_signal(signal.SIGSTOP)

    def wake(self):
        self.active = True
        self.process.send_signal(signal.SIGCONT)

    def lose_disk(self):
        self.kill()
        shutil.rmtree(self.store)

    def get(self, route):
        with HTTP.open(self.url + route, timeout=60) as answer:
            return parse_json(answer.read())

    def status(self):
        """Over HTTP, which costs less than a process and tells `ready`. None until it answers."""
        try:
            return self.get("api/v1/status") if "dashboard at" in self.log else None
        except (OSError, http.client.HTTPException):
            return None

    def shards(self):
        """The partitions of which it has a copy."""
        return sorted(int(path.name.split("-")[1]) for path in self.store.glob("partition-*"))


class Group(Daemon):
    """Stands in for one daemon. Its commands use the store of the first member that is running."""

    def __init__(self, rbnsd, broker, folder, settings=None):
        Daemon.__init__(self, rbnsd, broker, folder)
        self.folder = folder
        self.members = []
        self.trapped = False  # whether the members added from now on can be given faults
        self.settings |= {
            "cluster.group": self.prefix,
            "cluster.failover_seconds": FAILOVER_SECONDS,
            "topics.partitions": 4,
            "topics.format": "json",
            "http.listen": "127.0.0.1:0",
        } | (settings or {})

    def add(self, settings=None):
        """A member that is not yet started. They are named m1, m2 and so on."""
        self.members.append(Member(self, f"m{len(self.members) + 1}", settings or {}))
        return self.members[-1]

    def start(self, count=3, **options):
        """Starts so many more members, and waits until all have their share."""
        for _ in range(count):
            self.add().launch(**options)
        return self.balance()

    def stop(self):
        leaving = self.active
        for member in leaving:
            member.process.terminate()
        for member in leaving:
            assert member.wait_for_exit() == 0, member.log

    @property
    def active(self):
        return [member for member in self.members if member.active]

    @property
    def log(self):
        return "".join(f"--- {member.name}\n{member.log}" for member in self.members if member.lives)

    def _settings_for(self, options):
        store = {"store.path": (self.active or self.members or [self])[0].store}
        return options | {"settings": store | options.get("settings", {})}

    def command(self, *arguments, **options):
        return super().command(*arguments, **self._settings_for(options))

    def json(self, *arguments, **options):
        return super().json(*arguments, **self._settings_for(options))

    def wait_until(self, condition, what):
        def attempt():
            ended = [member for member in self.active if member.process.poll() is not None]
            result = condition()
            assert result or not ended, f"{ended[0].name} exited with {ended[0].process.returncode}"
            return result or time.sleep(0.1)  # asking several members is dear

        try:
            return wait_for(attempt, what)
        except AssertionError as failure:
            statuses = "\n".join(f"{member.name}: {member.status()}" for member in self.active)
            raise AssertionError(f"{failure}\n{self.log}\n{statuses}") from None

    def wait_for_all(self, condition, what):
        """Waits until it holds of the status of every running member, and returns the first one's."""

        def attempt():
            statuses = []
            for member in self.active:
                statuses.append(status := member.status())
                if not status or not status.get("cluster") or not condition(status):
                    return None
            return statuses[0]

        return self.wait_until(attempt, what)

    def status(self):
        return self.wait_for_all(bool, "a status")

    def get(self, route):
        return self.active[0].get(route)

    def balance(self):
        """Waits until the running members serve even shares, and all of them know it."""
        names = [member.name for member in self.active]
        views = []

        def is_even(status):
            partitions = status["cluster"]["partitions"]
            owners = [row["owner"] for row in partitions if row["state"] == "serving"]
            shares = [owners.count(name) for name in names]
            views.append(owners)
            agreed = all(view == owners for view in views[-len(names) :])
            whole = 0 < sum(shares) == len(partitions) and status["cluster"]["leader"] == owners[0]
            return status["ready"] and whole and max(shares) - min(shares) <= 1 and agreed

        self.wait_for_all(is_even, f"{', '.join(names)} to share the partitions")
        return self

    def owners(self):
        """The name of each partition's owner, in order."""
        return [row["owner"] for row in self.status()["cluster"]["partitions"]]

    def owner(self, partition):
        name = self.owners()[partition]
        return next(member for member in reversed(self.members) if member.name == name)

    @property
    def leader(self):
        return self.owner(0)

    @property
    def follower(self):
        """A member that owns a partition and does not lead."""
        owners = self.owners()
        return self.owner(next(number for number, name in enumerate(owners) if name != owners[0]))

    def settle(self, events=0, rejects=0, duplicates=0, valued=None):
        """Waits until every member has counted at least these, and all has been published."""

        def is_settled(status):
            counted = status["events"] >= events and status["rejects"] >= rejects
            counted = counted and status["duplicates"] >= duplicates
            idle = status["ready"] and not status["outbox_bytes"] and not status["in_progress"]
            return counted and idle and valued in (None, status["last_valuation"])

        return self.wait_for_all(is_settled, f"{events} events to be taken and published")

    def wait_for_alerts(self):
        """Until every member lists the alerts of the topic. Those on the totals follow their events."""

        def ids(alerts):
            return sorted(alert["alert_id"] for alert in alerts)

        def all_agree():
            published = ids(self.messages("alerts"))
            return all(
                ids(each.get("api/v1/alerts?limit=10000")["alerts"]) == published for each in self.active
            )

        self.wait_until(all_agree, "every member to list the alerts that were published")

    def claims_on(self, partition, count=1, stem="C"):
        """Ids that `send` puts on this partition."""
        partitions = self.settings["topics.partitions"]
        ids = (f"{stem}{number}" for number in itertools.count())
        fitting = (id for id in ids if murmur2(id.encode(), partitions) == partition)
        return list(itertools.islice(fitting, count))

    def final_moves(self):
        """The moves, once each member has finished giving up what others already serve."""
        owners = self.balance().owners()

        def is_done(member):
            return member.log.count("taking over") - member.log.count("given up") == owners.count(member.name)

        self.wait_until(lambda: all(map(is_done, self.active)), "partitions to be given up")
        return self.moves()

    def moves(self):
        """How often a partition was taken over or given up, in the present life of each member."""
        return {member.name: len(re.findall("taking over|given up", member.log)) for member in self.active}
