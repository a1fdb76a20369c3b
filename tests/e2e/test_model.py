"""The default method, on portfolios whose right reserve is known."""

import csv
import math
import random
from collections import defaultdict
from datetime import date, timedelta

import pytest
from pytest import approx

AS_OF = date(2019, 12, 31)
SIGNS = {"payment": 1, "recovery": -1}


def mid_month(month):
    """Counting from January 2014; the valuation falls at the end of month 71."""
    return date(2014 + month // 12, month % 12 + 1, 15)


def claim(name, month, payments, closes=None, **attributes):
    """`payments` maps months after the report to amounts, of which a negative one is a recovery."""
    event = {"claim_id": name, "date": mid_month(month)}
    yield event | {"type": "report", "loss_date": mid_month(month)} | attributes
    for after, amount in payments.items():
        kind = "payment" if amount > 0 else "recovery"
        yield event | {"type": kind, "date": mid_month(month + after), "amount": f"{abs(amount):.2f}"}
    yield event | {"type": "close", "date": mid_month(month + (max(payments) if closes is None else closes))}


def book(make, months=range(72), each=10):
    """`make` turns a name and a month into a claim's events."""
    return [event for month in months for n in range(each) for event in make(f"{month}-{n}", month)]


def still_to_pay(events, until=date.max):
    known = {event["claim_id"] for event in events if event["date"] <= AS_OF}
    later = [event for event in events if event["claim_id"] in known and AS_OF < event["date"] <= until]
    return sum(SIGNS[event["type"]] * float(event["amount"]) for event in later if event["type"] in SIGNS)


@pytest.fixture
def value(rbnsd, tmp_path):
    def run(events, as_of=AS_OF, **settings):
        path, out = tmp_path / "events.csv", tmp_path / "claims.csv"
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(name for event in events for name in event)))
            writer.writeheader()
            writer.writerows(events)
        settings = {name.replace("_", ".", 1): setting for name, setting in settings.items()}
        report = rbnsd.json("reserve", path, "--as-of", as_of, "--claims", out, settings=settings)
        with out.open(newline="", encoding="utf-8-sig") as file:
            report["rows"] = {row["claim_id"]: row for row in csv.DictReader(file)}
        return report | {"reserve": float(report["reserve"]), "said": " ".join(report["warnings"])}

    return run


def quarterly(name, month):
    return claim(name, month, {3: 500, 6: 300, 9: 200})


@pytest.mark.sanitize
def test_clockwork_claims_get_their_exact_reserves_and_chances(value):
    events = book(quarterly)
    report = value(events)
    assert report["method"] == "xgb"
    assert report["reserve"] == approx(still_to_pay(events), rel=0.005)
    for name, reserve, closes_soon in [("70-0", 1000, 0), ("67-0", 500, 0), ("64-0", 200, 1), ("10-0", 0, 1)]:
        row = report["rows"][name]
        assert float(row["reserve"]) == approx(reserve, rel=0.01)
        assert float(row["p_closed_1q"]) == approx(closes_soon, abs=0.05)
        assert float(row["p_closed_4q"]) == approx(1, abs=0.05)


def test_slow_large_claims_are_not_reserved_like_the_quick_ones_that_closed(value):
    def make(name, month):
        slow = name.endswith(("0", "1"))
        return claim(name, month, {48: 20000} if slow else {3: 500}, injury="grave" if slow else "slight")

    events = book(make)
    report = value(events)
    assert report["reserve"] == approx(still_to_pay(events), rel=0.03)
    assert float(report["rows"]["71-0"]["reserve"]) > 10 * float(report["rows"]["71-5"]["reserve"])


def test_closed_claims_are_reserved_for_late_bills_and_recoveries(value):
    events = book(lambda name, month: claim(name, month, {3: 1000, 6: 100, 9: -400}, closes=3))
    report = value(events)
    reserves = [float(report["rows"][name]["reserve"]) for name in ("70-0", "67-0", "64-0", "50-0")]
    assert reserves == approx([700, -300, -400, 0], abs=15)


def test_nothing_is_reserved_past_the_horizon(value):
    events = book(lambda name, month: claim(name, month, dict.fromkeys(range(3, 49, 3), 100)))
    report = value(events, model_horizon_years=2)
    assert float(report["rows"]["59-0"]["reserve"]) == 0
    assert report["reserve"] == approx(120 * 4 * 100, rel=0.03)


@pytest.mark.parametrize("future", [0, 0.3])
def test_an_index_replaces_past_inflation_with_the_future_rate(value, tmp_path, future):
    def price(day):
        years = (day - AS_OF).days / 365.25
        return (1 + future) ** years if years > 0 else 1.2**years

    def make(name, month):
        return claim(name, month, {after: 100 * price(mid_month(month + after)) for after in (6, 12, 24)})

    index = tmp_path / "index.csv"
    index.write_text(f"date,index\n2014-01-01,{price(date(2014, 1, 1))}\n{AS_OF},1\n")
    events = book(make)
    report = value(events, inflation_index=index, inflation_future=future)
    assert report["reserve"] == approx(still_to_pay(events), rel=0.01)


def memoryless(chance):
    """A hundred claims a month that pay 100 a quarter. Each quarter the same share of those left closes."""

    def make(name, month):
        rank = (int(name.split("-")[1]) + (month % 3 + 0.5) / 3) / 100
        quarters = min(math.ceil(math.log(rank) / math.log(1 - chance)), 8)  # none is seen for longer
        return claim(name, month, dict.fromkeys(range(3, 3 * quarters + 1, 3), 100))

    return make


def test_a_short_history_extrapolates_the_tail_and_says_so(value):
    report = value(book(memoryless(0.1), months=range(54, 72), each=100))
    assert report["reserve"] == approx(report["open_claims"] * 100 / 0.1, rel=0.1)
    assert "history is shorter than claims last" in report["said"]
    assert "tail is most of the reserve" in report["said"]


def test_a_young_portfolio_that_has_not_run_off_falls_back(value):
    report = value(book(memoryless(0.001), months=range(60, 72), each=100))
    assert report["method"] == "fallback"
    assert "nearly singular" in report["said"]


def without(kind, events):
    return [event for event in events if event["type"] != kind]


def reversed_payments(events):
    return [event | {"amount": "-" + event["amount"]} if "amount" in event else event for event in events]


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("events", "reserve"),
    [
        (book(quarterly, months=[66], each=1), 500),
        (book(quarterly, months=[71], each=50), 0),
        (without("payment", book(quarterly, each=2)), 0),
        (reversed_payments(book(quarterly, each=2)), 0),
    ],
    ids=["one claim", "one month", "no payments", "only reversals"],
)
def test_too_little_to_learn_from_falls_back(value, events, reserve):
    report = value(events)
    assert (report["method"], report["reserve"]) == ("fallback", reserve)
    assert "xgb cannot use this data" in report["said"]
    assert all(0 <= float(row["p_closed_4q"]) <= 1 for row in report["rows"].values())


def test_a_ledger_that_never_closes_a_claim_is_reserved_from_its_payments(value):
    events = without("close", book(quarterly))
    assert value(events)["reserve"] == approx(still_to_pay(events), rel=0.03)


def test_one_freak_payment_does_not_swamp_claims_past_its_age(value):
    events = book(quarterly) + list(claim("freak", 30, {3: 9e11, 300: 1}))
    rows = value(events)["rows"]
    assert 100 < float(rows["67-0"]["reserve"]) < 1000


@pytest.mark.sanitize
def test_ids_and_dates_are_left_out_and_leaks_are_named(value):
    draws = random.Random(1)

    def make(name, month):
        cost, months = round(draws.lognormvariate(7, 1), 2), draws.choice([3, 12, 30])
        attributes = {
            "policy": f"P{name}",
            "file_number": 5000 + 10 * month + int(name[-1]),
            "inception": mid_month(month) - timedelta(draws.randrange(300)),
            "settled_for": cost,
            "outcome": "settled" if month + months < 72 else "pending",
            "sum_insured": round(draws.lognormvariate(12, 1)),
            "garage": f"G{draws.randrange(200)}",
        }
        return claim(name, month, {months: cost}, **attributes)

    said = value(book(make))["said"]
    for part in ["policy looks like an id", "file_number looks like an id", "inception holds dates"]:
        assert part in said
    assert "settled_for predicts what a claim will cost" in said
    assert "outcome predicts which claims have closed" in said
    assert "sum_insured" not in said
    assert "garage" not in said


def loss_runs(events, days):
    """Each claim's position on each of the days. Its events must be in order."""
    claims = defaultdict(list)
    for event in events:
        claims[event["claim_id"]].append(event)
    for name, history in claims.items():
        for day in (day for day in days if day >= history[0]["date"]):
            seen = [event for event in history if event["date"] <= day]
            yield {
                "claim_id": name,
                "type": "position",
                "date": day,
                "report_date": history[0]["date"],
                "status": "closed" if seen[-1]["type"] == "close" else "open",
                "paid": f"{sum(float(event.get('amount', 0)) for event in seen):.2f}",
            }


def two_years(name, month):
    return claim(name, month, dict.fromkeys(range(3, 25, 3), 100))


@pytest.mark.parametrize("months_apart", [3, 12])
def test_loss_runs_that_start_mid_life_give_the_reserve_of_the_events(value, months_apart):
    events = book(two_years)
    days = [mid_month(month).replace(day=1) - timedelta(1) for month in range(36, 73, months_apart)]
    report = value(list(loss_runs(events, days)))
    assert report["reserve"] == approx(still_to_pay(events), rel=0.03)
    assert float(report["rows"]["49-0"]["p_closed_1q"]) > 0.3


def test_a_reserve_between_yearly_loss_runs_is_that_of_the_last_run(value):
    runs = list(loss_runs(book(two_years), [date(year, 12, 31) for year in range(2016, 2020)]))
    assert value(runs, as_of=date(2020, 6, 30))["reserve"] == approx(value(runs)["reserve"], rel=0.01)


def test_a_register_that_shows_no_past_position_falls_back_to_case_reserves(value):
    events = book(two_years)
    reports = [event for event in events if event["type"] == "report"]
    closed = {event["claim_id"]: event["date"] for event in events if event["type"] == "close"}
    positions = [
        position | {"incurred": 800}
        for name, day in closed.items()
        for position in loss_runs([event for event in events if event["claim_id"] == name], [min(day, AS_OF)])
    ]
    report = value(reports + positions)
    assert (report["method"], report["reserve"]) == ("fallback", still_to_pay(events))


@pytest.mark.parametrize("scenario", ["steady", "faster-settlement"])
def test_simulated_portfolios_come_out_near_the_truth(rbnsd, simulated, scenario):
    def error(seed):
        path = simulated(claims=4000, years=6, scenario=scenario, seed=seed)
        result = rbnsd.json("backtest", path, "--as-of", "2015-12-31", "--methods", "xgb")["results"][0]
        return float(result["reserve"] / result["actual"]) - 1

    assert sum(map(error, (1, 2, 3))) / 3 == approx(0, abs=0.08)


def test_the_shared_loss_run_gets_a_reserve_near_its_case_reserves(rbnsd, shared_data):
    report = rbnsd.json("reserve", shared_data / "loss-run.csv", "--as-of", "2013-06-30")
    assert report["method"] == "xgb"
    assert 0.7 < report["reserve"] / report["case_reserve"] < 1.5
