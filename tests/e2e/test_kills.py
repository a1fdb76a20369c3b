"""kill -9, at seeded moments and at each step of a commit, compared with a run that nothing disturbed.

A test's name ends in its seed. RBNSD_SEED=N runs that one alone.
"""

import itertools
import re
import signal
import time

import pytest

from support.faults import LONG, STRUCK, fault, seeds, tally

# Each with the most times that a run may pass it before the kill.
POINTS = {
    "random-moment": 1,
    "before-store-commit": 9,
    "after-store-commit": 9,
    "disk": 40,
    "after-take-over": 1,
    "before-kafka-begin": 2,
    "among-messages": 60,
    "before-kafka-commit": 2,
    "after-kafka-commit": 2,
}


class Killer:
    def __init__(self, daemon, points):
        self.daemon, self.chance, self.points = daemon, daemon.chance, points
        self.order = itertools.cycle(self.chance.sample(sorted(points), len(points)))
        self.point = self.moment = None
        self.kills = []

    def launch(self):
        self.point = next(self.order)
        nth = self.chance.randint(1, self.points[self.point])
        self.moment = time.monotonic() + self.chance.uniform(0, 1.5)
        print(f"armed: {self.point} {nth}")
        self.daemon.launch(env=fault(self.point, nth, "kill"))

    def strikes(self):
        """Waits for the kill, unless the daemon gets through the chapter first."""
        daemon = self.daemon

        def ended():
            if self.point == "random-moment" and time.monotonic() >= self.moment:
                daemon.kill()
            return daemon.process.poll() is not None or daemon.has_caught_up()

        daemon.wait_until(ended, "the kill")
        if daemon.process.poll() is None:
            return False
        assert daemon.process.returncode == -signal.SIGKILL, daemon.log
        catching_up = "catching up" in daemon.log and "caught up" not in daemon.log
        self.kills.append(f"kill: {'catching up after a restore' if catching_up else self.point}")
        return True

    def play(self, kills_per_chapter, after_kill=lambda: None):
        daemon = self.daemon
        while daemon.untold:
            daemon.tell()
            for _ in range(kills_per_chapter):
                if not daemon.process or daemon.process.poll() is not None:
                    self.launch()
                if not self.strikes():
                    break
                after_kill()
            else:
                daemon.start().catch_up().stop()
        if daemon.process.poll() is None:
            daemon.kill()
        daemon.start().check()
        assert self.kills
        for kill in self.kills:
            tally(kill)


def runs(small, large):
    cases = [("small", seed) for seed in seeds(1, small)] + [("large", seed) for seed in seeds(0, large)]
    return pytest.mark.parametrize(("story", "seed"), cases)


@runs(small=14, large=4)
def test_kills_lose_and_repeat_nothing(stories, tmp_path, story, seed):
    daemon = getattr(stories, story).begin(tmp_path, seed=seed)
    more = {"in-a-fit": 40, "among-messages": 2000, "before-valuation-commit": 4} if story == "large" else {}
    Killer(daemon, POINTS | more).play(kills_per_chapter=3)


@runs(small=8, large=3)
def test_kills_between_restores_from_old_backups(stories, tmp_path, story, seed):
    daemon = getattr(stories, story).begin(tmp_path, seed=seed)
    killer = Killer(daemon, POINTS | {"before-store-commit": 14, "after-store-commit": 14})
    sources = ["--from-topics"]

    def back_up_or_restore():
        if "dashboard at" not in daemon.log:  # there may be no store yet
            return
        if daemon.chance.random() < 0.5:
            sources.append(tmp_path / f"backup-{len(sources)}")
            daemon.command("backup", sources[-1])
            return
        source = daemon.chance.choice(sources)
        print(f"restoring {source}")
        nth = daemon.chance.randint(1, 20)
        restore = daemon.rbnsd.start(
            "restore", source, "--replace", settings=daemon.settings, env=fault("disk", nth, "kill")
        )
        if restore.wait() != 0:
            assert restore.returncode == -signal.SIGKILL
            killer.kills.append("kill: in the restore command")
            daemon.command("restore", source, "--replace")
        daemon.restored = True

    killer.play(kills_per_chapter=3, after_kill=back_up_or_restore)


@pytest.mark.skipif(not LONG, reason="scripts/faults runs it")
@pytest.mark.parametrize("source", ["backup", "topics"])
def test_a_store_lost_in_mid_valuation_and_a_kill_at_each_commit_of_its_restore(stories, tmp_path, source):
    daemon = stories.large.begin(tmp_path).start().play()
    daemon.command("backup", tmp_path / "backup")
    daemon.play().stop()
    # The results, the record, and the first claims; the fourth commit has the last claims.
    daemon.start(env=fault("before-valuation-commit", 4, tmp_path / "never")).tell()
    daemon.wait_for_log(STRUCK)

    def is_half_published():
        return any(
            message["as_of"] == daemon.chapter.as_of and message["cause"] == "valuation"
            for message in daemon.messages("reserves")
        )

    daemon.wait_until(is_half_published, "the first claims")
    daemon.kill()
    assert len(daemon.messages("valuations")) == 2
    daemon.command("restore", tmp_path / "backup" if source == "backup" else "--from-topics", "--replace")
    daemon.restored = True
    for nth in itertools.count(1):
        assert daemon.launch(env=fault("after-store-commit", nth, "kill")).wait_for_exit() == -signal.SIGKILL
        if re.search("caught up|reading ", daemon.log):
            break
        tally("kill: catching up after a restore")
    daemon.start().check()


@pytest.mark.sanitize
@pytest.mark.parametrize("point", ["before-kafka-commit", "after-kafka-commit"])
def test_a_commit_in_doubt_is_settled_by_the_marker(stories, tmp_path, point):
    daemon = stories.short.begin(tmp_path)
    daemon.start(env=fault(point, 2, "fail")).finish()
    assert STRUCK in daemon.log and "trying again" in daemon.log
    daemon.check()
    tally("kafka: a commit in doubt")
