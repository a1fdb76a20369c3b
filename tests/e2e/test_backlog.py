"""A backlog of several full batches, so that much of it is read ahead while the store commits."""

import msgpack
import pytest

CLAIMS = 24_000
REJECTED_EVERY = 100


def messages_of(number):
    claim = f"C{number}"

    def packed(event_id, kind, **fields):
        event = {"claim_id": claim, "event_id": event_id, "type": kind, "date": "2024-03-02"}
        return claim, msgpack.packb(event | fields)

    payment = packed("p", "payment", amount=number + 1, category="fees", sequence=7)
    messages = [
        packed("r", "report", loss_date="2024-01-05", attributes={"region": f"R{number % 3}"}),
        payment,
        packed("s", "recovery", amount="0.25"),
        packed("e", "estimate", amount=500, date="2024-03-03T10:00:00Z"),
        packed("v", "void", target="s"),  # a kind that is not decoded ahead
        payment,
        (claim, None),
    ]
    if number % REJECTED_EVERY == 0:
        messages += [packed("p", "payment", amount="0.01"), (None, f"not an event {number}".encode())]
    return messages


@pytest.mark.sanitize
def test_every_kind_of_message_counts_as_it_would_alone(daemon):
    daemon.settings["valuation.close"] = "manual"
    daemon.start().stop()
    sent = [messages_of(number) for number in range(CLAIMS)]
    daemon.send(*(message for messages in sent for message in messages))
    refused = [message for messages in sent[::REJECTED_EVERY] for message in messages[-2:]]
    status = daemon.start().settle(events=5 * CLAIMS, duplicates=CLAIMS, rejects=len(refused))

    assert (status["events"], status["duplicates"]) == (5 * CLAIMS, CLAIMS)
    daemon.wait_until(lambda: daemon.status()["tombstones"] == CLAIMS, "the tombstones")
    assert sorted(reject["bytes"] for reject in daemon.messages("rejects")) == sorted(
        payload for _, payload in refused
    )
    figures = {
        claim: [float(messages[-1][name]) for name in ("paid", "recovered", "case_reserve")]
        for claim, messages in daemon.reserves_by_claim().items()
    }
    assert figures == {f"C{number}": [number + 1, 0, 500] for number in range(CLAIMS)}
    daemon.stop()
