"""`rbnsd explain`."""

from decimal import Decimal

import pytest

from support.events import read_rows, up_to, write_rows

AS_OF = "2017-12-31"
SMALL = """event_id,claim_id,type,date,amount,target,Post code
1,{id},report,2020-01-10,,,N1
2,{id},estimate,2020-01-10,500,,
3,{id},payment,2020-02-01,150,,
4,{id},void,2020-03-01,,3,
5,{id},update,2020-04-01,,,N2
6,{id},payment,2021-01-01,40,,
"""


@pytest.fixture(scope="module")
def events(simulated):
    return simulated(claims=1500)


def write_small(folder, claim, name="events.csv"):
    (folder / name).write_text(SMALL.format(id=claim))
    return folder / name


def test_contributions_add_up_to_the_published_figures(rbnsd, events, tmp_path):
    rbnsd("reserve", events, "--as-of", AS_OF, "--claims", tmp_path / "claims.csv")
    claims = sorted(read_rows(tmp_path / "claims.csv"), key=lambda claim: Decimal(claim["reserve"]))
    still_open = [claim for claim in claims if claim["status"] == "open"]
    closed = [claim for claim in claims if claim["status"] == "closed"]
    for claim in (still_open[-1], still_open[len(still_open) // 2], closed[-1]):
        explained = rbnsd.json("explain", claim["claim_id"], events, "--as-of", AS_OF)
        assert set(explained["explanations"]) == {"reserve", "p_closed_1q", "p_closed_4q"}
        for name, explanation in explained["explanations"].items():
            amounts = [contribution["amount"] for contribution in explanation["contributions"]]
            assert len(amounts) >= 3
            assert explanation["base"] + sum(amounts) == explained[name] == Decimal(claim[name])
            assert amounts == sorted(amounts, key=abs, reverse=True)


def test_attributes_go_by_the_users_names(rbnsd, events, tmp_path):
    names = {"severity": "Schwere des Schadens"}
    rows = [{names.get(key, key): cell for key, cell in row.items()} for row in read_rows(events)]
    renamed = write_rows(tmp_path / "renamed.csv", up_to(rows, AS_OF))
    claim = [row for row in up_to(rows, AS_OF) if row["type"] == "report"][-1]
    lines = rbnsd.csv("explain", claim["claim_id"], renamed, "--as-of", AS_OF)
    shown = {line["feature"]: line["value"] for line in lines if line["of"] == "reserve"}
    assert shown["Schwere des Schadens"] == claim["Schwere des Schadens"]


def test_the_portfolio_ranks_what_matters_above_noise(rbnsd, simulated):
    """The simulator draws `region` at random, and a claim's size from `severity`."""
    ignored = {"valuation.categories": "indemnity"}
    explained = rbnsd.json("explain", simulated(claims=4000), "--as-of", AS_OF, settings=ignored)
    shares = {driver["feature"]: driver["share"] for driver in explained["importances"]}
    assert shares["severity"] > 2 * shares.get("region", 0)
    assert list(shares.values()) == sorted(shares.values(), reverse=True)
    assert float(sum(shares.values())) == pytest.approx(1, abs=0.002)
    pairs = [frozenset((pair["feature"], pair["other"])) for pair in explained["interactions"]]
    assert len(set(pairs)) == len(pairs) > 5
    assert all(len(pair) == 2 for pair in pairs)
    assert explained["closure_importances"]


@pytest.mark.sanitize
def test_the_history_shows_each_event_up_to_the_date(rbnsd, tmp_path):
    arguments = ("explain", "007", write_small(tmp_path, "007"), "--as-of", "2020-12-31", "--method", "case")
    explained = rbnsd.json(*arguments)
    history = [(event["type"], event["paid"], event["case_reserve"]) for event in explained["history"]]
    assert history[2:] == [("payment", 150, 350), ("void", 0, 500), ("update", 0, 500)]
    assert explained["history"][2]["voided_on"] == "2020-03-01"
    assert (explained["reserve"], explained["attributes"]) == (500, {"Post code": "N2"})
    assert explained["explanations"]["reserve"] is None
    table = rbnsd(*arguments)
    assert "voided on 2020-03-01" in table.stdout
    assert "case has no contributions" in table.stderr


def test_an_id_is_never_taken_for_a_file(rbnsd, tmp_path):
    def explain(*arguments):
        return rbnsd.json("explain", *arguments, cwd=tmp_path).get("claim_id")

    write_small(tmp_path, "2020/17.csv", "other.csv")
    assert explain("2020/17.csv", "other.csv") == "2020/17.csv"
    assert explain("other.csv") is None

    write_small(tmp_path, "events.csv")
    assert "could be a claim or a file" in rbnsd.refuses("explain", "events.csv", cwd=tmp_path)
    assert explain("--claim", "events.csv", "events.csv") == "events.csv"
    assert explain("--portfolio", "events.csv") is None

    (tmp_path / "1042").write_text("notes on the claim")
    assert "--claim 1042" in rbnsd.refuses("explain", "1042", "events.csv", cwd=tmp_path)


def test_a_claim_that_is_not_there_is_refused(rbnsd, tmp_path):
    events = write_small(tmp_path, "A")
    assert "there is no claim B" in rbnsd.refuses("explain", "B", events)
    assert "not known as of 2019-12-31" in rbnsd.refuses("explain", "A", events, "--as-of", "2019-12-31")


def test_the_store_gives_what_its_files_give(rbnsd, tmp_path):
    events = write_small(tmp_path, "A")
    store = {"store.path": tmp_path / "store"}
    rbnsd("load", events, settings=store)
    assert rbnsd.json("explain", "A", settings=store) == rbnsd.json("explain", "A", events)
    backtest = ("--as-of", "2020-12-31", "--methods", "case")
    assert rbnsd.json("backtest", *backtest, settings=store) == rbnsd.json("backtest", events, *backtest)


def test_the_store_is_explained_with_the_model_that_published_it(daemon, simulated):
    count = daemon.json("produce", simulated(claims=600, until=AS_OF))["events"]
    daemon.start().settle(count)
    daemon.close(AS_OF)
    claim = max(daemon.messages("reserves"), key=lambda message: Decimal(message["reserve"]))["claim_id"]
    daemon.send({"claim_id": claim, "event_id": "x", "type": "payment", "date": "2018-01-15", "amount": 100})
    daemon.settle(count + 1)

    at_valuation, live = daemon.reserves_by_claim()[claim][-2:]
    reseeded = {"model.seed": 2}  # so that a fresh fit would show
    for published, options in ((live, ()), (at_valuation, ("--as-of", AS_OF))):
        explained = daemon.json("explain", claim, *options, settings=reseeded)
        assert (explained["model"], explained["as_of"]) == (published["model"], published["as_of"])
        assert explained["reserve"] == Decimal(published["reserve"])
    assert daemon.json("explain", settings=reseeded)["model"] == live["model"]
    assert daemon.json("explain", claim, "--method", "case")["method"] == "case"
    daemon.stop()
