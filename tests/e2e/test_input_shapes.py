"""Ledgers, registers and loss runs, alone and together."""

import csv
from collections import defaultdict
from decimal import Decimal

import pytest

from support.program import parse_csv

AS_OF = "2019-12-31"
TOTALS = ("claims", "open_claims", "paid", "recovered", "case_reserve")


@pytest.fixture
def files(tmp_path):
    def write(**contents):
        for name, content in contents.items():
            (tmp_path / f"{name}.csv").write_text(content)
        return [tmp_path / f"{name}.csv" for name in contents]

    return write


@pytest.fixture
def totals(rbnsd):
    def value(paths, as_of="2023-12-31", **settings):
        named = {key if "." in key else f"input.{key}": value for key, value in settings.items()}
        result = rbnsd.json("reserve", *paths, "--as-of", as_of, "--method", "case", settings=named)
        return tuple(result[key] for key in TOTALS)

    return value


def attributes(report):
    return [column["column"] for column in report["columns"] if column["read_as"] == "attribute"]


REGISTER = """As of 31 December 2023
Claim,Type,Reported,Close Date,Final Status,Total Paid,Reserve,Days Open,Initial Reserve,Claimant Name
A,Auto,2023-01-10,2023-05-20,Settled,900,0,130,500,x
B,Home,2023-02-10,,RO,100,700,324,600,y
C,Home,2023-03-10,9999-12-31,Closed,40,0,20,50,z
"""
LEDGER = "Claim,Date Paid,Amount\nA,2023-02-01,900\nB,2023-03-01,100\nC,2023-03-20,40\n"


def test_register_tells_nothing_before_it_was_true(rbnsd, files, totals):
    paths = files(register=REGISTER)
    assert totals(paths, "2023-04-30") == (3, 3, 0, 0, 0)
    assert totals(paths, "2023-12-30") == (3, 2, 900, 0, 0)
    assert totals(paths) == (3, 1, 1040, 0, 700)
    report = rbnsd.json("inspect", *paths)
    assert attributes(report) == ["Type", "Initial Reserve", "Claimant Name"]
    assert "ignore = Claimant Name" in report["settings"]
    assert any("Days Open" in warning for warning in report["warnings"])
    assert attributes(rbnsd.json("inspect", *paths, settings={"input.attributes": "days open"})) == [
        "Days Open"
    ]
    assert attributes(rbnsd.json("inspect", *paths, settings={"input.ignore": "*name, type"})) == [
        "Initial Reserve"
    ]


def test_beside_a_ledger_the_money_is_the_ledgers(rbnsd, files, totals):
    paths = files(register=REGISTER, ledger=LEDGER)
    assert totals(paths, "2023-04-30") == (3, 3, 1040, 0, 0)
    assert totals(paths) == totals(paths[::-1]) == (3, 1, 1040, 0, 700)
    short = files(register=REGISTER, ledger=LEDGER.replace("900", "800"))
    assert "has 1,040.00 paid, and the ledger 940.00" in rbnsd("inspect", *short).stdout


def test_register_with_a_column_for_its_export_date(files, totals):
    register = "Claim,Reported,Closed,Paid,Extract Date\nA,2023-01-10,2023-05-20,900,2023-12-31\n"
    assert totals(files(register=register, ledger=LEDGER), "2023-06-30") == (3, 2, 1040, 0, 0)


def test_ledger_that_repeats_its_claims(rbnsd, files, totals):
    paths = files(
        ledger="Claim,Reported,Closed,Line,Vendor,Payment Date,Amount\n"
        "A,2023-01-10,2023-05-20,Auto,garage,2023-02-01,5\nA,2023-01-10,2023-05-20,Auto,clinic,2023-03-01,7\n"
    )
    assert totals(paths, "2023-01-31") == (1, 1, 0, 0, 0)
    assert totals(paths) == (1, 0, 12, 0, 0)
    report = rbnsd.json("inspect", *paths)
    assert (attributes(report), report["events"]) == (["Line"], {"report": 1, "payment": 2, "close": 1})


def test_rows_without_ids(files, totals):
    rows = ["A,payment,2023-02-01,5", "A,payment,2023-02-01,5", "A,payment,2023-02-01,6"]
    estimates = [f"A,estimate,2023-03-01,{amount}" for amount in (*range(20, 0, -1), 20, 3)]
    header = "claim_id,type,date,amount"
    paths = files(one="\n".join([header, *rows, *estimates]), other="\n".join([header, *rows[::-1]]))
    assert totals([*paths, paths[0]]) == (1, 1, 16, 0, 3)


def test_categories_in_columns(files, totals):
    paths = files(
        runs="Claim,Valuation Date,Status,Indemnity Paid,Expense Paid,Total Incurred\n"
        "A,2022-12-31,O,100,10,500\nA,2023-12-31,O,250,8,600\n"
    )
    assert totals(paths) == (1, 1, 258, 0, 342)
    assert totals(paths, **{"valuation.categories": "expense"})[2] == 8


MOVES = """Claim,Type,Date,Amount
A,Reserve Change,2023-01-05,-200
A,Reserve Change,2023-01-05,1200
A,PMT,2023-01-05,100
A,PMT,2023-02-05,300
A,Reserve Change,2023-03-05,-400
"""


def test_reserve_changes(rbnsd, files, totals):
    paths = files(moves=MOVES)
    assert "input.estimates" in rbnsd.refuses("inspect", *paths)
    for meaning, reserves in {"change": [900, 600, 200], "net_change": [1000, 1000, 600]}.items():
        days = ["2023-01-31", "2023-02-28", "2023-03-31"]
        assert [totals(paths, day, estimates=meaning)[4] for day in days] == reserves
    paths = files(moves="Claim,Type,Date,Amount\nA,PMT,2023-01-05,100\nA,Reserve,2023-02-05,750\n")
    assert totals(paths, estimates="incurred")[4] == 650


def test_opening_balance_leaves_the_payments_of_its_day(files, totals):
    ledger = "Claim,Type,Date,Amount\nA,PMT,2023-01-01,5\nA,B/F,2023-01-01,800\nA,Reserve,2023-01-01,70\n"
    register = "Claim,Reported,Closed\nA,2019-06-01,\nB,2019-06-01,2020-01-01\n"
    paths = files(ledger=ledger, register=register)
    assert totals(paths) == (2, 1, 805, 0, 70)
    assert totals(paths, "2022-12-31")[0] == 0  # or the model would learn of years with nothing paid


def test_totals_of_a_day_follow_its_transactions(files, totals):
    ledger = "Claim,Type,Date,Amount\nA,PMT,2023-05-20 14:00,5\nA,Reserve,2023-05-20 15:00,70\n"
    run = "Claim,As Of,Status,Paid\nA,2023-05-20,Open,5\n"
    register = "Claim,Reported,Closed\nA,2023-01-01,2023-05-20\n"
    assert totals(files(ledger=ledger, run=run)) == (1, 1, 5, 0, 70)
    assert totals(files(ledger=ledger, register=register)) == (1, 0, 5, 0, 0)


def test_register_read_as_reports_keeps_its_outcomes_out(rbnsd, files):
    paths = files(
        claims="claim,notified,line,final_status,total_paid,settlement_cost\nA,2023-01-01,auto,C,5,6\n"
    )
    report = rbnsd.json("inspect", *paths, settings={"input.type": "report", "input.column.date": "notified"})
    assert attributes(report) == ["line"]


def test_cancelled_cheque_is_not_counted_unasked(rbnsd, files, totals, tmp_path):
    paths = files(
        ledger="Claim,Check Date,Amount,Check Status\nA,2023-01-05,100,Cleared\nA,2023-01-06,30,Voided\n"
    )
    assert ':3: amount: "Check Status" says' in rbnsd.refuses("reserve", *paths, "--as-of", "2023-12-31")
    assert totals(paths, bad_rows=tmp_path / "bad")[2] == 100
    assert totals(paths, ignore="Check Status")[2] == 130


def test_mapping_for_each_file(files, totals):
    paths = files(
        motor="Pol,No,When,Out,In\n1,2/3,04/05/2023,50,0\n1/2,3,04/05/2023,0,20\n",
        home="Claim,Code,Date,Amount\nH,X1,2023-01-01,-9\nH,VC,2023-01-02,4\nH,Memo,,\n",
    )
    motor = {
        "type": "payment",
        "column.claim_id": "Pol + No",
        "column.date": "When",
        "column.amount": "Out - In",
        "date_order": "dmy",
    }
    home = {
        "match": "h*.csv",
        "column.type": "Code",
        "word.payment": "X*",
        "word.reversal": "VC",
        "word.ignore": "memo",
        "negate": "payment",
    }
    settings = {f"input.file.motor.{key}": value for key, value in motor.items()}
    settings |= {f"input.file.other.{key}": value for key, value in home.items()}
    assert totals(paths, **settings) == (3, 3, 35, 0, 0)


@pytest.mark.parametrize(
    ("setting", "value", "cause"),
    [
        ("input.column.clam_id", "Claim", "did you mean claim_id"),
        ("input.column.loss_date", "DOL", 'has no column "DOL"'),
        ("input.word.paymnet", "P", "is not one of"),
        ("input.file.ledger.date_order", "dym", "is not one of"),
        ("input.encoding", "latin-99", "is unknown"),
    ],
)
def test_mistaken_setting(rbnsd, files, setting, value, cause):
    assert cause in rbnsd.refuses("inspect", *files(ledger=LEDGER), settings={setting: value})


@pytest.mark.sanitize
def test_inspect_finds_what_looks_wrong(rbnsd, files):
    busy = "".join(
        f"{i},D,payment,2023-{month}-15,{i},\n"
        for month, ids in (("03", range(10, 20)), ("06", range(20, 30)))
        for i in ids
    )
    paths = files(
        events="event_id,claim_id,type,date,amount,loss_date\n1,A,report,2023-03-10,,2023-03-05\n"
        "2,A,payment,2023-03-01,5,\n2,A,payment,2023-03-01,5,\n3,A,payment,2023-03-01,5,\n" + busy
    )
    findings = rbnsd.json("inspect", *paths)["findings"]
    assert {finding["finding"]: (finding["count"], finding["examples"]) for finding in findings} == {
        "a payment is dated before the loss": (1, "A"),
        "money or a closing is dated before the report": (1, "A"),
        "the claim is never reported": (1, "D"),
        "two payments have the same day, amount and category": (1, "A"),
        "an event comes again with the same id, and counts once": (1, ""),
        "months go by with no payment at all": (1, "2023-04 to 2023-05"),
    }


def test_the_settings_that_inspect_prints_can_be_pasted(rbnsd, files, tmp_path):
    paths = files(register=REGISTER, ledger=LEDGER.replace("2023-03-20", "20/03/2023"))
    printed = rbnsd("inspect", *paths).stdout
    (tmp_path / "pasted.conf").write_text(printed[printed.index("; Settings") :])
    paths = files(register=REGISTER, ledger=LEDGER.replace("2023-03-20", "04/03/2023"))
    report = rbnsd.json("inspect", *paths, "--config", tmp_path / "pasted.conf")
    assert (report["totals"]["paid"], attributes(report)) == (1040, ["Type", "Initial Reserve"])


TRAITS = ["age", "lawyer", "line", "region", "severity"]


@pytest.fixture(scope="module")
def history(simulated):
    """Simulated events by claim. A register has no place for updates, so there are none."""
    claims = defaultdict(list)
    for event in parse_csv(simulated(claims=4000, until=AS_OF).read_text()):
        if event["type"] != "update":
            claims[event["claim_id"]].append(event)
    return claims


def write_rows(path, rows):
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def standing(events, day):
    paid = recovered = reserve = Decimal(0)
    closed = ""
    for event in (event for event in events if event["date"] <= day):
        amount = Decimal(event["amount"] or 0)
        if event["type"] == "payment":
            paid, reserve = paid + amount, max(0, reserve - max(0, amount))
        recovered += amount if event["type"] == "recovery" else 0
        reserve = {"estimate": amount, "close": 0}.get(event["type"], reserve)
        closed = {"close": event["date"], "reopen": ""}.get(event["type"], closed)
    report = events[0]
    facts = {"Claim No": report["claim_id"], "Loss Date": report["loss_date"], "Report Date": report["date"]}
    money = {"Total Paid": paid, "Recoveries": recovered, "Outstanding": reserve}
    status = {"Status": "Closed" if closed else "Open", "Close Date": closed}
    return facts | status | money | {trait.title(): report[trait] for trait in TRAITS}


def valued(rbnsd, *paths):
    return rbnsd.json("reserve", *paths, "--as-of", AS_OF, settings={"model.threads": 1})


@pytest.fixture(scope="module")
def as_events(rbnsd, history, tmp_path_factory):
    rows = [event for events in history.values() for event in events]
    return valued(rbnsd, write_rows(tmp_path_factory.mktemp("shapes") / "events.csv", rows))


def test_ledger_and_register_give_the_reserve_of_the_events(rbnsd, history, as_events, tmp_path):
    register = [standing(events, AS_OF) for events in history.values()]
    ledger = [
        {
            "Claim No": claim,
            "Trans Type": event["type"].upper(),
            "Posted": event["date"],
            "Cost Type": event["category"],
            "Amount": event["amount"],
        }
        for (claim, events), row in zip(history.items(), register, strict=True)
        for event in events[1:]
        if (event["type"], event["date"]) != ("close", row["Close Date"])
    ]
    result = valued(
        rbnsd, write_rows(tmp_path / "register.csv", register), write_rows(tmp_path / "ledger.csv", ledger)
    )
    assert [result[key] for key in (*TOTALS, "reserve")] == [as_events[key] for key in (*TOTALS, "reserve")]


def test_quarterly_loss_runs_give_nearly_the_reserve_of_the_events(rbnsd, history, as_events, tmp_path):
    days = [f"{year}-{end}" for year in range(2010, 2020) for end in ("03-31", "06-30", "09-30", "12-31")]
    runs = [
        write_rows(
            tmp_path / f"run {day}.csv",
            [standing(events, day) for events in history.values() if events[0]["date"] <= day],
        )
        for day in days
    ]
    result = valued(rbnsd, *runs)
    assert [result[key] for key in TOTALS] == [as_events[key] for key in TOTALS]
    assert abs(result["reserve"] / as_events["reserve"] - 1) < 0.05


def test_reference_loss_run(rbnsd, shared_data):
    columns = {
        "claim_id": "claim_key",
        "date": "valuation_date",
        "loss_date": "accident_date",
        "recovered": "recovery",
    }
    settings = {"input.type": "position", "model.threads": 1} | {
        f"input.column.{field}": name for field, name in columns.items()
    }
    result = rbnsd.json("reserve", shared_data / "loss-run.csv", "--as-of", "2013-06-30", settings=settings)
    assert [result[key] for key in TOTALS[:4]] == [3627, 333, Decimal("18249355.344"), Decimal("111327.37")]
    assert result["case_reserve"] / 3 < result["reserve"] < result["case_reserve"] * 2
