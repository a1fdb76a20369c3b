"""Files of events as rows, to cut, change and add up without the program's help."""

import csv
from collections import defaultdict
from decimal import Decimal

SIGN = {"payment": 1, "recovery": -1}
STATUS = {"report": "open", "reopen": "open", "close": "closed"}


def read_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def up_to(rows, date):
    return [row for row in rows if row["date"] <= date]


def net_payments(rows, after, until="2199-12-31"):
    paid = defaultdict(Decimal)
    for row in rows:
        if row["type"] in SIGN and after < row["date"] <= until:
            paid[row["claim_id"]] += SIGN[row["type"]] * Decimal(row["amount"])
    return paid


def statuses(rows, date):
    """The rows of each claim must be in order of date."""
    return {row["claim_id"]: STATUS[row["type"]] for row in up_to(rows, date) if row["type"] in STATUS}


def with_another_future(rows, date):
    """The same up to the date. After it, amounts and attributes differ, and earlier payments are voided."""
    changed = up_to(rows, date)
    payments = [row for row in changed if row["type"] == "payment"]
    for row in rows:
        if row["date"] > date:
            changed.append(row | {"amount": 3 * Decimal(row["amount"])} if row["amount"] else row)
    later = f"{int(date[:4]) + 1}-02-01"
    for number, payment in enumerate(payments[::7]):
        event = {"claim_id": payment["claim_id"], "date": later}
        changed.append(event | {"event_id": f"v{number}", "type": "void", "target": payment["event_id"]})
        changed.append(event | {"event_id": f"u{number}", "type": "update", "age": "old", "outcome": "lost"})
    return changed
