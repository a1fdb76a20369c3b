"""A few quarters of simulated claims told to a daemon, and what a consumer must see whatever befell it."""

import http.client
import json
import random
import urllib.request
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from confluent_kafka import Producer
from confluent_kafka.admin import NewTopic

from support.daemon import Daemon
from support.program import parse_json

QUARTERS = ("2019-03-31", "2019-06-30", "2019-09-30", "2019-12-31")
FIGURES = ("status", "paid", "recovered", "case_reserve", "reserve", "ultimate")
SETTINGS = {
    "topics.format": "json",
    "http.listen": "127.0.0.1:0",
    "alerts.case_jump.absolute": 1000,
    "xgb.trees": 20,
}
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass
class Chapter:
    as_of: str
    before: list  # messages ahead of the command to close: some late, some repeated, some bad
    after: list  # messages of the next quarter, which arrive while it is valued
    counts: dict  # what the store must have counted by the end


def keyed(event):
    return event["claim_id"], json.dumps(event).encode()


def write_chapters(events, quarters):
    chance = random.Random(1)
    waiting = chance.sample(events, len(events))
    chapters, sent, counts = [], [], Counter()

    def take(until, share):
        taken, left = [], []
        for event in waiting:
            (taken if event["date"] <= until and chance.random() < share else left).append(event)
        waiting[:] = left
        sent.extend(taken)
        return taken

    for as_of, following in zip(quarters, (*quarters[1:], None), strict=True):
        before = take(as_of, 0.95 if following else 1)
        repeats = chance.sample(sent, min(10, len(sent)))
        bad = [(f"bad-{as_of}", f"no event {as_of} {number}".encode()) for number in range(2)]
        after = [event for event in waiting if as_of < event["date"] <= (following or as_of)][::2]
        ahead = set(map(id, after))
        waiting[:] = [event for event in waiting if id(event) not in ahead]
        sent.extend(after)
        counts.update(events=len(before) + len(after), duplicates=len(repeats), rejects=len(bad))
        chapters.append(
            Chapter(as_of, [*map(keyed, before + repeats), *bad], [*map(keyed, after)], dict(counts))
        )
    return chapters


class Story:
    def __init__(self, rbnsd, broker, path, method, quarters):
        self.rbnsd, self.broker = rbnsd, broker
        self.settings = SETTINGS | {"model.method": method}
        events = [json.loads(line, parse_float=str) for line in path.read_text().splitlines()]
        events = [event for event in events if event["date"] <= quarters[-1]]
        self.chapters = write_chapters(events, quarters)
        self.paid = sum(Decimal(event["amount"]) for event in events if event["type"] == "payment")
        self.undisturbed = None

    def begin(self, folder, broker=None, seed=0):
        return Telling(self, broker or self.broker, folder, seed)

    def expected(self, folder):
        if not self.undisturbed:
            telling = self.begin(folder).start()
            telling.finish()
            self.undisturbed = telling.outcome()
            telling.stop()
        return self.undisturbed


class Telling(Daemon):
    """A daemon, and a producer that tells it the story in an order of its own."""

    def __init__(self, story, broker, folder, seed):
        super().__init__(story.rbnsd, broker, folder, story.settings)
        self.story, self.folder = story, folder
        self.chance = random.Random(seed)
        self.untold = list(story.chapters)
        self.chapter = None
        self.restored = False
        self.producer = Producer(broker.client_settings() | {"partitioner": "murmur2_random"})
        admin = broker.admin()
        topics = [NewTopic(self.topic("events"), 3), NewTopic(self.topic("control"), 1)]
        for creation in admin.create_topics(topics).values():
            creation.result()

    def produce(self, stream, messages):
        failures = []
        for key, value in messages:
            self.producer.produce(
                self.topic(stream), value, key, on_delivery=lambda error, _: failures.append(error)
            )
        assert self.producer.flush(120) == 0 and not any(failures), failures

    def ask_to_close(self, as_of):
        self.produce("control", [(None, json.dumps({"command": "close", "as_of": as_of}))])

    def tell(self):
        """Sends the next chapter. The one before must have been valued."""
        chapter = self.chapter = self.untold.pop(0)
        messages = self.chance.sample(chapter.before, len(chapter.before))
        cut = self.chance.randrange(len(messages))
        self.produce("events", messages[:cut])
        self.produce("events", messages[cut:])
        self.ask_to_close(chapter.as_of)
        self.produce("events", chapter.after)

    def get(self, route):
        with HTTP.open(self.url + route, timeout=60) as answer:
            return parse_json(answer.read())

    def status(self):
        """Over HTTP where it can, which costs less than a process."""
        if self.process and self.process.poll() is None and "dashboard at" in self.log:
            try:
                return self.get("api/v1/status")
            except (OSError, AssertionError, http.client.HTTPException):
                pass
        return super().status()

    def has_caught_up(self):
        if "reading " not in self.log or self.process.poll() is not None:
            return False
        status = self.status()
        short = {name: count - status[name] for name, count in self.chapter.counts.items()}
        counted = max(short["events"], short["events"] + short["duplicates"], short["rejects"]) <= 0
        idle = not status["outbox_bytes"] and not status["in_progress"]
        return counted and idle and status["last_valuation"] == self.chapter.as_of

    def catch_up(self):
        self.wait_until(self.has_caught_up, f"the quarter to {self.chapter.as_of}")
        return self

    def play(self):
        self.tell()
        return self.catch_up()

    def finish(self):
        if self.chapter:
            self.catch_up()
        while self.untold:
            self.play()

    def outcome(self):
        """What a read_committed consumer sees, less what depends on how the input fell into batches."""
        status = self.status()
        claims = self.reserves_by_claim()
        valued = {}
        for claim, messages in claims.items():
            reserves = [0, *(message["reserve"] for message in messages)]
            assert [message["previous_reserve"] for message in messages] == reserves[:-1], claim
            dates = [message["as_of"] for message in messages if message["cause"] == "valuation"]
            assert len(dates) == len(set(dates)), f"{claim} was valued twice"
            for message in messages:
                if message["cause"] == "valuation" and message["status"] == "open":
                    valued[claim, message["as_of"]] = [message[name] for name in (*FIGURES, "model")]
        last_words = {claim: [messages[-1][name] for name in FIGURES] for claim, messages in claims.items()}
        paid = sum(messages[-1]["paid"] for messages in claims.values())
        assert paid == self.story.paid, "not every payment is counted once"
        assert sum(messages[-1]["reserve"] for messages in claims.values()) == status["live"]["reserve"]
        self.check_alerts()
        return {
            "counts": {name: status[name] for name in ("events", "duplicates", "rejects")},
            "live": status["live"],
            "valuations": [valuation | {"cut": None} for valuation in self.messages("valuations")],
            "rejects": sorted(reject["bytes"] for reject in self.messages("rejects")),
            "valued": valued,
            "last words": last_words,
        }

    def check_alerts(self):
        published = Counter(alert["alert_id"] for alert in self.messages("alerts"))
        assert all(count == 1 for count in published.values()), "an alert was published twice"
        if not self.restored:  # a restored store raises in silence what it missed, in batches of its own
            self.wait_until(
                lambda: len(self.messages("alerts")) == self.get("api/v1/alerts?limit=1")["total"],
                "every stored alert to be published",
            )

    def check(self, resent=False):
        """Tells the rest, and compares with a run that nothing disturbed."""
        self.finish()
        self.wait_until(lambda: not self.status()["outbox_bytes"], "the outbox to empty")
        outcome = self.outcome()
        assert self.json("verify")["agrees"]
        self.stop()
        counts = outcome.pop("counts")
        assert counts == self.chapter.counts | ({"duplicates": counts["duplicates"]} if resent else {})
        expected = self.story.expected(self.folder)
        for name, found in outcome.items():
            assert found == expected[name], name


class Stories:
    """Each is written once, and its undisturbed run is made once."""

    def __init__(self, rbnsd, broker, simulated):
        self.rbnsd, self.broker, self.simulated = rbnsd, broker, simulated

    def write(self, claims, years, method, quarters):
        path = self.simulated(suffix=".jsonl", claims=claims, years=years, start=f"{2020 - years}-01-01")
        return Story(self.rbnsd, self.broker, path, method, quarters)

    @cached_property
    def short(self):
        return self.write(100, 3, "chain-ladder", QUARTERS[:2])

    @cached_property
    def small(self):
        return self.write(300, 3, "chain-ladder", QUARTERS)

    @cached_property
    def large(self):
        """Enough for a backlog that loads in silence, and for a valuation that takes several commits."""
        return self.write(3200, 4, "xgb", QUARTERS)
