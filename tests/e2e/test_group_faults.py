"""A group whose members fail, compared with one instance that nothing disturbed.

A seeded test's name ends in its seed, and RBNSD_SEED=N runs that one alone. Each suffers one fault in each of
its four quarters, and between them the seeds of a lap take every fault at every step.
"""

import itertools
import random
import time
from collections import Counter

import pytest

from support.faults import LONG, STRUCK, seeds, tally
from support.group import Group
from support.group_story import GroupTelling, full_story
from support.story import QUARTERS

FAULTS = ("killed for good", "frozen", "added", "lost its disk", "restarted")
COMMITS = ("before-store-commit", "after-store-commit", "before-kafka-commit", "after-kafka-commit")
RESERVES = ("among-reserves", "before-commit-to-reserves", "after-commit-to-reserves")
BOARD = ("before-commit-to-board", "after-commit-to-board")


def after(cue, *points):
    return [(cue, point) for point in points]


# The moments of each step: a cue in the log, and the shim's point that follows it.
STEPS = {
    "ingest": after(None, *COMMITS[:2], *RESERVES),
    "cut": after("leader: closing", "cue", *BOARD),
    "sample": after("sent its sample", "cue", *COMMITS),
    "fit": after("leader: fitting", "cue", "in-a-fit"),
    "model": after("leader: fitting", "among-board", *BOARD) + after("leader: sent the model", "cue"),
    "score": after(": scored", "cue", *COMMITS[:2]),
    "claims": after(": scored", *RESERVES),
    "part": after(": scored", *BOARD) + after("sent its part", "cue"),
    "publish": after("leader: fitting", "before-commit-to-valuations", "after-commit-to-valuations"),
}
CASES = list(itertools.product(FAULTS, STEPS, ("leader", "follower")))
RUNS_A_LAP = 2 * -(-len(CASES) // len(QUARTERS))


def plan(seed):
    """Whether there are standbys, and a case for each quarter."""
    lap, run = divmod(seed - 1, RUNS_A_LAP)
    standby = run % 2 == 1
    order = random.Random(f"{lap} {standby}").sample(CASES, len(CASES)) * 2
    return standby, order[run // 2 * len(QUARTERS) :][: len(QUARTERS)]


class Ordeal:
    """One quarter of a story, in which one fault befalls the leader or another member at one step."""

    def __init__(self, telling, fault, step, role):
        self.telling, self.chance = telling, telling.chance
        self.fault = fault
        self.cue, self.point = self.chance.choice(STEPS[step])
        self.muster(2 if fault == "added" else 3)
        self.victim = getattr(telling, role)
        self.witness = telling.leader if "leader" in (self.cue or "") else self.victim
        self.release = telling.folder / f"release-{len(telling.untold)}"
        self.title = f"{fault} at {step}: {self.victim.name}, the {role}; {self.point} on {self.witness.name}"

    def muster(self, count):
        while len(self.telling.active) > count:
            self.chance.choice(self.telling.active).stop()
        self.telling.start(count - len(self.telling.active))

    def reach_the_step(self):
        """The witness is struck there if it is the victim. Otherwise its thread waits there."""
        telling, witness = self.telling, self.witness
        action = "freeze" if self.fault == "frozen" else "kill"
        if self.fault == "added" or witness is not self.victim:
            action = self.release
        nth = self.chance.randint(1, 5) if self.point in ("in-a-fit", "among-reserves") else 1
        struck = witness.log.count(STRUCK)
        witness.trap.set(self.point, nth, action, self.cue)
        telling.tell()
        telling.wait_until(lambda: witness.log.count(STRUCK) > struck, self.title)

    def until_replaced(self):
        """Waits until Kafka has given another member something of the victim's."""
        telling = self.telling
        moves = telling.moves()
        telling.wait_until(lambda: telling.moves() != moves, f"{self.victim.name} to be replaced")

    def add(self):
        newcomer = self.telling.add().launch()
        newcomer.wait_for_log("joined the group")
        patience = time.monotonic() + 2 * self.telling.settings["cluster.failover_seconds"]
        newcomer.wait_until(
            lambda: "serving from" in newcomer.log or time.monotonic() > patience, "its share"
        )

    def strike(self):
        if self.fault == "added":
            self.add()
        elif self.fault == "frozen":
            self.victim.freeze()
        elif self.fault == "lost its disk":
            self.victim.lose_disk()
        else:
            self.victim.kill()
        self.release.touch()

    def come_back(self):
        """At once, just as its partitions move, or when the others have finished the quarter."""
        moments = {
            "frozen": ("moving", "finished"),
            "lost its disk": ("at once", "moving"),
            "restarted": ("at once",),
        }
        if self.fault not in moments:
            return
        moment = self.chance.choice(moments[self.fault])
        print(f"it comes back: {moment}")
        if moment == "moving":
            self.until_replaced()
            time.sleep(self.chance.uniform(0, 0.5))
        elif moment == "finished":
            self.telling.balance().catch_up()
        if self.fault == "frozen":
            self.victim.wake()
        else:
            self.victim.launch()

    def suffer(self):
        print(time.strftime("%T", time.gmtime()), self.title)
        self.reach_the_step()
        self.strike()
        self.come_back()
        self.telling.catch_up().balance()


def begin(stories, tmp_path, seed, standby, claims=1500):
    partitioner = random.Random(seed).choice(["murmur2", "crc32"])
    story = full_story(stories, claims, sample=600)
    telling = GroupTelling(story, tmp_path, seed, partitioner, {"cluster.standby": standby})
    telling.trapped = True
    return telling


def count(fault, step, standby):
    tally(f"group: {fault}, {'with' if standby else 'without'} standbys")
    tally(f"group: any fault at {step}")


@pytest.mark.parametrize("seed", seeds(0, RUNS_A_LAP))
def test_seeded_faults_lose_and_repeat_nothing(stories, tmp_path, seed):
    standby, cases = plan(seed)
    # In the larger portfolio, a partition's claims take several commits to publish.
    telling = begin(stories, tmp_path, seed, standby, claims=10_000 if seed % 5 == 0 else 1500)
    for case in cases:
        Ordeal(telling, *case).suffer()
    telling.check()
    for fault, step, _ in cases:
        count(fault, step, standby)


@pytest.mark.parametrize("standby", [False, pytest.param(True, marks=pytest.mark.sanitize)])
def test_each_fault_once(stories, tmp_path, standby):
    telling = begin(stories, tmp_path, 1, standby)
    steps = ("claims", "publish", "sample", "model") if standby else ("fit", "ingest", "claims", "part")
    roles = ("follower", "leader") if standby else ("leader", "follower")
    for fault, step, role in zip(FAULTS[:4], steps, roles * 2, strict=True):
        Ordeal(telling, fault, step, role).suffer()
    telling.check()


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_a_rolling_restart(stories, tmp_path, seed):
    """Under odd seeds each member is back in time, and under even ones its partitions move meanwhile."""
    standby = seed % 4 in (0, 3)
    telling = begin(stories, tmp_path, seed, standby).start(3).play()
    for member in telling.chance.sample(telling.members, 3):
        telling.tell()
        time.sleep(telling.chance.uniform(0, 1))
        member.stop()
        if seed % 2 == 0:
            telling.balance()
        member.start()
        telling.catch_up()
    telling.check()
    tally("group: a rolling restart")


@pytest.mark.parametrize("seed", seeds(0, 4))
def test_every_member_loses_its_disk_at_once(stories, tmp_path, seed):
    telling = begin(stories, tmp_path, seed, standby=seed % 2 == 0).start(3).play()
    while telling.untold:
        telling.tell()
        time.sleep(telling.chance.uniform(0, 1))
        for member in telling.active:
            member.lose_disk()
        telling.start(3).catch_up()
        tally("group: every disk lost at once")
    telling.check()


def estimates(claims, number, amount):
    day = f"2024-01-{number:02}"
    event = {"event_id": number, "type": "estimate", "date": day, "amount": amount}
    return [event | {"claim_id": claim} for claim in claims]


WAKINGS = ("before-kafka-begin", "before-commit-to-reserves", "among-reserves", "before-store-commit")


@pytest.mark.parametrize("point", WAKINGS if LONG else WAKINGS[:1])
def test_a_woken_member_publishes_nothing_for_what_it_lost(rbnsd, broker, tmp_path, point):
    group = Group(rbnsd, broker, tmp_path, {"alerts.large_loss.absolute": 1500, "topics.partitions": 2})
    group.trapped = True
    claims = group.claims_on(1, count=10)
    group.start(2).send(*estimates(claims, 1, 1000))
    sleeper = group.settle(events=10) and group.follower
    sleeper.trap.set(point, 1, "freeze")
    group.send(*estimates(claims, 2, 2000))
    sleeper.wait_for_log(STRUCK)
    sleeper.freeze()
    group.balance().settle(events=20)
    group.send(*estimates(claims, 3, 3000))
    group.settle(events=30)
    published = group.reserves_by_claim()

    sleeper.wake()
    sleeper.wait_for_log("partition 1: given up")
    group.balance().settle(events=30)
    assert group.reserves_by_claim() == published
    assert {tuple(message["reserve"] for message in each) for each in published.values()} == {
        (1000, 2000, 3000)
    }
    alerts = [alert["claim_id"] for alert in group.messages("alerts") if alert["rule"] == "large_loss"]
    assert Counter(alerts) == Counter(claims)
    tally("group: woken with output in hand")


def test_a_member_that_wakes_as_it_takes_over_cannot_shut_out_the_owner(rbnsd, broker, tmp_path):
    """Its take-over is the later one, so transactional ids alone would fence the rightful owner."""
    group = Group(rbnsd, broker, tmp_path, {"topics.partitions": 2})
    group.trapped = True
    claims = [*group.claims_on(0, count=5), *group.claims_on(1, count=5)]
    group.start(1).send(*estimates(claims, 1, 1000))
    group.settle(events=10)
    sleeper = group.add()
    sleeper.trap.set("before-take-over", 1, "freeze", cue="taking over")
    sleeper.launch().wait_for_log(STRUCK)
    sleeper.freeze()
    group.send(*estimates(claims, 2, 2000))
    group.balance().settle(events=20)
    sleeper.wake()
    group.send(*estimates(claims, 3, 3000))
    group.balance().settle(events=30)
    for messages in group.reserves_by_claim().values():
        assert [message["reserve"] for message in messages] == [1000, 2000, 3000]
    tally("group: woken in a take-over")
