"""A client that holds every answer to docs/openapi.yaml, and a daemon with something to show."""

import http.client
import re
from functools import cache
from urllib.parse import quote, urlencode, urlsplit

import yaml
from jsonschema import Draft202012Validator

from support import ROOT
from support.daemon import Daemon
from support.program import parse_csv, parse_json

DESCRIPTION = ROOT / "docs/openapi.yaml"
DATES = ("2019-06-30", "2019-09-30", "2019-12-31")
MARKUP = "<img src=x onerror=\"document.title='ran'\"><script>document.title='ran'</script>"
FORMULA = "=SUM(1+1)*A1"
QUOTES = 'O\'Brien "Jr", \\ & sons'
AWKWARD_IDS = (MARKUP, FORMULA, QUOTES, "..", "a/b?c=d#e+f%20", "Ünï 請求 \u202egnp", "W" * 200)
ANY_PORT = {"http.listen": "127.0.0.1:0"}


def closed(node, is_part=False):
    """The description, with no field allowed that it does not name. A part of an allOf stays open."""
    if isinstance(node, list):
        return [closed(item, is_part) for item in node]
    if not isinstance(node, dict):
        return node
    copy = {key: closed(value, key == "allOf") for key, value in node.items()}
    if "/schemas/" in node.get("$ref", "") and not is_part:
        copy["unevaluatedProperties"] = False
    return copy


@cache
def description():
    return closed(yaml.safe_load(DESCRIPTION.read_text()))


def resolved(node):
    if "$ref" not in node:
        return node
    _, _, kind, name = node["$ref"].split("/")
    return description()["components"][kind][name]


def check_answer(path, answer):
    responses = {"default": {"$ref": "#/components/responses/Error"}}
    for template, item in description()["paths"].items():
        if re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), path):
            responses = item["get"]["responses"]
    content = resolved(responses["200" if answer.status == 200 else "default"])["content"]
    if schema := content[answer.headers.get_content_type()].get("schema"):
        whole = schema | {"components": description()["components"]}
        validator = Draft202012Validator(whole, format_checker=Draft202012Validator.FORMAT_CHECKER)
        errors = [
            f"{error.json_path}: {error.message[-200:]}"
            for error in validator.iter_errors(parse_json(answer.text))
        ]
        assert not errors, f"{path} differs from docs/openapi.yaml: {errors[:3]}"


class Api:
    def __init__(self, url, token=None, tls=None):
        self.address = (urlsplit(url).hostname, urlsplit(url).port)
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.tls = tls

    def request(self, target, method="GET", headers=None, body=None):
        """The answer as it came, with its body in `text`."""
        if self.tls:
            connection = http.client.HTTPSConnection(*self.address, timeout=120, context=self.tls)
        else:
            connection = http.client.HTTPConnection(*self.address, timeout=120)
        try:
            connection.request(method, target, body, self.headers | (headers or {}))
            answer = connection.getresponse()
            answer.text = answer.read().decode()
            return answer
        finally:
            connection.close()

    def text(self, path, expect=200, **query):
        answer = self.request(f"{path}?{urlencode(query)}")
        assert answer.status == expect, answer.text
        check_answer(path, answer)
        return answer.text

    def get(self, path, **query):
        return parse_json(self.text(f"/api/v1/{path}", **query))

    def csv(self, path, **query):
        return parse_csv(self.text(f"/api/v1/{path}", format="csv", **query))

    def claim(self, claim_id, **query):
        return self.get(f"claims/{quote(claim_id, safe='')}", **query)

    def refusal(self, status, path, /, **query):
        return self.get(path, expect=status, **query)["error"]


def event(claim, name, kind, date, **fields):
    return {"claim_id": claim, "event_id": name, "type": kind, "date": date} | fields


def send(daemon, *events):
    """Returns once they are in the store."""
    before = daemon.status()["events"]
    daemon.send(*events)
    daemon.settle(before + len(events))


def awkward_claim(claim):
    attributes = {"line": claim, MARKUP: FORMULA, "note": QUOTES + "\nnext line"}
    yield event(claim, MARKUP, "report", "2019-08-01", loss_date="2019-07-20", attributes=attributes)
    yield event(claim, "e2", "estimate", "2019-08-02", amount=9000)
    yield event(claim, "e3", "payment", "2019-11-03", amount="1250.40", category=FORMULA)


def showroom(rbnsd, broker, folder, simulated):
    """Three valuations, the last restated, and then a huge estimate on each claim with an awkward id."""
    settings = {"topics.format": "json", "valuation.by": "line", "valuation.simulations": 100}
    daemon = Daemon(rbnsd, broker, folder, settings | ANY_PORT)
    daemon.command("load", simulated(claims=800, until=DATES[-1]))
    daemon.start()
    send(daemon, *(item for claim in AWKWARD_IDS for item in awkward_claim(claim)))
    for date in DATES:
        daemon.close(date)
    send(daemon, event(FORMULA, "late", "payment", "2019-12-01", amount=100))
    daemon.command("restate", "--as-of", DATES[-1], "--wait")
    send(daemon, *(event(claim, "e4", "estimate", "2020-01-20", amount=900_000) for claim in AWKWARD_IDS))
    return daemon
