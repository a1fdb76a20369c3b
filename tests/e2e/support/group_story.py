"""A story told to a group, which must publish what one undisturbed instance did."""

import random
from collections import Counter
from functools import cache

from confluent_kafka import Producer

from support.group import Group
from support.story import QUARTERS, Story, Telling

# Every part of a valuation is switched on.
FULL = {"valuation.by": "line,report_year", "valuation.simulations": 100, "valuation.discount_rate": 0.03}
PARTITIONERS = {"murmur2": "murmur2_random", "crc32": "consistent_random"}


@cache
def full_story(stories, claims, method="xgb", sample=None, quarters=4):
    """With `sample`, the model trains on only so many of the claims."""
    path = stories.simulated(suffix=".jsonl", claims=claims, years=4, start="2016-01-01")
    story = Story(stories.rbnsd, stories.broker, path, method, QUARTERS[:quarters])
    story.settings |= FULL | ({"model.sample_claims": sample} if sample else {})
    return story


def new_producer(broker, partitioner):
    return Producer(broker.client_settings() | {"partitioner": PARTITIONERS[partitioner]})


class GroupTelling(Group, Telling):
    """Starts, waits and asks as a group does; tells the story and judges the outcome as for one daemon."""

    def __init__(self, story, folder, seed=0, partitioner="murmur2", settings=None):
        super().__init__(story.rbnsd, story.broker, folder, story.settings | (settings or {}))
        self.story = story
        self.chance = random.Random(seed)
        self.untold = list(story.chapters)
        self.chapter = None
        self.producer = new_producer(self.broker, partitioner)
        self.broker.create_topic(self.topic("events"), self.settings["topics.partitions"])
        self.broker.create_topic(self.topic("control"))

    def catch_up(self):
        self.settle(**self.chapter.counts, valued=self.chapter.as_of)
        return self

    def check_alerts(self):
        published = Counter(alert["alert_id"] for alert in self.messages("alerts"))
        assert set(published.values()) <= {1}, "an alert was published twice"
        self.wait_for_alerts()

    def check(self):
        """Tells the rest, and compares with one instance that nothing disturbed."""
        self.finish()
        self.balance().catch_up()
        expected = self.story.expected(self.folder)
        # The totals come with each member's next report.
        self.wait_for_all(lambda status: status["live"] == expected["live"], f"the totals {expected['live']}")
        outcome = self.outcome()
        for member in self.active:
            assert member.json("verify")["agrees"], member.name
        published = self.published()
        self.stop()
        assert self.published() == published, "more was published after all was said to be"
        assert outcome.pop("counts") == self.chapter.counts
        for name, found in outcome.items():
            assert found == expected[name], name

    def published(self):
        streams = ("reserves", "valuations", "rejects")
        return {stream: len(self.broker.records(self.topic(stream))) for stream in streams}
