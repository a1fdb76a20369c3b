"""rbnsd simulate. tests/unit/test_simulator.c checks the portfolio itself."""

import gzip
from decimal import Decimal

import numpy as np
import pytest

from support.program import parse_csv, parse_json_lines


@pytest.mark.sanitize
def test_csv_and_gzipped_json_lines_hold_the_same_events(rbnsd, tmp_path):
    text = rbnsd("simulate", "--claims", 300).stdout
    assert text.startswith("event_id,claim_id,type,date,amount,")
    rbnsd("simulate", "--claims", 300, "--out", tmp_path / "events.jsonl.gz")
    lines = gzip.decompress((tmp_path / "events.jsonl.gz").read_bytes()).decode()
    assert lines == rbnsd("simulate", "--claims", 300, "--format", "json").stdout

    for row, event in zip(parse_csv(text), parse_json_lines(lines), strict=True):
        attributes = event.pop("attributes", {})
        assert {name: cell for name, cell in row.items() if cell} == {
            name: str(value) for name, value in (event | attributes).items()
        }


def test_until_and_date_order_only_cut_and_sort(rbnsd):
    whole = rbnsd.csv("simulate", "--claims", 300, "--seed", 7)
    part = rbnsd.csv("simulate", "--claims", 300, "--seed", 7, "--until", "2015-06-30", "--date-order")
    assert 0 < len(part) < len(whole)
    assert part == sorted((row for row in whole if row["date"] <= "2015-06-30"), key=lambda row: row["date"])


def test_losses_fall_within_the_exposure(rbnsd):
    rows = rbnsd.csv("simulate", "--claims", 500, "--start", "2020-07-01", "--years", 2)
    losses = sorted(row["loss_date"] for row in rows if row["type"] == "report")
    assert len(losses) == 500
    assert "2020-07-01" <= losses[0] < "2020-08-01"
    assert "2022-06-01" < losses[-1] <= "2022-06-30"


@pytest.mark.sanitize
def test_the_index_undoes_the_inflation_shock(rbnsd, tmp_path):
    index_file = tmp_path / "index.csv"
    options = ["--claims", 500, "--change", "2016-05-20"]
    steady = rbnsd.csv("simulate", *options)
    shocked = rbnsd.csv("simulate", *options, "--scenario", "inflation-shock", "--index", index_file)
    index = parse_csv(index_file.read_text())
    days = [np.datetime64(row["date"]).astype(int) for row in index]
    logs = [np.log(float(row["index"]) / 100) for row in index]
    assert np.exp(logs[-1]) == pytest.approx(1.2**2, rel=1e-3)

    payments = [pair for pair in zip(steady, shocked, strict=True) if pair[0]["type"] == "payment"]
    assert payments
    for before, after in payments:
        prices = np.exp(np.interp(np.datetime64(after["date"]).astype(int), days, logs))
        assert float(after["amount"]) / prices == pytest.approx(float(before["amount"]), rel=1e-5, abs=0.02)


def test_first_estimates_are_informative_but_low(simulated):
    first, paid = {}, {}
    for row in parse_csv(simulated(claims=3000).read_text()):
        if row["type"] == "estimate":
            first.setdefault(row["claim_id"], Decimal(row["amount"]))
        if row["type"] == "payment":
            paid[row["claim_id"]] = paid.get(row["claim_id"], 0) + Decimal(row["amount"])
    estimates, costs = np.array([(first[claim], cost) for claim, cost in paid.items()], dtype=float).T
    assert 0.6 < np.corrcoef(np.log(estimates), np.log(costs))[0, 1] < 0.9
    assert 0.7 < estimates.sum() / costs.sum() < 0.9


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--claims", 0], "--claims"),
        (["--scenario", "flood"], "choose steady, claim-mix"),
        (["--change", "2031-01-01"], "outside the exposure, 2010-01-01 to 2019-12-31"),
        (["--start", "2190-01-01"], "between 1900 and 2130"),
        (["--until", "2009-12-31"], "before the exposure starts"),
    ],
)
def test_bad_options_leave_the_file_alone(rbnsd, tmp_path, arguments, cause):
    assert cause in rbnsd.refuses("simulate", *arguments, "--out", tmp_path / "events.csv")
    assert not list(tmp_path.iterdir())


def test_a_full_disk_ends_even_an_endless_run(rbnsd):
    with open("/dev/full", "w") as full:
        assert "No space left" in rbnsd("simulate", "--claims", 10**12, stdout=full, status=1).stderr
