"""`rbnsd backtest`, against figures worked out here from the same events."""

from decimal import Decimal

import numpy as np
import pytest

from support.events import net_payments, read_rows, statuses, up_to, with_another_future, write_rows

AS_OF = "2017-12-31"
BY_HAND = """claim_id,type,date,amount
A,report,2020-01-10,
A,estimate,2020-01-10,100.004
A,payment,2021-02-01,150
A,close,2021-02-01,
B,report,2020-03-01,
B,estimate,2020-03-01,300
B,payment,2020-06-01,100
B,payment,2022-06-01,120
B,recovery,2022-07-01,20
B,close,2022-07-01,
C,report,2020-04-01,
C,close,2020-05-01,
C,payment,2021-05-01,70
D,report,2021-01-01,
D,payment,2021-06-01,999
"""


@pytest.fixture(scope="module")
def events(simulated):
    return simulated(claims=1500)


@pytest.fixture(scope="module")
def rows(events):
    return read_rows(events)


@pytest.fixture
def by_hand(tmp_path):
    (tmp_path / "events.csv").write_text(BY_HAND)
    return tmp_path / "events.csv"


def column(claims, name):
    return np.array([float(claim[name]) for claim in claims])


def test_three_claims_worked_by_hand(rbnsd, by_hand):
    """The misses are 50, 100 and 70. D is reported later, and so is no part of it."""
    (result,) = rbnsd.json("backtest", by_hand, "--as-of", "2020-12-31", "--methods", "case")["results"]
    assert (result["claims"], result["open_claims"], result["compared"]) == (3, 2, "whole reserve")
    assert (result["predicted"], result["actual"], result["error"]) == (300, 320, -20)
    assert result["error_percent"] == Decimal("-6.25")
    assert (result["rmse"], result["mae"]) == (Decimal("76.16"), Decimal("73.33"))
    assert result["beats_case"] is None
    assert result["covered"] is None


def test_a_horizon_limits_the_outcome_too(rbnsd, by_hand):
    arguments = ("backtest", by_hand, "--as-of", "2020-12-31", "--methods", "case")
    (result,) = rbnsd.json(*arguments, settings={"model.horizon_years": 2})["results"]
    assert result["actual"] == 220


def test_the_measures_match_an_independent_count(rbnsd, events, rows, tmp_path):
    known = write_rows(tmp_path / "known.csv", up_to(rows, AS_OF))
    options = ("--as-of", AS_OF, "--simulations", 50)
    valuation = rbnsd.json("reserve", known, *options, "--claims", tmp_path / "claims.csv")
    (result,) = rbnsd.json("backtest", events, *options, "--methods", "xgb")["results"]
    claims = read_rows(tmp_path / "claims.csv")
    later = net_payments(rows, AS_OF)
    actual = np.array([float(later[claim["claim_id"]]) for claim in claims])
    miss = abs(column(claims, "reserve") - actual)

    assert result["reserve"] == result["predicted"] == valuation["reserve"]
    assert result["actual"] == sum(later[claim["claim_id"]] for claim in claims)
    assert float(result["rmse"]) == pytest.approx(np.sqrt(np.mean(miss**2)), abs=0.01)
    assert float(result["mae"]) == pytest.approx(miss.mean(), abs=0.01)
    low, high = (valuation["distribution"]["quantiles"][level] for level in ("0.05", "0.95"))
    assert (result["interval_low"], result["interval_high"]) == (low, high)
    assert result["covered"] == (low <= result["actual"] <= high)

    is_open = np.array([claim["status"] == "open" for claim in claims])
    won = is_open & (miss < abs(column(claims, "case_reserve") - actual))
    share = abs(actual[won]).sum() / abs(actual[is_open]).sum()
    assert float(result["beats_case"]) == pytest.approx(share, abs=1e-4)

    for horizon, date in (("1q", "2018-03-31"), ("4q", "2018-12-31")):
        status = statuses(rows, date)
        closed = np.array([status[claim["claim_id"]] == "closed" for claim in claims])[is_open]
        chance = column(claims, f"p_closed_{horizon}")[is_open]
        pairs = np.sign(chance[closed][:, None] - chance[~closed])
        assert float(result[f"auc_{horizon}"]) == pytest.approx((pairs.mean() + 1) / 2, abs=1e-4)
        assert float(result[f"brier_{horizon}"]) == pytest.approx(np.mean((chance - closed) ** 2), abs=1e-4)
        tenth = np.minimum(np.round(chance * 10000) // 1000, 9)
        bins = [tenth == number for number in np.unique(tenth)]
        expected = [(held.sum(), chance[held].mean(), closed[held].mean()) for held in bins]
        shown = [
            column(result[f"calibration_{horizon}"], name) for name in ("claims", "predicted", "observed")
        ]
        assert np.allclose(np.transpose(shown), expected, atol=1e-4)
        gap = sum(count * abs(predicted - observed) for count, predicted, observed in expected) / len(chance)
        assert float(result[f"calibration_error_{horizon}"]) == pytest.approx(gap, abs=1e-4)


def test_later_events_change_no_prediction(rbnsd, events, rows, tmp_path):
    other = write_rows(tmp_path / "other.csv", with_another_future(rows, AS_OF))
    seen = []
    for path in (events, other):
        options = (
            "--methods",
            "xgb,chain-ladder,case",
            "--simulations",
            20,
            "--claims",
            tmp_path / "out.csv",
        )
        results = rbnsd.json("backtest", path, "--as-of", AS_OF, *options)["results"]
        fields = ("method", "claim_id", "status", "case_reserve", "reserve", "p_closed_1q", "p_closed_4q")
        claims = sorted([claim[name] for name in fields] for claim in read_rows(tmp_path / "out.csv"))
        assert len(claims) == 3 * results[0]["claims"]
        totals = [(result["reserve"], result["interval_low"], result["interval_high"]) for result in results]
        seen.append((claims, totals, results[0]["actual"]))
    assert seen[0][:2] == seen[1][:2]
    assert seen[0][2] != seen[1][2]


def test_data_that_ends_early_is_compared_like_with_like(rbnsd, events, rows, tmp_path):
    end = "2018-06-30"
    cut = write_rows(tmp_path / "cut.csv", up_to(rows, end))
    options = ("--as-of", AS_OF, "--methods", "xgb", "--until", end)
    backtest = rbnsd.json("backtest", cut, *options)
    (result,) = backtest["results"]
    flows = rbnsd.json("reserve", cut, "--as-of", AS_OF)["cash_flows"]
    later = net_payments(rows, AS_OF, end)

    assert result["compared"] == "payments to date"
    assert f"ends on {end}, before the claims do" in backtest["warnings"][0]
    assert result["actual"] == sum(later[claim] for claim in statuses(rows, AS_OF))
    due = flows[0]["amount"] + flows[1]["amount"]
    assert abs(result["predicted"] - due) <= Decimal("0.02") * result["claims"]
    assert result["predicted"] < result["reserve"] / 2
    assert result["auc_1q"] is not None
    assert (result["auc_4q"], result["calibration_4q"]) == (None, [])
    assert rbnsd.json("backtest", events, *options) == backtest


def test_one_stray_date_is_pointed_out(rbnsd, rows, tmp_path):
    known = up_to(rows, "2018-06-30")
    strays = [{"claim_id": "C-1", "type": "redact", "date": "2099-01-01"}]
    options = ("--as-of", AS_OF, "--methods", "case")
    backtest = rbnsd.json("backtest", write_rows(tmp_path / "stray.csv", known + strays), *options)
    assert backtest["until"] == max(row["date"] for row in known)
    assert len(backtest["warnings"]) == 1

    strays.append({"claim_id": "C-2", "type": "payment", "date": "2081-06-01", "amount": 5})
    backtest = rbnsd.json("backtest", write_rows(tmp_path / "stray.csv", known + strays), *options)
    assert "mistyped" in backtest["warnings"][1]


@pytest.mark.sanitize
def test_a_moving_window_and_its_summary(rbnsd, events, rows, tmp_path):
    options = ("--as-of", "2017-03-31..2017-12-31,2015-12-31", "--every", "quarter")
    options += ("--methods", "chain-ladder,case")
    backtest = rbnsd.json("backtest", events, *options)
    ladder = [result for result in backtest["results"] if result["method"] == "chain-ladder"]
    dates = ["2015-12-31", "2017-03-31", "2017-06-30", "2017-09-30", "2017-12-31"]
    assert [result["as_of"] for result in ladder] == dates
    errors = column(ladder, "error_percent")
    summary = backtest["summary"][0]
    assert (summary["method"], summary["dates"]) == ("chain-ladder", 5)
    assert float(summary["mean_error_percent"]) == pytest.approx(errors.mean(), abs=0.01)
    assert float(summary["mean_absolute_error_percent"]) == pytest.approx(abs(errors).mean(), abs=0.01)
    assert float(summary["worst_error_percent"]) == max(errors, key=abs)

    backwards = write_rows(tmp_path / "backwards.csv", rows[::-1])
    lines = rbnsd.csv("backtest", backwards, *options)
    assert [Decimal(line["rmse"]) for line in lines] == [result["rmse"] for result in backtest["results"]]


@pytest.mark.sanitize
def test_a_method_that_cannot_use_the_data_leaves_the_rest(rbnsd, by_hand):
    arguments = ("backtest", by_hand, "--as-of", "2019-12-31,2020-12-31", "--methods", "chain-ladder,case")
    early, _, ladder, case = rbnsd.json(*arguments)["results"]
    assert early["problem"] == "no claim had been reported"
    assert "history" in ladder["problem"]
    assert "falls back" not in ladder["problem"]
    assert (ladder["reserve"], ladder["rmse"]) == (None, None)
    assert (case["problem"], case["reserve"]) == (None, 300)
    table = rbnsd(*arguments)
    assert "cannot use the data" in table.stdout
    assert "-6.2%" in table.stdout
    assert ladder["problem"] in table.stderr


def test_a_method_that_reads_the_future_is_labelled(rbnsd, events):
    table = rbnsd("backtest", events, "--as-of", AS_OF, "--methods", "xgb-oracle,case")
    assert "xgb-oracle (reads the future)" in table.stdout
    assert "case (reads" not in table.stdout
    assert "xgb-oracle reads the future" in table.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "needs --as-of"),
        (("--as-of", "2020-12-31,2021-02-30"), "2021-02-30"),
        (("--as-of", "2021-12-31..2020-12-31"), "ends before it starts"),
        (("--as-of", "1900-01-31..2020-12-31", "--every", "month"), "over 400 dates"),
        (("--as-of", "2022-07-01"), "the data ends on 2022-07-01"),
        (("--as-of", "2020-12-31", "--until", "2030-12-31"), "after the latest event"),
        (("--as-of", "2020-12-31", "--methods", "case,chain-lader"), "did you mean chain-ladder"),
    ],
)
def test_bad_usage_names_its_cause(rbnsd, by_hand, options, cause):
    assert cause in rbnsd.refuses("backtest", by_hand, *options)
