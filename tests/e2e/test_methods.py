"""The published methods, through the commands."""

import json
from decimal import Decimal

import pytest

from support.program import parse_json_lines

AS_OF = "2014-12-31"
QUICK = {"model.threads": 1, "papers.trees": 20, "papers.forest_trees": 5, "papers.refits": 5}


@pytest.fixture(scope="module")
def methods(rbnsd):
    return {method["method"]: method for method in rbnsd.json("methods")}


@pytest.fixture(scope="module")
def claims(simulated):
    return simulated(claims=600, years=5)


def test_each_method_is_listed_with_settings_that_exist(rbnsd, methods):
    assert len(methods) == 23
    settings = rbnsd.json("check")
    for method in methods.values():
        assert method["source"] and method["needs"]
        named = [name for name in method["settings"].split(", ") if name]
        tuned = [axis.split("=")[0] for axis in method["tuning_grid"].split()]
        assert set(tuned) <= set(named) <= set(settings), method["method"]
    assert "Borrows       the default's status model and distribution" in rbnsd("methods", "cart-ipcw").stdout
    assert "did you mean glm?" in rbnsd.refuses("methods", "gml")


def test_methods_that_read_the_future_run_in_a_backtest_alone(rbnsd, methods, claims, tmp_path):
    readers = [name for name, method in methods.items() if method["reads_future"]]
    assert readers == ["xgb-oracle", "xgb-foresight"]
    commands = [
        ("reserve", claims, "--as-of", AS_OF),
        ("tune", claims, "--as-of", AS_OF),
        ("replay", claims, "--out", tmp_path / "out"),
        ("check",),
    ]
    for name in readers:
        for command in commands:
            assert "after the valuation date" in rbnsd.refuses(*command, settings={"model.method": name})


@pytest.mark.sanitize
def test_every_method_backtests_and_only_the_labelled_ones_see_later_events(rbnsd, simulated, claims):
    results = rbnsd.json("backtest", claims, "--as-of", AS_OF, "--methods", "all", settings=QUICK)["results"]
    known = simulated(claims=600, years=5, until=AS_OF)
    for result in results:
        assert result["problem"] is None
        if not result["reads_future"]:
            arguments = ("reserve", known, "--as-of", AS_OF, "--method", result["method"])
            assert rbnsd.json(*arguments, settings=QUICK)["reserve"] == result["reserve"], result["method"]
    assert len({result["reserve"] for result in results}) == len(results)


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("method", "source"), [("xgb-mack", "own"), ("hierarchical-gbm", "own"), ("period-forest", "borrowed")]
)
def test_a_distribution_says_whose_it_is(rbnsd, claims, method, source):
    arguments = (
        "reserve",
        claims,
        "--as-of",
        AS_OF,
        "--method",
        method,
        "--simulations",
        200,
        "--by",
        "line",
    )
    valuation = rbnsd.json(*arguments, settings=QUICK)
    distribution = valuation["distribution"]
    assert distribution["source"] == source
    assert distribution["quantiles"]["0.05"] < valuation["reserve"] < distribution["quantiles"]["0.95"]


def test_every_method_serves_the_engine(rbnsd, methods, simulated, tmp_path):
    events = simulated(claims=600, years=5, until="2015-02-15")
    for name in (name for name, method in methods.items() if not method["reads_future"]):
        settings = QUICK | {"model.method": name}
        rbnsd("replay", events, "--from", AS_OF, "--out", tmp_path / name, settings=settings)
        valuation = parse_json_lines((tmp_path / name / "valuations.jsonl").read_text())[0]
        assert (
            valuation["reserve"]
            == rbnsd.json("reserve", events, "--as-of", AS_OF, settings=settings)["reserve"]
        )
        messages = parse_json_lines((tmp_path / name / "reserves.jsonl").read_text())
        live = [message for message in messages if message["cause"] == "event" and message["as_of"] > AS_OF]
        assert {message["model"] for message in live} == {valuation["model"]}
        assert valuation["model"].startswith(name) and any(message["reserve"] > 0 for message in live)


def test_a_restarted_daemon_scores_with_the_stored_model(daemon, simulated):
    daemon.settings |= QUICK | {"topics.format": "json", "model.method": "hierarchical-gbm"}
    events = daemon.json("produce", simulated(claims=600, years=5, until=AS_OF))["events"]
    daemon.start().settle(events)
    daemon.close(AS_OF)
    before = next(
        messages[-1] for messages in daemon.reserves_by_claim().values() if messages[-1]["reserve"] > 0
    )
    daemon.stop()

    # An attribute that the model has never seen changes nothing that it reads.
    update = {"type": "update", "date": AS_OF, "attributes": {"handler": "new"}}
    daemon.send(update | {"claim_id": before["claim_id"], "event_id": "after the restart"})
    daemon.start().settle(events + 1)
    after = daemon.reserves_by_claim()[before["claim_id"]][-1]
    assert after["cause"] == "event" and after["model"].startswith("hierarchical-gbm")
    assert (after["model"], after["reserve"]) == (before["model"], before["reserve"])


def test_future_inflation_raises_the_reserve_or_a_warning(rbnsd, claims, tmp_path):
    index = tmp_path / "index.csv"
    index.write_text("date,index\n2010-01-01,100\n2014-12-31,100\n")

    def value(method, rate):
        settings = QUICK | {"inflation.index": index, "inflation.future": rate}
        return rbnsd.json("reserve", claims, "--as-of", AS_OF, "--method", method, settings=settings)

    for method in ("glm", "stepwise-glm", "period-xgb", "hierarchical-glm", "cart-collective"):
        assert 1.04 < value(method, 0.1)["reserve"] / value(method, 0)["reserve"] < 1.3, method
    assert any("leaves out future inflation" in warning for warning in value("cart-ipcw", 0.1)["warnings"])


def test_tune_picks_a_quantile(rbnsd, simulated):
    claims = simulated(claims=1500, years=8)
    result = rbnsd("tune", claims, "--as-of", "2017-12-31", "--method", "cart-individual", settings=QUICK)
    assert any(f"quantile = {level}" in result.stdout for level in (0.6, 0.7, 0.8, 0.9))


def test_layers_out_of_order_are_refused(rbnsd):
    for layers, cause in [("size, payment", "before size"), ("close", "size layer"), ("sise", "not a layer")]:
        assert cause in rbnsd.refuses("check", settings={"papers.layers": layers})


@pytest.mark.sanitize
def test_the_likelihood_ratio_names_the_attributes_that_matter(rbnsd, claims):
    result = rbnsd.json("likelihood-ratio", claims, "--as-of", AS_OF)
    assert result["favours"] == "individual"
    p_values = {test["attribute"]: test["p_value"] for test in result["tests"] if test["layer"] == "size"}
    assert p_values["severity"] < Decimal("0.01") < p_values["region"]
    without = {"model.ignore": "age, lawyer, line, region, severity"}
    assert "nothing to test" in rbnsd.refuses("likelihood-ratio", claims, "--as-of", AS_OF, settings=without)
    assert "too short" in rbnsd.refuses("likelihood-ratio", claims, "--as-of", "2010-12-31")


def test_quarters_between_yearly_snapshots_are_warned_of(rbnsd, shared_data):
    def warnings(period):
        arguments = (
            "reserve",
            shared_data / "loss-run.csv",
            "--as-of",
            "2013-06-30",
            "--method",
            "period-xgb",
        )
        return " ".join(rbnsd.json(*arguments, settings=QUICK | {"model.period": period})["warnings"])

    assert "snapshots lie further apart" in warnings("quarter")
    assert "snapshots lie further apart" not in warnings("year")


def error_percent(rbnsd, shared_data, name, method, settings):
    folder = shared_data / "portfolios"
    expected = next(one for one in json.loads((folder / "expected.json").read_text()) if one["name"] == name)
    arguments = ("reserve", folder / f"{name}.csv.gz", "--as-of", expected["as_of"], "--method", method)
    valuation = rbnsd.json(*arguments, settings=settings | {"model.threads": 1})
    return 100 * (float(valuation["reserve"]) / expected["true_reserve"] - 1)


@pytest.mark.parametrize(
    ("scenario", "hirem_error"),
    [("baseline", -0.6), ("claim-mix", -0.7), ("extreme-event", 3.5), ("faster-settlement", -9.6)],
)
def test_the_hierarchical_glm_errs_as_hirem_does(rbnsd, shared_data, scenario, hirem_error):
    assert (
        abs(error_percent(rbnsd, shared_data, f"hirem-{scenario}", "hierarchical-glm", {}) - hirem_error) < 4
    )


def test_methods_by_period_are_near_the_truth_of_hirems_baseline(rbnsd, shared_data, methods):
    families = ("hierarchical-", "stepwise-", "period-", "double-chain-ladder", "collective-model")
    names = ",".join(name for name in methods if name.startswith(families))
    path = shared_data / "portfolios/hirem-baseline.csv.gz"
    settings = {"model.threads": 1, "model.horizon_years": 10}
    results = rbnsd.json("backtest", path, "--as-of", "2020-12-31", "--methods", names, settings=settings)[
        "results"
    ]
    assert len(results) == 10
    assert [result["method"] for result in results if abs(result["error_percent"]) >= 20] == []
