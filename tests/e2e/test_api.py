"""The API and the metrics of a real daemon. Each answer is also checked against the OpenAPI file."""

import json
import re
import subprocess
from decimal import Decimal

import pytest
import yaml

from support import ROOT
from support.api import (
    ANY_PORT,
    AWKWARD_IDS,
    DATES,
    DESCRIPTION,
    FORMULA,
    MARKUP,
    QUOTES,
    Api,
    description,
    event,
    resolved,
    send,
    showroom,
)

FIGURES = ("as_of", "status", "paid", "recovered", "case_reserve", "reserve", "ultimate", "p_closed_4q")
TOTALS = ("claims", "open_claims", "paid", "recovered", "case_reserve", "reserve")
RULES = ROOT / "conf/prometheus-rules.yml"


@pytest.fixture(scope="module")
def site(rbnsd, broker, tmp_path_factory, simulated):
    daemon = showroom(rbnsd, broker, tmp_path_factory.mktemp("api"), simulated)
    yield daemon
    daemon.stop()


@pytest.fixture(scope="module")
def api(site):
    return Api(site.url)


@pytest.fixture(scope="module")
def claims(api):
    return api.get("claims", limit=10000)["claims"]


def ids(claims):
    return [claim["claim_id"] for claim in claims]


def natural(text):
    return re.sub(rb"\d+", lambda digits: digits[0].zfill(20), text.encode())


def promtool(*arguments, **options):
    result = subprocess.run(["promtool", *arguments], capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def samples(api):
    lines = [line for line in api.text("/metrics").splitlines() if not line.startswith("#")]
    return {name: Decimal(value) for name, value in (line.rsplit(" ", 1) for line in lines)}


@pytest.mark.sanitize
def test_each_path_answers_and_takes_the_parameters_described(api):
    assert api.request("/openapi.yaml").text == DESCRIPTION.read_text()
    routed = re.findall(r'{"(/[^"]*)", answer_', (ROOT / "src/http/api.c").read_text())
    assert sorted(routed) == sorted(re.sub(r"{\w+}", "*", path) for path in description()["paths"])

    examples = {"as_of": "latest", "claim_id": "C-1", "id": api.get("status")["model"]}
    for template, item in description()["paths"].items():
        path = template.format(**examples)
        parameters = [resolved(one) for one in item["get"].get("parameters", [])]
        in_query = {one["name"]: one for one in parameters if one["in"] == "query"}
        required = {name: examples[name] for name, one in in_query.items() if one.get("required")}
        api.text(path, **required)
        if not path.startswith("/api/"):
            continue
        taken = json.loads(api.text(path, expect=400, mistake=1))["error"].partition(" takes ")[2]
        assert set(taken.split(", ")) == (set(in_query) or {"none"})
        for name, parameter in in_query.items():
            for value in resolved(parameter["schema"]).get("enum", []):
                api.text(path, limit=2, **{name: value})
        if "format" in in_query:
            header, first, *_ = api.text(path, format="csv").splitlines()
            assert first
            assert api.text(path, format="csv", offset=10**6) == header + "\n"


def test_valuations_are_those_published_and_a_restated_one_stays_readable(site, api):
    published = site.messages("valuations")
    keys = [(message["as_of"], message["revision"]) for message in published]
    assert keys == [(date, 1) for date in DATES] + [(DATES[-1], 2)]
    for message in published:
        assert api.get(f"valuations/{message['as_of']}", revision=message["revision"]) == message
    last = published[-1]
    assert api.get("valuations/latest") == api.get(f"valuations/{DATES[-1]}") == last

    every = api.get("valuations", revisions="all")["valuations"]
    assert [(row["as_of"], row["revision"]) for row in every] == keys[::-1]
    assert api.get("valuations")["valuations"] == [every[0], *every[2:]]
    assert every[0]["reserve_p95"] == last["distribution"]["quantiles"]["0.95"]
    assert every[0]["actual_paid"] == last["actual_vs_expected"]["actual_paid"]
    assert Decimal(api.csv("valuations")[0]["movement.experience"]) == last["movement"]["experience"]
    for part, column in (("segments", "reserve"), ("movement", "closing"), ("cash-flows", "amount")):
        rows = api.csv(f"valuations/latest/{part}", limit=1000)
        assert sum(Decimal(row[column]) for row in rows) == last["reserve"]


def test_claims_are_the_last_word_on_the_topic_and_add_up_to_every_total(site, api, claims):
    published = site.reserves_by_claim()
    assert sorted(ids(claims)) == sorted(published)
    for claim in claims:
        message = published[claim["claim_id"]][-1]
        money = ("paid", "recovered", "case_reserve", "reserve", "ultimate", "status")
        assert [claim[name] for name in money] == [message[name] for name in money]

    status = api.get("status")
    assert status["live"] == site.status()["live"] == api.get("claims", limit=0)["sums"]
    assert sum(claim["reserve"] for claim in claims) == status["live"]["reserve"]
    segments = api.get("segments")["segments"]
    assert [row["reserve"] for row in segments] == sorted((row["reserve"] for row in segments), reverse=True)
    assert sum(row["valued_reserve"] for row in segments) == status["valued_reserve"]
    for row in segments:
        assert api.get("claims", segment=row["segment"], limit=0)["sums"] == {
            name: row[name] for name in TOTALS
        }


@pytest.mark.parametrize(
    "key",
    [
        "reserve",
        "shortfall",
        "case_reserve",
        "paid",
        "ultimate",
        "p_closed_1q",
        "p_closed_4q",
        "last_event",
        "claim_id",
    ],
)
def test_any_page_is_a_slice_of_the_sorted_claims(api, claims, key):
    in_order = sorted(claims, key=lambda claim: natural(claim["claim_id"]))
    if key != "claim_id":
        in_order.sort(key=lambda claim: claim[key])
    for order, expected in (("asc", in_order), ("desc", in_order[::-1])):
        for offset in (0, 333, len(claims) - 3):
            page = api.get("claims", sort=key, order=order, offset=offset, limit=7)
            assert (page["claims"], page["total"]) == (expected[offset : offset + 7], len(claims))


def test_filters(api, claims):
    def check(passes, **query):
        expected = ids(filter(passes, claims))
        assert 0 < len(expected) < len(claims)
        page = api.get("claims", limit=30, **query)
        assert (ids(page["claims"]), page["total"]) == (expected[:30], len(expected))

    tenth = claims[9]["reserve"]
    check(lambda claim: claim["status"] == "closed", status="closed")
    check(lambda claim: claim["reserve"] >= tenth, min_reserve=tenth)
    check(lambda claim: "C-77" in claim["claim_id"], search="c-77")
    check(lambda claim: "+f%" in claim["claim_id"], search="+F%")
    check(
        lambda claim: (
            (claim["status"], claim["segment"]) == ("open", "motor")
            and claim["reserve"] - claim["case_reserve"] >= 50
        ),
        status="open",
        segment="motor",
        min_shortfall=50,
    )
    assert api.request("/api/v1/claims?format=csv&limit=1").headers["X-Total-Count"] == str(len(claims))


@pytest.mark.sanitize
def test_a_claim_has_its_history_its_valuations_and_reasons_that_add_up(site, api, claims):
    for claim_id in AWKWARD_IDS:
        claim = api.claim(claim_id)
        assert claim == api.get("claim", claim_id=claim_id)
        listed = next(row for row in claims if row["claim_id"] == claim_id)
        assert [claim[name] for name in FIGURES] == [listed[name] for name in FIGURES]
        assert claim["attributes"][MARKUP] == FORMULA
        explanation = claim["explanations"]["reserve"]
        assert (
            explanation["base"] + sum(item["amount"] for item in explanation["contributions"])
            == claim["reserve"]
        )

    claim = api.claim(QUOTES, history=2)
    assert ([item["event_id"] for item in claim["history"]], claim["events"]) == (["e3", "e4"], 4)
    valued = {
        item["as_of"]: item["reserve"]
        for item in site.reserves_by_claim()[QUOTES]
        if item["cause"] == "valuation"
    }
    assert {item["as_of"]: item["reserve"] for item in claim["valuations"]} == valued
    assert [item["revision"] for item in claim["valuations"]] == [2, 1]


def test_alerts_are_those_published(site, api):
    def are_the_same():  # an alert on the totals may come a little after its events
        published = {alert["alert_id"]: alert for alert in site.messages("alerts")}
        return {alert["alert_id"]: alert for alert in api.get("alerts", limit=1000)["alerts"]} == published

    site.wait_until(are_the_same, "the API to list the alerts that were published")
    listed = api.get("alerts", limit=1000)["alerts"]
    own = [alert for alert in listed if alert["claim_id"] == MARKUP]
    assert own
    assert api.claim(MARKUP)["alerts"] == own

    rule = own[0]["rule"]
    assert api.get("alerts", rule=rule)["alerts"] == [alert for alert in listed if alert["rule"] == rule]
    assert api.get("alerts", since="2020-01-20", scope="claim")["alerts"] == [
        alert for alert in listed if alert["scope"] == "claim" and alert["as_of"] >= "2020-01-20"
    ]
    assert api.get("alerts", offset=2, limit=3)["alerts"] == listed[2:5]
    row = next(row for row in api.csv("alerts") if row["alert_id"] == own[0]["alert_id"])
    assert row["reasons"] == "; ".join(reason["text"] for reason in own[0]["reasons"])


def test_models(site, api):
    models = api.get("models")["models"]
    published = site.messages("valuations")
    assert {model["id"] for model in models} == {message["model"] for message in published}
    assert [model["as_of"] for model in models] == sorted((model["as_of"] for model in models), reverse=True)
    assert [model["id"] for model in models if model["current"]] == [published[-1]["model"]]
    assert api.get(f"models/{models[0]['id']}")["settings"]["model.method"] == "xgb"


def test_a_spreadsheet_gets_text_and_no_formula(api, claims):
    rows = api.csv("claims", limit=10000)
    assert ids(rows) == [f"'{claim}" if claim == FORMULA else claim for claim in ids(claims)]
    assert [Decimal(row["shortfall"]) for row in rows] == [claim["shortfall"] for claim in claims]
    for path in ("claims", "segments", "alerts", "valuations/latest/segments", "valuations/latest/movement"):
        cells = [cell for row in api.csv(path, limit=10000) for cell in row.values()]
        assert any(FORMULA in cell for cell in cells)
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("status", "path", "query", "cause"),
    [
        (400, "claims", {"limit": 10001}, "limit: 10001 is not a whole number from 0 to 10,000"),
        (400, "claims", {"offset": -1}, "offset: -1 is not"),
        (400, "claims", {"sort": "size"}, "sort: size is not one of reserve, "),
        (400, "claims", {"min_reserve": "1,000"}, "min_reserve: "),
        (400, "claims", {"staus": "open"}, "unknown parameter staus"),
        (400, "claims", {"status": b"\xff\n"}, "status: \\xff"),
        (400, "claim", {}, "claim_id is missing"),
        (400, "alerts", {"since": "yesterday"}, "since: "),
        (400, "valuations/2019-02-30", {}, "as_of: "),
        (404, "valuations/2019-11-30", {}, "no valuation has been published as of 2019-11-30"),
        (404, "valuations/2019-09-30/segments", {"revision": 2}, "has no revision 2"),
        (404, "claims/C-0", {}, "there is no claim C-0"),
        (404, "claims/" + "x" * 600, {}, "there is no claim xxx"),
        (404, "models/best", {}, "there is no model best"),
        (404, "reserves", {}, "/openapi.yaml"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_is_told_why(api, status, path, query, cause):
    assert cause in api.refusal(status, path, **query)


@pytest.mark.sanitize
def test_metrics_agree_with_the_status_and_keep_labels_as_text(api):
    promtool("check", "metrics", input=api.text("/metrics"))
    status, metrics = api.get("status"), samples(api)
    assert metrics["rbnsd_reserve"] == status["live"]["reserve"]
    assert metrics["rbnsd_valuation_reserve"] == status["valued_reserve"]
    assert metrics["rbnsd_events_total"] == status["events"]
    assert status["alerts_raised"] <= metrics["rbnsd_alerts_total"] <= api.get("status")["alerts_raised"]
    assert metrics["rbnsd_valuation_duration_seconds"] > 0
    for row in api.get("segments")["segments"]:
        label = json.dumps(row["segment"], ensure_ascii=False)
        assert metrics[f"rbnsd_segment_reserve{{segment={label}}}"] == row["reserve"]
    documented = set(re.findall(r"`(rbnsd_\w+)", (ROOT / "docs/http.md").read_text()))
    assert set(re.findall(r"rbnsd_\w+", RULES.read_text())) <= documented
    of_a_group = {name for name in documented if name.startswith(("rbnsd_group_", "rbnsd_partition_"))}
    assert documented - of_a_group == {name.partition("{")[0] for name in metrics}


def test_the_example_rules_fire_on_trouble_alone(tmp_path):
    def scenario(trouble, firing):
        healthy = {
            'up{job="rbnsd"}': "1x200",
            "rbnsd_broker_up": "1x200",
            "rbnsd_input_lag_records": "900000-4000x200",
            "rbnsd_outbox_bytes": "1x200",
            "rbnsd_outbox_limit_bytes": "100x200",
            "rbnsd_store_bytes": "1x200",
            "rbnsd_store_limit_bytes": "100x200",
            "rbnsd_events_total": "0+1000x200",
            "rbnsd_rejects_total": "0+2x200",
            "rbnsd_valuations_pending": "0x170 1x30",
            "rbnsd_valuation_date_timestamp_seconds": "0x200",
            'rbnsd_partition_state{partition="0",state="serving"}': "1x178 0x22",
            'rbnsd_partition_state{partition="0",state="missing"}': "0x178 1x22",
        }
        series = [{"series": name, "values": values} for name, values in (healthy | trouble).items()]
        expected = [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in firing]
        query = {"expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "3h"}
        return {
            "interval": "1m",
            "input_series": series,
            "promql_expr_test": [query | {"exp_samples": expected}],
        }

    troubles = {
        "RbnsdDown": {'up{job="rbnsd"}': "0x200"},
        "RbnsdBrokerUnreachable": {"rbnsd_broker_up": "0x200"},
        "RbnsdFallingBehind": {"rbnsd_input_lag_records": "0+4000x200"},
        "RbnsdOutboxFilling": {"rbnsd_outbox_bytes": "60x200"},
        "RbnsdRejectingInput": {"rbnsd_rejects_total": "0+100x200"},
        "RbnsdStoreNearlyFull": {"rbnsd_store_bytes": "90x200"},
        "RbnsdPartitionMissing": {'rbnsd_partition_state{partition="1",state="missing"}': "1x200"},
        "RbnsdValuationStuck": {"rbnsd_valuations_pending": "1x200"},
        "RbnsdValuationOverdue": {"rbnsd_valuation_date_timestamp_seconds": "-11000000x200"},
    }
    tests = [scenario({}, []), *(scenario(trouble, [name]) for name, trouble in troubles.items())]
    (tmp_path / "test.yml").write_text(
        yaml.safe_dump({"rule_files": [str(RULES)], "tests": tests, "evaluation_interval": "5m"})
    )
    promtool("check", "rules", RULES)
    promtool("test", "rules", tmp_path / "test.yml")


@pytest.mark.sanitize
def test_before_any_valuation_and_after_a_redaction(daemon):
    daemon.settings |= ANY_PORT | {"valuation.by": "illness"}
    api = Api(daemon.start().url)
    for path in ("valuations", "segments", "claims", "alerts", "models"):
        assert api.get(path)["total"] == 0
    assert "yet" in api.refusal(404, "valuations/latest")
    promtool("check", "metrics", input=api.text("/metrics"))

    send(daemon, event("A", "e2", "estimate", "2024-03-03", amount=500))
    send(daemon, event("A", "e1", "report", "2024-03-02", attributes={"illness": "private\nmatter"}))
    assert (api.claim("A")["reserve"], api.claim("A")["model"]) == (500, "fallback")
    promtool("check", "metrics", input=api.text("/metrics"))

    paths = ("/api/v1/claims/A", "/api/v1/claims", "/api/v1/segments", "/metrics")
    assert all("private" in api.text(path) for path in paths)
    send(daemon, event("A", "e3", "redact", "2024-04-01"))
    assert not any("private" in api.text(path) for path in paths)
    assert api.claim("A")["case_reserve"] == 500

    send(
        daemon, event("B", "e1", "report", "2024-03-02"), event("B", "e2", "void", "2024-03-05", target="e1")
    )
    assert "voided" in api.refusal(404, "claims/B")
    assert ids(api.get("claims")["claims"]) == ["A"]
    daemon.stop()
