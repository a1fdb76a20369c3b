"""`rbnsd triangle --build`, and the chain ladder of `rbnsd reserve` against it."""

import json
from collections import Counter
from decimal import Decimal

import pytest

from support.program import parse_csv

EVENTS = """claim_id,type,date,loss_date,amount,category
A,report,2021-01-10,2020-12-20,,
A,estimate,2021-01-10,,500,
A,payment,2021-03-31,,100,indemnity
A,payment,2021-04-01,,20.0001,expense
A,payment,2022-02-01,,300,indemnity
A,close,2022-02-01,,,
A,recovery,2022-12-31,,50,indemnity
B,report,2022-05-05,2022-05-01,,
B,payment,2022-06-01,,70,indemnity
B,payment,2023-01-01,,999,indemnity
"""
SNAPSHOTS = """claim_id,type,date,loss_date,report_date,paid,status
A,position,2021-12-31,2019-03-01,2019-03-05,200,open
B,position,2021-12-31,2020-03-01,2020-03-05,150,open
C,position,2021-12-31,2021-03-01,2021-03-05,100,open
A,position,2022-12-31,2019-03-01,2019-03-05,210,open
B,position,2022-12-31,2020-03-01,2020-03-05,180,open
C,position,2022-12-31,2021-03-01,2021-03-05,140,open
D,position,2022-12-31,2022-03-01,2022-03-05,50,open
"""


@pytest.fixture
def build(rbnsd, tmp_path):
    def run(events, as_of, *options, **settings):
        path = tmp_path / "events.csv"
        path.write_text(events)
        settings = {f"valuation.{name}": value for name, value in settings.items()}
        return rbnsd.json("triangle", "--build", path, "--as-of", as_of, *options, settings=settings)

    return run


def rows_of(result, measure):
    rows = {}
    for cell in result["cells"]:
        rows.setdefault(cell["origin"], {})[cell["age"]] = cell[measure]
    return rows


@pytest.mark.sanitize
def test_each_measure_by_accident_year(build):
    result = build(EVENTS, "2022-12-31")
    assert rows_of(result, "paid") == {
        "2020-01-01": {12: 0, 24: Decimal("120.0001"), 36: Decimal("420.0001")},
        "2021-01-01": {12: 0, 24: 0},
        "2022-01-01": {12: 70},
    }
    measures = ["net_paid", "incurred", "net_incurred", "reported", "closed", "open"]
    assert [[round(x) for x in rows_of(result, name)["2020-01-01"].values()] for name in measures] == [
        [0, 120, 370],
        [0, 500, 420],
        [0, 500, 370],
        [0, 1, 1],
        [0, 0, 1],
        [0, 1, 0],
    ]


def test_by_report_year_and_category(build):
    result = build(EVENTS, "2022-12-31", "--by", "report", "--categories", "indemnity")
    assert rows_of(result, "net_paid") == {"2021-01-01": {12: 100, 24: 350}, "2022-01-01": {12: 70}}
    assert "indemnitee" in build(EVENTS, "2022-12-31", "--categories", "indemnitee")["warnings"][0]


def test_a_fiscal_year_holds_its_last_day(build):
    result = build(EVENTS, "2022-03-31", year_end=3)
    assert rows_of(result, "paid") == {
        "2020-04-01": {12: 100, 24: Decimal("420.0001")},
        "2021-04-01": {12: 0},
    }


def test_a_part_year_shortens_every_age_alike(build):
    result = build(EVENTS, "2022-03-31", "--by", "report")
    assert rows_of(result, "paid") == {"2021-01-01": {3: 100, 15: Decimal("420.0001")}, "2022-01-01": {3: 0}}
    assert {cell["valuation"] for cell in result["cells"]} == {"2021-03-31", "2022-03-31"}


def test_quarters_follow_the_fiscal_year(build):
    result = build(EVENTS, "2021-05-31", "--period", "quarter", year_end=2)
    assert rows_of(result, "paid") == {"2020-12-01": {3: 0, 6: Decimal("120.0001")}, "2021-03-01": {3: 0}}


@pytest.mark.sanitize
def test_cells_before_the_opening_balances_are_unknown(build, rbnsd, tmp_path):
    assert rows_of(build(SNAPSHOTS, "2022-12-31"), "paid") == {
        "2019-01-01": {36: 200, 48: 210},
        "2020-01-01": {24: 150, 36: 180},
        "2021-01-01": {12: 100, 24: 140},
        "2022-01-01": {12: 50},
    }
    result = build(SNAPSHOTS, "2022-12-31", "--method", "mack")
    assert result["reserve"] == Decimal("83.60")
    assert "starts with balances on 2021-12-31" in result["warnings"][0]
    command = ("reserve", tmp_path / "events.csv", "--as-of", "2022-12-31", "--method", "chain-ladder")
    assert rbnsd.json(*command)["reserve"] == result["reserve"]


def test_quarters_between_yearly_snapshots_are_unknown(build):
    result = build(SNAPSHOTS, "2022-12-31", "--period", "quarter")
    assert {cell["valuation"] for cell in result["cells"]} == {"2021-12-31", "2022-12-31"}
    assert any("between snapshots" in warning for warning in result["warnings"])


def test_no_claims_by_the_date(rbnsd, tmp_path):
    (tmp_path / "events.csv").write_text(EVENTS)
    message = rbnsd.refuses("triangle", "--build", tmp_path / "events.csv", "--as-of", "2020-12-31")
    assert "no claim was reported by 2020-12-31" in message


def test_cells_are_the_sums_of_the_payments(rbnsd, simulated):
    path = simulated(claims=2000, until="2019-12-31")
    events = parse_csv(path.read_text())
    years = {event["claim_id"]: event["loss_date"][:4] for event in events if event["type"] == "report"}
    expected = Counter()
    for event in events:
        for year in range(int(event["date"][:4]), 2020) if event["type"] == "payment" else ():
            expected[years[event["claim_id"]], str(year)] += Decimal(event["amount"])
    cells = rbnsd.csv("triangle", "--build", path, "--as-of", "2019-12-31")
    assert {(c["origin"][:4], c["valuation"][:4]): Decimal(c["paid"]) for c in cells} == expected


@pytest.mark.parametrize(
    ("as_of", "period", "year_end", "measure"),
    [
        ("2019-12-31", "year", 12, "net_paid"),
        ("2019-09-30", "year", 12, "incurred"),
        ("2019-12-31", "year", 3, "reported"),
        ("2014-11-15", "quarter", 2, "paid"),
    ],
)
def test_the_csv_reads_back_as_the_same_triangle(
    rbnsd, simulated, tmp_path, as_of, period, year_end, measure
):
    events = simulated(claims=2000, until="2019-12-31")
    command = ("triangle", "--build", events, "--as-of", as_of, "--period", period)
    settings = {"valuation.year_end": year_end}
    (tmp_path / "built.csv").write_text(rbnsd(*command, "--format", "csv", settings=settings).stdout)
    direct = rbnsd.json(*command, "--method", "mack", "--measure", measure, settings=settings)
    assert direct["se"] > 0
    assert rbnsd.json("triangle", tmp_path / "built.csv", "--measure", measure) == direct


def both_chain_ladders(rbnsd, path, as_of, period="year", settings=None):
    settings = (settings or {}) | {"model.period": period, "model.threads": 1}
    valuation = rbnsd.json("reserve", path, "--as-of", as_of, "--method", "chain-ladder", settings=settings)
    options = ("--by", "report", "--period", period, "--method", "mack")
    triangle = rbnsd.json("triangle", "--build", path, "--as-of", as_of, *options)
    # A valuation rounds each claim's share to the cent.
    assert abs(valuation["reserve"] - triangle["reserve"]) <= valuation["claims"] * Decimal("0.005")
    return triangle["reserve"]


@pytest.mark.parametrize("period", ["year", "quarter"])
def test_the_chain_ladder_method_is_the_report_triangle(rbnsd, simulated, period):
    assert both_chain_ladders(rbnsd, simulated(claims=2000, until="2019-12-31"), "2019-12-31", period) > 0


@pytest.mark.parametrize("name", ["australian-auto-injury", "splice-steady", "gabrielli-wuthrich"])
def test_the_chain_ladder_of_the_reference_portfolios(rbnsd, shared_data, name):
    folder = shared_data / "portfolios"
    case = next(case for case in json.loads((folder / "expected.json").read_text()) if case["name"] == name)
    reserve = both_chain_ladders(rbnsd, folder / f"{name}.csv.gz", case["as_of"], settings=case["settings"])
    assert float(reserve) == pytest.approx(case["chain_ladder"], rel=1e-8)


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_events_taken_for_a_triangle_get_a_hint(rbnsd, simulated, suffix):
    assert "give --build" in rbnsd.refuses("triangle", simulated(claims=50, suffix=suffix))
