"""What a release leaves for later ones to honour: a store, its output, and the fields that it writes."""

import re
from decimal import Decimal

from support import ROOT
from support.api import ANY_PORT, Api, description
from support.daemon import Daemon
from support.program import parse_json

RELEASES = ROOT / "tests/releases"
DATES = ("2019-06-30", "2019-09-30")
SETTINGS = {
    "topics.format": "json",
    "topics.partitions": 3,
    "valuation.close": "manual",
    "valuation.by": "line",
    "valuation.simulations": 100,
    "valuation.discount_rate": 0.03,
    "xgb.trees": 20,
}
# It stays open, and its large estimate raises alerts.
CLAIM = "kept"
EVENTS = [
    {
        "type": "report",
        "date": "2019-05-02",
        "loss_date": "2019-04-20",
        "attributes": {"line": "auto", "age": 41},
    },
    {"type": "estimate", "date": "2019-05-03", "amount": 900},
    {"type": "payment", "date": "2019-08-01", "amount": "250.40", "category": "indemnity"},
    {"type": "estimate", "date": "2019-10-10", "amount": 9_000_000},
]
# The commands whose output is kept, by the name of its file.
READINGS = {name: [name] for name in ("status", "verify", "models")} | {
    f"verify-{date}": ["verify", "--as-of", date] for date in DATES
}
KINDS = {
    type(None): "null",
    bool: "boolean",
    int: "number",
    Decimal: "number",
    str: "text",
    list: "list",
    dict: "map",
}


def event(number):
    return {"claim_id": CLAIM, "event_id": f"e{number}"} | EVENTS[number]


def simulate(rbnsd, path):
    options = ["--claims", 400, "--years", 4, "--start", "2016-01-01", "--until", DATES[-1]]
    rbnsd("simulate", *options, "--out", path)
    return path


def play(rbnsd, broker, folder):
    """Loaded and consumed events, two valuations by xgb, alerts and a reject."""
    daemon = Daemon(rbnsd, broker, folder, SETTINGS | ANY_PORT)
    daemon.portfolio = simulate(rbnsd, folder / "portfolio.csv")
    loaded = daemon.json("load", daemon.portfolio)["events"]
    daemon.start().send(event(0), event(1), event(2), ("bad", b"no event"))
    for date in DATES:
        daemon.close(date)
    daemon.send(event(3))
    daemon.settle(loaded + len(EVENTS))
    return daemon


def route_outputs(daemon):
    api = Api(daemon.url)
    values = {"as_of": DATES[-1], "claim_id": CLAIM, "id": daemon.status()["model"]}
    outputs = {
        "GET /metrics": dict.fromkeys(re.findall(r"^# TYPE (\S+)", api.text("/metrics"), re.MULTILINE))
    }
    for route in description()["paths"]:
        if route.startswith("/api/v1/"):
            query = {"claim_id": CLAIM} if route in ("/api/v1/claim", "/api/v1/owner") else {}
            outputs[f"GET {route}"] = api.get(route.removeprefix("/api/v1/").format(**values), **query)
    return outputs | {"GET an unknown claim": api.get("claims/none", expect=404)}


def command_outputs(daemon, folder):
    file, as_of, elsewhere = daemon.portfolio, ["--as-of", DATES[-1]], {"store.path": folder / "elsewhere"}
    (folder / "triangle.csv").write_text("origin,1,2,3,4\n1,10,20,26,27\n2,11,24,29,\n3,12,22,,\n4,13,,,\n")
    commands = {
        "status": [],
        "check": [],
        "methods": [],
        "models": [],
        "models ID": [daemon.status()["model"]],
        "verify": [],
        "verify --as-of": as_of,
        "backup": [folder / "copy"],
        "close --wait": [*as_of, "--wait"],
        "reserve": [file, *as_of],
        "backtest": [file, "--as-of", "2018-09-30", "--methods", "xgb,chain-ladder"],
        "tune": [file, "--as-of", "2018-09-30", "--grid", "xgb.depth=2,3"],
        "explain": [CLAIM],
        "inspect": [file],
        "likelihood-ratio": [file, *as_of],
        "triangle mack": [folder / "triangle.csv", "--method", "mack"],
        "triangle bootstrap": [folder / "triangle.csv", "--method", "bootstrap"],
        "triangle glm": [folder / "triangle.csv", "--method", "glm"],
        "replay": [file, "--out", folder / "replay", "--from", DATES[-1]],
    }
    outputs = {name: daemon.json(name.split()[0], *arguments) for name, arguments in commands.items()}
    outputs["restore"] = daemon.json("restore", folder / "copy", settings=elsewhere)
    outputs["load"] = daemon.json("load", file, settings=elsewhere)
    outputs["produce"] = daemon.json("produce", file, settings={"topics.events": daemon.topic("elsewhere")})
    return {f"rbnsd {name}": output for name, output in outputs.items()}


def note_fields(value, path, found):
    kind = KINDS[type(value)]
    found.setdefault(path, set()).add(kind)
    if kind == "map" and not path.endswith(".summary"):  # a method's own notes on its fit
        for key, item in value.items():
            note_fields(item, f"{path}.{key}", found)
    elif kind == "list":
        for item in value:
            if isinstance(item, dict | list):
                note_fields(item, f"{path}[]", found)


def fields(daemon, folder):
    """The path of each field, and the kinds of value that it was seen to hold."""
    streams = ("reserves", "valuations", "alerts", "rejects", "control")
    outputs = {f"topic {stream}": daemon.messages(stream) for stream in streams}
    markers = [
        record for record in daemon.broker.records(daemon.topic("state")) if record.key() == b"progress"
    ]
    outputs["topic state"] = parse_json(markers[-1].value()) | {"jobs": []}  # a job is there only by chance
    found = {}
    for name, output in (outputs | route_outputs(daemon) | command_outputs(daemon, folder)).items():
        note_fields(output, name, found)
    return found
