"""Cash flows, discounting, IBNR, segments and the distribution, as `rbnsd reserve` gives them."""

import csv
import json
import math
import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal

import pytest
from pytest import approx

from support import ROOT
from support.program import environment

AS_OF = "2019-12-31"
FIELDS = ["claim_id", "type", "date", "amount", "category", "loss_date", "a", "b"]
SUMS = ["claims", "open_claims", "paid", "recovered", "case_reserve", "reserve", "ultimate"]
SUMS += ["discounted_reserve", "expected_paid_1q", "expected_closures_1q"]
LEVELS = ["0.05", "0.5", "0.75", "0.95", "0.99", "0.995"]


def mid_month(month):
    """Counting from January 2015."""
    return date(2015 + month // 12, month % 12 + 1, 15)


def write_events(path, events):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, FIELDS)
        writer.writeheader()
        writer.writerows(events)
    return path


def claim(name, month, delay=0, size=1000, growth=0, **report):
    """Pays half a quarter after its report, then 30% and 20%, and closes. Its estimate is exact."""
    event = {"claim_id": name, "date": mid_month(month + delay)}
    yield event | {"type": "report", "loss_date": mid_month(month)} | report
    shares = enumerate([0.5, 0.3, 0.2], 1)
    months = {month + delay + 3 * quarter: share for quarter, share in shares}
    amounts = {due: round(size * share * (1 + growth) ** (due / 12), 2) for due, share in months.items()}
    yield event | {"type": "estimate", "amount": round(sum(amounts.values()), 2)}
    for due, amount in amounts.items():
        yield event | {"type": "payment", "date": mid_month(due), "amount": amount}
    yield event | {"type": "close", "date": mid_month(max(amounts))}


def clockwork(delays=((0, 1000),) * 5, **options):
    """Five years with the same losses each month: one for each delay and size."""
    for month in range(60):
        for number, (delay, size) in enumerate(delays):
            yield from claim(f"{month}-{number}", month, delay, size, **options)


@pytest.fixture
def value(rbnsd, tmp_path):
    """Values made-up events by their case reserves."""

    def run(events, *options, **settings):
        path = write_events(tmp_path / "events.csv", events)
        settings = {name.replace("_", ".", 1): setting for name, setting in settings.items()}
        return rbnsd.json("reserve", path, "--as-of", AS_OF, "--method", "case", *options, settings=settings)

    return run


@pytest.fixture(scope="module")
def reserve(simulated):
    return ["reserve", simulated(claims=1200, years=6, start="2014-01-01"), "--as-of", AS_OF]


@pytest.fixture(scope="module")
def full(rbnsd, reserve):
    return rbnsd.json(*reserve, "--by", "line,lawyer", "--simulations", 1000, "--discount-rate", 0.04)


def amounts(valuation):
    return [flow["amount"] for flow in valuation["cash_flows"]]


def warns(valuation, words):
    return any(words in warning for warning in valuation["warnings"])


@pytest.mark.sanitize
def test_segments_and_cash_flows_add_up_exactly(full):
    assert len(full["segments"]) == 6
    for name in SUMS:
        assert sum(segment[name] for segment in full["segments"]) == full[name], name
    assert sum(amounts(full)) == full["reserve"] > 0
    assert sum(flow["discounted"] for flow in full["cash_flows"]) == full["discounted_reserve"]
    assert amounts(full)[0] == full["expected_paid_1q"]
    assert [flow["date"] for flow in full["cash_flows"][:2]] == ["2020-03-31", "2020-06-30"]
    assert 0 < full["expected_closures_1q"] < full["open_claims"]


def test_cash_flows_follow_the_pattern_of_the_past(value):
    # Fifteen claims at each of three ages have 500 + 300 + 200, 300 + 200 and 200 left to pay.
    assert amounts(value(clockwork())) == [15 * 1000, 15 * 500, 15 * 200]


def test_cash_flows_keep_a_seasonal_lull(value):
    def lull(event):
        in_first_quarter = event["type"] == "payment" and event["date"].month <= 3
        return event | {"amount": 0} if in_first_quarter else event

    first, second, third = amounts(value(map(lull, clockwork())))
    # All but the oldest claims, which have no later quarter, wait until the lull is over.
    assert float(first) == approx(15 * 200, rel=0.1)
    assert second > third > 0


def test_nothing_is_paid_after_the_horizon(rbnsd, reserve):
    valuation = rbnsd.json(*reserve, "--method", "case", settings={"model.horizon_years": 2})
    assert valuation["cash_flows"][-1]["date"] == "2020-12-31"
    assert sum(amounts(valuation)) == valuation["reserve"] > 0


def test_without_payments_the_pattern_is_assumed(value):
    valuation = value(list(claim("only", 59))[:2], "--simulations", 100)
    assert amounts(valuation)[:2] == [250, Decimal("187.50")]
    assert sum(amounts(valuation)) == 1000
    assert valuation["ibnr"] is None
    assert "distribution" not in valuation
    for words in ("no payment pattern", "IBNR is not estimated", "There is no distribution"):
        assert warns(valuation, words)


def test_a_total_below_zero_is_pointed_out(value):
    def refunded(month):
        event = {"claim_id": month, "date": mid_month(month)}
        yield event | {"type": "report"}
        yield event | {"type": "payment", "amount": 1000}
        yield event | {"type": "recovery", "date": mid_month(month + 12), "amount": 400}

    valuation = value([event for month in range(60) for event in refunded(month)], "--method", "chain-ladder")
    assert sum(amounts(valuation)) == valuation["reserve"] == -12 * 400
    assert warns(valuation, "below zero")


def test_a_date_before_any_claim_gives_an_empty_valuation(rbnsd, reserve):
    valuation = rbnsd.json(*reserve, "--as-of", "2001-12-31", "--simulations", 10, "--discount-rate", 0.1)
    assert (valuation["reserve"], valuation["discounted_reserve"]) == (0, 0)
    assert valuation["segments"] == valuation["cash_flows"] == []


def test_a_flat_rate_discounts_from_the_middle_of_each_quarter(value):
    expected = 15000 * 1.1**-0.125 + 7500 * 1.1**-0.375 + 3000 * 1.1**-0.625
    assert float(value(clockwork(), "--discount-rate", 0.1)["discounted_reserve"]) == approx(
        expected, abs=0.02
    )
    assert value(clockwork(), "--discount-rate", 0)["discounted_reserve"] == 25500
    assert value(clockwork())["discounted_reserve"] is None


@pytest.mark.parametrize("text", ["term,rate\n0.5,0.06\n0.25,0.02\n", "Months;Spot rate\n3;2,0%\n6;6,0%\n"])
def test_a_yield_curve_is_interpolated_and_level_at_its_ends(value, tmp_path, text):
    (tmp_path / "curve.csv").write_text(text)
    valuation = value(clockwork(), "--yield-curve", tmp_path / "curve.csv")
    expected = 15000 * 1.02**-0.125 + 7500 * 1.04**-0.375 + 3000 * 1.06**-0.625
    assert float(valuation["discounted_reserve"]) == approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("term,rate\n1,0.02\n2,3.5\n", "curve.csv:3: column 2 (rate): a rate of 3.5 is 350%"),
        ("term,rate\n1,0.02\n1,0.03\n", "curve.csv:3: column 1 (term): this term is given twice"),
        ("term,rate\n-1,0.02\n", "curve.csv:2: column 1 (term): a term must be zero or more"),
        ("term,rate\n1,\n2,0.02\n", "curve.csv:2: column 2 (rate): the rate is missing"),
        ("date,index\n2019-12-31,100\n", "needs the columns term"),
    ],
)
def test_a_bad_yield_curve_is_refused(rbnsd, reserve, tmp_path, text, cause):
    (tmp_path / "curve.csv").write_text(text)
    assert cause in rbnsd.refuses(*reserve, "--yield-curve", tmp_path / "curve.csv")


def test_a_rate_and_a_curve_together_are_refused(rbnsd, reserve):
    assert "both set" in rbnsd.refuses(*reserve, "--yield-curve", "curve.csv", "--discount-rate", 0.03)


def test_different_values_never_share_a_segment(value):
    pairs = [("x / y", "z"), ("x", "y / z"), ("x /", "z"), ("x", "/ z"), ('"x / y"', "z"), ("(none)", "z")]
    pairs += [("", "z"), ("(other)", ""), ("é" * 500 + "1", "z"), ("é" * 500 + "2", "z")]
    events = [event for i, (a, b) in enumerate(pairs) for event in claim(i, 58, a=a, b=b)]
    names = [segment["segment"] for segment in value(events, "--by", "a", "--by", "B")["segments"]]
    assert len(set(names)) == len(pairs)
    assert {"(none) / z", '"x / y" / z', 'x / "y / z"'} < set(names)


@pytest.mark.sanitize
def test_many_long_segments_fit_one_message(value):
    events = [
        event
        for i in range(600)
        for event in claim(i, 40 + i % 20, size=1e9 + i, a=f"{i}" + '"\\' * 200, b="y" * 900)
    ]
    valuation = value(events, "--by", "a,b", "--simulations", 50, "--discount-rate", 0.03)
    *named, other = valuation["segments"]
    assert (len(named), other["segment"]) == (199, "(other)")
    assert other["reserve"] / other["open_claims"] <= min(segment["reserve"] for segment in named)
    for name in SUMS:
        assert sum(segment[name] for segment in valuation["segments"]) == valuation[name], name
    assert warns(valuation, "more than 199 segments")
    assert len(json.dumps(valuation, default=str)) < 300_000


def test_years_follow_the_fiscal_year(value):
    events = [*claim("june", 53), *claim("late", 53, delay=1), *claim("july", 54)]

    def claims_by(key):
        segments = value(events, "--by", key, valuation_year_end=6)["segments"]
        return {segment["segment"]: segment["claims"] for segment in segments}

    assert claims_by("accident_year") == {"2019": 2, "2020": 1}
    assert claims_by("report_year") == claims_by("Report Year") == {"2019": 1, "2020": 2}


def test_unknown_keys_and_categories_are_pointed_out(rbnsd, reserve):
    valuation = rbnsd.json(*reserve, "--method", "case", "--by", "lines", "--categories", "expenses")
    assert warns(valuation, 'no claim has the attribute "lines"; did you mean "line"?')
    assert warns(valuation, 'no claim has the category "expenses"; did you mean "expense"?')
    assert [segment["segment"] for segment in valuation["segments"]] == ["(none)"]


def test_categories_split_the_money(rbnsd, reserve, full):
    parts = [
        rbnsd.json(*reserve, "--method", "chain-ladder", "--categories", name)
        for name in ("indemnity", "expense")
    ]
    assert parts[0]["paid"] + parts[1]["paid"] == full["paid"]
    assert parts[0]["reserve"] > parts[1]["reserve"] > 0


# Each month, five claims come at once and five, three times as dear, come four months late.
LATE = ((0, 1000),) * 5 + ((4, 3000),) * 5


def test_ibnr_counts_and_prices_the_late_claims(value):
    valuation = value(clockwork(LATE))
    assert float(valuation["ibnr_claims"]) == approx(4 * 5, rel=0.01)
    # Credibility draws the late claims' cost a little towards that of the others.
    assert 0.9 * 20 * 3000 < valuation["ibnr"] <= 20 * 3000


def test_ibnr_allows_for_records_that_start_after_the_losses(value):
    events = list(clockwork(LATE))
    recent = {
        event["claim_id"] for event in events if event["type"] == "report" and event["date"].year >= 2019
    }
    valuation = value(event for event in events if event["claim_id"] in recent)
    assert float(valuation["ibnr_claims"]) == approx(20, rel=0.01)


def test_one_mistyped_loss_date_barely_moves_ibnr(value):
    valuation = value([*clockwork(LATE), *claim("typo", 58, loss_date="1991-11-15")])
    assert float(valuation["ibnr_claims"]) == approx(20, rel=0.03)


def test_one_very_late_report_does_not_make_ibnr_jump(rbnsd, simulated):
    # Between these days, a report that came 51 months late passes into the thinnest band of delays.
    reserve = ["reserve", simulated(claims=400, years=5, start="2015-01-01"), "--method", "case", "--as-of"]
    before, after = (float(rbnsd.json(*reserve, day)["ibnr_claims"]) for day in ("2019-10-13", "2019-10-14"))
    assert after == approx(before, rel=0.25)


def test_ibnr_grows_with_future_inflation(value, tmp_path):
    (tmp_path / "index.csv").write_text(f"date,index\n2015-01-15,1\n2019-01-15,{1.2**4}\n")
    events = list(clockwork(((0, 1000),) * 5 + ((4, 1000),) * 5, growth=0.2))
    late = {f"{month}-{number}" for month in range(56, 60) for number in range(5, 10)}
    truth = sum(
        event["amount"] for event in events if event["claim_id"] in late and event["type"] == "payment"
    )
    valuation = value(events, inflation_index=tmp_path / "index.csv", inflation_future=0.2)
    assert float(valuation["ibnr"]) == approx(truth, rel=0.03)


def test_no_claim_is_reported_after_the_horizon(value):
    assert value(clockwork(LATE), model_horizon_years=1)["ibnr"] == 0


def test_without_loss_dates_there_is_no_ibnr(value):
    valuation = value(clockwork(loss_date=""), "--by", "accident_year")
    assert valuation["ibnr"] is None
    assert warns(valuation, "the claims have no loss date")
    assert warns(valuation, "none has an accident year")


@pytest.mark.parametrize("with_report_dates", [True, False])
def test_a_loss_run_gives_ibnr_only_with_report_dates(rbnsd, tmp_path, with_report_dates):
    with (tmp_path / "run.jsonl").open("w") as file:
        for month in range(56):
            loss = mid_month(month)
            row = {"claim_id": month, "type": "position", "date": AS_OF, "loss_date": str(loss), "paid": 100}
            row |= {"report_date": str(loss + timedelta(122))} if with_report_dates else {}
            print(json.dumps(row | {"status": "closed"}), file=file)
    valuation = rbnsd.json("reserve", tmp_path / "run.jsonl", "--as-of", AS_OF)
    assert (valuation["ibnr"] is not None) == with_report_dates
    assert warns(valuation, "no report date") != with_report_dates
    if with_report_dates:
        stale = rbnsd.json("reserve", tmp_path / "run.jsonl", "--as-of", "2020-06-30")
        assert stale["ibnr"] is None
        assert warns(stale, "the snapshots show no reports after 2019-12-31")


def test_the_distribution_is_centred_and_ordered(full):
    for part in (full, *full["segments"]):
        distribution = part["distribution"]
        assert distribution["mean"] == part["reserve"]
        assert list(distribution["quantiles"]) == list(distribution["tvar"]) == LEVELS
        quantiles = list(distribution["quantiles"].values())
        assert quantiles == sorted(quantiles)
        assert all(distribution["tvar"][level] >= distribution["quantiles"][level] for level in LEVELS)
    deviations = [segment["distribution"]["sd"] for segment in full["segments"]]
    assert max(deviations) < full["distribution"]["sd"] < sum(deviations)
    assert float(sum(row["share"] for row in full["distribution"]["histogram"])) == approx(1)
    assert full["distribution"]["source"] == "own"


def test_simulations_change_nothing_else(rbnsd, reserve, full):
    plain = rbnsd.json(*reserve, "--by", "line,lawyer", "--discount-rate", 0.04)

    def bare(part):
        return {name: field for name, field in part.items() if name != "distribution"}

    assert plain == bare(full) | {"segments": [bare(segment) for segment in full["segments"]]}


def test_the_total_distribution_is_the_same_under_other_segments_and_threads(rbnsd, reserve, full):
    again = rbnsd.json(*reserve, "--simulations", 1000, settings={"model.threads": 1})
    assert again["distribution"] == full["distribution"]


def test_another_method_borrows_the_spread_and_model_error_widens_it(rbnsd, reserve, full):
    settings = {"valuation.model_error": 0.3}
    valuation = rbnsd.json(*reserve, "--method", "case", "--simulations", 4000, settings=settings)
    distribution = valuation["distribution"]
    assert (distribution["source"], distribution["mean"]) == ("borrowed", valuation["reserve"])
    assert warns(valuation, "The distribution is borrowed")
    usual = float(full["distribution"]["sd"] / full["reserve"])
    assert float(distribution["sd"] / valuation["reserve"]) == approx(math.hypot(usual, 0.3), rel=0.1)


def test_the_table_and_the_csv_show_the_same_figures(rbnsd, tmp_path):
    path = write_events(tmp_path / "events.csv", clockwork(LATE, a="=1+1\x1b[2J"))
    arguments = ["reserve", path, "--as-of", AS_OF, "--method", "case", "--by", "a", "--simulations", 100]
    [row] = rbnsd.csv(*arguments)
    table = rbnsd(*arguments).stdout
    assert f"{Decimal(row['reserve']):,}" in table
    assert f"{Decimal(row['quantile_0.95']):,.0f}" in table
    assert row["segment"].startswith("'=")
    assert "\x1b" not in table
    places = [table.index(title) for title in ("by chain ladder", "IBNR", "Segments", "TVaR", "Cash flows")]
    assert places == sorted(places)


def test_the_interval_holds_the_truth_in_a_small_study(binary, tmp_path):
    study = [sys.executable, ROOT / "bench/coverage/study.py", binary, "--keep", tmp_path / "kept.json"]
    options = ["--count", "10", "--sizes", "2000", "--first-seed", "100", "--set", "model.threads=1"]
    subprocess.run(study + options, check=True, env=environment(None))
    results = json.loads((tmp_path / "kept.json").read_text())
    bounds = [(one["distribution"]["quantiles"], one["truth"]["reserve"]) for one in results]
    # A true 90% interval misses four or more times in ten with a chance of 1.3%.
    assert sum(quantiles["0.05"] <= truth <= quantiles["0.95"] for quantiles, truth in bounds) >= 7
    # Nor may it be idly wide: errors must be of the order of the standard deviation.
    scores = [(one["truth"]["reserve"] - one["reserve"]) / one["distribution"]["sd"] for one in results]
    assert 0.45 < math.sqrt(sum(score**2 for score in scores) / len(scores)) < 1.8
    expected = sum(one["expected_paid_1q"] for one in results)
    assert expected == approx(sum(one["truth"]["next_quarter"] for one in results), rel=0.2)
    assert sum(one["ibnr"] for one in results) == approx(
        sum(one["truth"]["ibnr"] for one in results), rel=0.35
    )
