"""Usage, settings and the demo."""

import re
import signal
import subprocess
import urllib.request

import pytest

from support import ROOT
from support.events import net_payments, read_rows, statuses


def test_every_command_has_help(rbnsd):
    names = re.findall(r"^  ([a-z-]+)  ", rbnsd("--help").stdout, re.MULTILINE)
    assert {"demo", "run", "check", "produce", "load", "replay", "close", "reserve", "status"} <= set(names)
    for name in names:
        assert rbnsd(name, "--help").stdout.startswith(f"usage: rbnsd {name} ")
    assert re.fullmatch(r"rbnsd \d+\.\d+\.\d+\n", rbnsd("--version").stdout)


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name a command"),
        (["reserv"], "did you mean reserve?"),
        (["reserve", "--asof", "2024-03-31"], "did you mean --as-of?"),
        (["reserve", "x.csv"], "needs --as-of"),
        (["reserve", "x.csv", "--as-of"], "needs a value"),
        (["reserve", "missing.csv", "--as-of", "2024-03-31"], "missing.csv"),
        (["reserve", "x.csv", "--as-of", "2024-02-30"], "--as-of"),
        (["status", "--format", "xml"], "table, json, csv"),
        (["status", "--set", "store.path=/nonexistent"], "there is no store"),
        (["load"], "too few arguments"),
        (["close", "--as-of", "2024-03-30"], "its own ends on 2024-03-31"),
        (["close", "--as-of", "2198-12-31"], "has not begun"),
        (["check", "--set", "model.method=xgboost"], "unknown method"),
        (["check", "--set", "valuation.grace_days=-1"], "from 0 to 365"),
        (["check", "--set", "topics.prefix=a b"], "topics.prefix"),
        (["check", "--set", "topics.events=rbnsd.reserves"], "own topics"),
        (["check", "--set", "kafka.boostrap.servers=x"], "kafka.boostrap.servers"),
    ],
)
def test_bad_usage_exits_2_and_names_the_cause(rbnsd, arguments, message):
    assert message in rbnsd.refuses(*arguments)


def test_the_settings_file_shows_every_default(rbnsd, tmp_path):
    shipped = (ROOT / "conf/rbnsd.conf").read_text()
    assert shipped == rbnsd("check", "--defaults").stdout
    defaults = rbnsd.json("check")
    section, shown = None, {}
    for line in shipped.splitlines():
        if line.startswith("["):
            section = line.strip("[]")
        elif line.startswith(";") and "=" in line:
            name, value = line[1:].split("=", 1)
            shown[f"{section}.{name.strip()}"] = value.strip()
    assert defaults.items() <= shown.items()
    assert rbnsd.json("check", "--config", ROOT / "conf/rbnsd.conf") == defaults


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[valuation]\n\ngrace_day = 3\n",
            ":3: unknown setting valuation.grace_day; did you mean valuation.grace_days?",
        ),
        ("[store]\nseed = 3\n", ":2: unknown setting store.seed; did you mean model.seed?"),
        ("# note\n[valuation]\nclose = never\n", ":3: valuation.close"),
        ("[model]\nmethod xgb\n", ":2: expected"),
    ],
)
def test_a_mistake_in_the_settings_names_its_file_and_line(rbnsd, tmp_path, text, message):
    path = tmp_path / "my.conf"
    path.write_text(text)
    assert f"{path}{message}" in rbnsd.refuses("check", "--config", path)


@pytest.mark.sanitize
def test_check_shows_what_is_in_force_and_no_secret(rbnsd, tmp_path):
    brokers = ",".join(f"broker-{n}.example.invalid:9092" for n in range(40))
    (tmp_path / "user").write_text("hidden-name\n")
    (tmp_path / "my.conf").write_text(
        f"[kafka]\n  bootstrap.servers = {brokers}\n  sasl.password = hidden-word\n"
        "[secrets]\nkafka.sasl.username = user\n[model]\nseed = 2\nthreads = 3\n"
    )
    options = {"env": {"CREDENTIALS_DIRECTORY": tmp_path}, "settings": {"model.seed": 4}}
    shown = rbnsd.json("check", "--config", tmp_path / "my.conf", **options)
    assert (shown["kafka.bootstrap.servers"], shown["model.seed"], shown["model.threads"]) == (
        brokers,
        "4",
        "3",
    )
    assert "kafka.sasl.username" in shown and "hidden" not in repr(shown)


def test_the_demo_shows_valuations_beside_what_was_paid_later(rbnsd, simulated):
    path = simulated(claims=1000)
    rows = read_rows(path)
    shown = rbnsd.json("demo", "--events", path, "--quarters", 2, settings={"http.listen": "off"})
    assert len(shown) == 2
    for row in shown:
        later = net_payments(rows, row["as_of"])
        assert row["paid_later"] == sum(later[claim] for claim in statuses(rows, row["as_of"]))
        expected = rbnsd.json("reserve", path, "--as-of", row["as_of"])
        assert (row["reserve"], row["chain_ladder"]) == (expected["reserve"], expected["chain_ladder"])


@pytest.mark.sanitize
def test_the_demo_serves_its_dashboard_until_it_is_interrupted(rbnsd, tmp_path):
    demo = rbnsd.start(
        *("demo", "--claims", 500, "--quarters", 1, "--stay"),
        settings={"http.listen": "127.0.0.1:0"},
        env={"TMPDIR": tmp_path},
        stdout=subprocess.PIPE,
        text=True,
    )
    printed = ""
    while "Ctrl-C" not in printed:
        printed += (line := demo.stdout.readline())
        assert line, printed
    assert "simulated" in printed and re.search(
        r"^2019-12-31 +\d+ +[\d,]+ +[\d,]+ +[-+]", printed, re.MULTILINE
    )
    with urllib.request.urlopen(re.search(r"Dashboard: (\S+)", printed)[1]) as page:
        assert b"rbnsd" in page.read()
    demo.send_signal(signal.SIGINT)
    assert demo.wait(60) == 0
    assert not list(tmp_path.iterdir())


def test_an_output_never_overwrites_an_input(rbnsd, simulated, tmp_path):
    path = tmp_path / "claims.csv"
    path.write_bytes(original := simulated(claims=100).read_bytes())
    assert "would overwrite" in rbnsd.refuses("reserve", path, "--as-of", "2019-12-31", "--claims", path)
    assert path.read_bytes() == original


def test_settings_that_can_have_no_effect_are_warned_of(rbnsd, simulated, tmp_path):
    (tmp_path / "index.csv").write_text("date,index\n2021-01-01,100\n2022-01-01,110\n")
    settings = {"inflation.index": tmp_path / "index.csv", "model.ignore": "age, lawyr"}
    result = rbnsd.json("reserve", simulated(claims=100), "--as-of", "2019-12-31", settings=settings)
    assert any("inflation is left out" in warning for warning in result["warnings"])
    assert [warning for warning in result["warnings"] if "model.ignore" in warning] == [
        "model.ignore names lawyr, but no claim has that attribute."
    ]


def test_the_future_rate_starts_at_the_valuation_date(rbnsd, simulated, tmp_path):
    reserves = []
    for last in ("2017-01-01", "2019-12-31"):
        (tmp_path / "index.csv").write_text(f"date,index\n2010-01-01,100\n{last},100\n")
        settings = {"inflation.index": tmp_path / "index.csv", "inflation.future": 0.2}
        result = rbnsd.json("reserve", simulated(claims=500), "--as-of", "2019-12-31", settings=settings)
        reserves.append(float(result["reserve"]))
    assert reserves[0] == pytest.approx(reserves[1], rel=1e-6)
