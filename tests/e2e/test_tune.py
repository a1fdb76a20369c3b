"""`rbnsd tune`."""

import pytest

from support.events import read_rows, up_to, with_another_future, write_rows

AS_OF = "2017-12-31"
LADDER = ("--as-of", AS_OF, "--method", "chain-ladder")


@pytest.fixture(scope="module")
def events(simulated):
    return simulated(claims=1500)


def test_nothing_after_the_date_sways_it(rbnsd, events, tmp_path):
    rows = read_rows(events)
    tuning = rbnsd.json("tune", events, *LADDER)
    assert tuning["dates"] == ["2014-12-31", "2015-12-31", "2016-12-31"]
    for changed in (up_to(rows, AS_OF), with_another_future(rows, AS_OF)):
        assert rbnsd.json("tune", write_rows(tmp_path / "changed.csv", changed), *LADDER) == tuning


@pytest.mark.parametrize(("judge", "measure"), [("total", "mean_absolute_error_percent"), ("claims", "rmse")])
def test_the_best_backtest_wins(rbnsd, events, judge, measure):
    dates = "2015-12-31,2016-12-31"
    grid = ("--grid", "model.method=case,chain-ladder model.period=year,quarter")
    tuning = rbnsd.json("tune", events, *LADDER, *grid, "--dates", dates, "--judge", judge)
    candidates = tuning["candidates"]
    assert len(candidates) == 5  # the grid, and the settings in force
    assert [candidate["in_force"] for candidate in candidates].count(True) == 1
    assert candidates[0][measure] == min(candidate[measure] for candidate in candidates)
    options = ("--as-of", dates, "--until", AS_OF)
    backtest = rbnsd.json("backtest", events, *options, settings=tuning["settings"])
    assert backtest["summary"][0][measure] == candidates[0][measure]


@pytest.mark.sanitize
def test_its_output_is_a_settings_file(rbnsd, events, tmp_path):
    (tmp_path / "tuned.conf").write_text(rbnsd("tune", events, *LADDER).stdout)
    best = rbnsd.json("tune", events, *LADDER)["settings"]
    assert set(best) == {"model.method", "model.period"}
    pasted = rbnsd.json("reserve", events, "--as-of", AS_OF, "--config", tmp_path / "tuned.conf")
    assert pasted == rbnsd.json("reserve", events, "--as-of", AS_OF, settings=best)


def test_a_tie_keeps_the_settings_in_force(rbnsd, events):
    grid = ("--grid", "model.ignore=colour,make|post code|", "--dates", "2016-12-31")
    tuning = rbnsd.json("tune", events, *LADDER, *grid)
    ranked = [candidate["model.ignore"] for candidate in tuning["candidates"]]
    assert ranked == ["", "colour,make", "post code"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--method", "case"), "no settings to search"),
        (("--grid", "model.period"), "expected section.key=a,b,c"),
        (("--grid", "model.perod=year"), "did you mean model.period"),
        (("--grid", "model.period=year,week"), "week"),
        (("--grid", "model.seed=1 model.seed=2"), "named twice"),
        (("--grid", "model.horizon_years=3,4"), "which payments count"),
        (("--grid", "valuation.by=line,age"), "no setting of a model"),
        (("--grid", "model.method=xgb-oracle"), "after the valuation date"),
        (("--dates", "2018-12-31"), "must be before 2017-12-31"),
        (("--dates", "2010-02-28"), "no backtest could be judged"),
    ],
)
def test_bad_usage_names_its_cause(rbnsd, events, options, cause):
    assert cause in rbnsd.refuses("tune", events, *LADDER, *options)
