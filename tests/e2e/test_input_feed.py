"""A claims system's change feed, and exports, on their way into the daemon and its store."""

import json
from decimal import Decimal

from support.daemon import Daemon

MAPPING = {"input.column.claim_id": "after.clm", "input.currency": "EUR", "input.negate": "payment"}
FEBRUARY_MS = 1706745600000


def change(op, before=None, after=None):
    envelope = {"op": op, "before": before, "after": after, "source": {"ts_ms": FEBRUARY_MS}}
    return "C", json.dumps(envelope).encode()


def row(number, amount, currency="EUR"):
    return {"id": number, "clm": "C", "kind": "PMT", "booked": 19723, "amount": amount, "ccy": currency}


def test_change_feed_beside_a_produced_export(rbnsd, broker, tmp_path):
    daemon = Daemon(rbnsd, broker, tmp_path, MAPPING).start()
    daemon.send(
        change("c", after=row(1, "-100")),
        change("c", after=row(2, "-20")),
        change("u", row(2, "-20"), row(2, "-25")),
        change("d", before=row(1, "-100")),
        ("C", None),
        change("c", after=row(3, "-7", "USD")),
        ("C", b"\0\0\0\0\x01\x02a"),
    )
    export = tmp_path / "export.csv"
    export.write_text("Clm;Payment Date;Amount\nC;15.01.2024;-1.000,50 €\n")
    for _ in range(2):
        daemon.command("produce", export)
    assert daemon.settle(events=6, rejects=2, duplicates=1)["tombstones"] == 1

    paid = [
        daemon.json("reserve", "--as-of", day, "--method", "case")["paid"]
        for day in ("2024-01-31", "2024-02-01")
    ]
    assert paid == [Decimal("1120.50"), Decimal("1025.50")]
    currency, avro = daemon.messages("rejects")
    assert currency["field"] == "currency"
    assert "Avro" in avro["reason"]
