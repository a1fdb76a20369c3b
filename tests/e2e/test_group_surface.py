"""The API, the dashboard and the commands of a group's members, against one instance with the same events."""

import re
import shutil
import subprocess
from decimal import Decimal
from types import SimpleNamespace
from urllib.parse import quote, urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from support import ROOT
from support.api import ANY_PORT, AWKWARD_IDS, MARKUP, Api, awkward_claim, event
from support.daemon import Daemon
from support.events import read_rows, write_rows
from support.group import Group
from support.program import parse_csv, parse_json

AS_OF = "2019-12-31"
TOKEN = "open-sesame"
COMMON = {"topics.format": "json", "topics.partitions": 4, "valuation.by": "line", "model.seed": 5}

expect.set_options(timeout=60_000)


def api(member):
    return Api(member.url, TOKEN)


def with_token(member):
    member.get = lambda route: parse_json(api(member).request("/" + route).text)
    return member


@pytest.fixture(scope="module")
def site(rbnsd, broker, tmp_path_factory, simulated):
    """Three members: two plain ones, and a standby whose address leads nowhere."""
    folder = tmp_path_factory.mktemp("surface")
    file = simulated(claims=800, until=AS_OF)
    group = Group(rbnsd, broker, folder, COMMON | {"http.token": TOKEN})
    for settings in ({}, {}, {"cluster.standby": True, "cluster.url": "http://0.0.0.0:9470"}):
        with_token(group.add(settings)).launch()
    single = Daemon(rbnsd, broker, folder, COMMON | ANY_PORT).start()
    group.balance()

    early = [item for claim in AWKWARD_IDS for item in awkward_claim(claim)]
    late = [event(claim, "e4", "estimate", "2020-01-20", amount=900_000) for claim in AWKWARD_IDS]
    events = len(read_rows(file)) + len(early)
    for daemon in (single, group):
        daemon.command("produce", file)
        daemon.send(*early)
        daemon.command("close", "--as-of", AS_OF)
    for daemon in (single, group):
        daemon.settle(events, valued=AS_OF)
        daemon.send(*late)
        daemon.settle(events + len(late))
    group.wait_for_all(copies_are_level, "the standby to catch up")

    # As if the first member had been a single instance once.
    rbnsd(
        "load", write_rows(folder / "old.csv", read_rows(file)[:50]), settings={"store.path": folder / "old"}
    )
    shutil.copy(folder / "old/data.mdb", group.members[0].store)

    placed = {record.key().decode(): record.partition() for record in broker.records(group.topic("events"))}
    yield SimpleNamespace(group=group, single=single, file=file, placed=placed, owners=group.owners())
    group.stop()
    single.stop()


def copies_are_level(status):
    return all(
        row["owner"] == "m3" or [copy["next_offset"] for copy in row["standbys"]] >= [row["next_offset"]]
        for row in status["cluster"]["partitions"]
    )


def partitions_of(site, member):
    return [number for number, name in enumerate(site.owners) if name == member.name]


def claims_of(site, member):
    return sorted(claim for claim, number in site.placed.items() if site.owners[number] == member.name)


def samples(member):
    lines = [line for line in api(member).text("/metrics").splitlines() if not line.startswith("#")]
    return {name: Decimal(value) for name, value in (line.rsplit(" ", 1) for line in lines)}


def ask_for(member, claim, query=""):
    answer = api(member).request(f"/api/v1/claims/{quote(claim, safe='')}{query}")
    return answer, parse_json(answer.text)


def sign_in(browser):
    browser.get_by_label("Access token").fill(TOKEN)
    browser.get_by_role("button", name="Sign in").click()


def without(mapping, *names):
    return {name: value for name, value in mapping.items() if name not in names}


@pytest.mark.sanitize
def test_every_member_shows_the_totals_of_the_whole_group(site):
    single = Api(site.single.url)
    expected = single.get("status")
    assert "cluster" not in expected and single.get("owner", claim_id="C-1") == {"here": True}
    assert len(site.group.messages("alerts")) >= len(AWKWARD_IDS)
    for member in site.group.members:
        status = api(member).get("status")
        for name in ("live", "claims", "events", "model", "valued_reserve", "quarter_so_far", "latest_event"):
            assert status[name] == expected[name], name
        assert status["store_bytes"] == sum(path.stat().st_size for path in member.store.glob("*/data.mdb"))
        for path in ("segments", "valuations", "models"):
            assert api(member).get(path) == single.get(path), path
        assert api(member).get("valuations/latest") == site.group.messages("valuations")[-1]
    site.group.wait_for_alerts()


@pytest.mark.sanitize
def test_a_claim_is_answered_by_its_owner_and_the_others_lead_there(site):
    first, second, standby = site.group.members
    single, published = Api(site.single.url), site.group.messages("alerts")
    for claim in (*AWKWARD_IDS, *(claims_of(site, member)[5] for member in site.group.members)):
        owner = site.group.owner(site.placed[claim])
        answer = api(owner).get("claim", claim_id=claim)
        assert without(answer, "alerts") == without(single.get("claim", claim_id=claim), "alerts")
        assert answer["alerts"] == [alert for alert in reversed(published) if alert["claim_id"] == claim]
        assert api(owner).get("owner", claim_id=claim)["here"]

        other = second if owner is first else first
        url = None if owner is standby else owner.url
        where = {"partition": site.placed[claim], "state": "serving", "owner": owner.name, "url": url}
        assert api(other).get("owner", claim_id=claim) == where | {"here": False}
        refusal = api(other).get("claim", claim_id=claim, expect=307 if url else 421)
        assert without(refusal, "error") == where
        assert url or "cluster.url" in refusal["error"]


def test_the_location_is_the_same_question_put_to_the_owner(site):
    first, second, _ = site.group.members
    ids = (f"{claim} {number}" for claim in (*AWKWARD_IDS, "a\r\nb: c") for number in range(8))
    absent = [claim for claim in ids if api(first).get("owner", claim_id=claim)["owner"] == second.name]
    assert absent
    for claim in (claims_of(site, second)[5], *absent):
        answer, _ = ask_for(first, claim, "?history=1")
        location = answer.headers["Location"]
        assert answer.status == 307 and location.startswith(second.url)
        assert urlsplit(location).query == urlencode({"claim_id": claim, "history": 1}, quote_via=quote)
        assert api(second).request(location.removeprefix(second.url[:-1])).status == (
            404 if claim in absent else 200
        )
    assert "token" in Api(first.url).refusal(401, "claim", claim_id=absent[0])
    assert "token" in Api(first.url).refusal(401, "owner", claim_id=absent[0])


@pytest.mark.sanitize
def test_a_list_ranks_the_partitions_served_together_and_says_what_it_leaves_out(site):
    assert max(len(partitions_of(site, member)) for member in site.group.members) == 2
    for query in ({}, {"sort": "claim_id"}, {"sort": "paid", "order": "asc", "status": "open"}):
        whole = Api(site.single.url).get("claims", limit=10_000, **query)["claims"]
        for member in site.group.members:
            here = partitions_of(site, member)
            expected = [row for row in whole if site.placed[row["claim_id"]] in here]
            page = api(member).get("claims", offset=3, limit=40, **query)
            assert page["claims"] == expected[3:43] and page["total"] == len(expected)
            assert page["sums"]["reserve"] == sum(row["reserve"] for row in expected)
            coverage = page["coverage"]
            assert (coverage["complete"], coverage["here"]) == (False, here)
            elsewhere = [(row["partition"], row["owner"]) for row in coverage["elsewhere"]]
            assert elsewhere == [row for row in enumerate(site.owners) if row[0] not in here]
            headers = api(member).request("/api/v1/claims?format=csv").headers
            assert headers["X-Partitions"] == f"{','.join(map(str, here))} of 4"


@pytest.mark.sanitize
def test_the_status_and_the_metrics_show_who_owns_what(site):
    first = site.group.members[0]
    status, table, metrics = first.json("status"), first.command("status").stdout, samples(first)
    assert status["running"] and status["live"] == site.single.status()["live"]
    for number, owner in enumerate(site.owners):
        standby = owner != "m3"
        assert re.search(
            rf"^ *{number} +{owner} +serving .* {'m3' if standby else '-'}$", table, re.MULTILINE
        ), table
        assert metrics[f'rbnsd_partition_state{{partition="{number}",owner="{owner}",state="serving"}}'] == 1
        assert metrics[f'rbnsd_partition_state{{partition="{number}",owner="{owner}",state="missing"}}'] == 0
        assert metrics[f'rbnsd_partition_claims{{partition="{number}"}}'] == list(site.placed.values()).count(
            number
        )
        assert metrics[f'rbnsd_partition_lag_records{{partition="{number}"}}'] == 0
        assert metrics[f'rbnsd_partition_standbys{{partition="{number}"}}'] == standby
    assert (metrics["rbnsd_group_members"], metrics["rbnsd_reserve"]) == (3, status["live"]["reserve"])
    assert [samples(member)["rbnsd_group_leader"] for member in site.group.members].count(1) == 1
    documented = set(re.findall(r"`(rbnsd_\w+)", (ROOT / "docs/http.md").read_text()))
    assert documented == {name.partition("{")[0] for name in metrics}
    subprocess.run(["promtool", "check", "metrics"], input=api(first).text("/metrics"), text=True, check=True)


def test_the_dashboard_links_to_other_members_and_sends_them_nothing(site, browser):
    first, second, standby = site.group.members
    requested, complaints = [], []
    browser.goto(first.url)
    sign_in(browser)
    reserve = site.single.status()["live"]["reserve"]
    expect(browser.locator(".tiles")).to_contain_text(f"{int(reserve + Decimal('0.5')):,}")
    expect(browser.get_by_role("region", name="Under-reserved claims on this member")).to_be_visible()
    browser.on("request", lambda request: requested.append(request.url))
    browser.on("console", lambda message: complaints.append(message.text))

    browser.get_by_role("link", name="System").click()
    expect(browser.get_by_role("table", name="Partitions").locator("td:nth-child(2)")).to_have_text(
        site.owners
    )
    expect(browser.get_by_role("table", name="Members").get_by_role("link")).to_have_text([second.name])

    browser.goto(f"{first.url}#/claims?status=open")
    expect(browser.locator(".coverage")).to_contain_text("This list covers only partition")
    expect(browser.locator(".coverage a")).to_have_attribute("href", f"{second.url}#/claims?status=open")
    with browser.expect_download() as download:
        browser.get_by_role("button", name="Download CSV").click()
    assert download.value.suggested_filename == "claims-on-m1.csv"

    browser.set_viewport_size({"width": 360, "height": 800})
    for claim, text in (
        (claims_of(site, first)[5], "Why this reserve"),
        (claims_of(site, standby)[5], "It gives no address"),
        (MARKUP, MARKUP),
    ):
        browser.goto(f"{first.url}#/claim?{urlencode({'id': claim})}")
        expect(browser.locator("main")).to_contain_text(text)
        expect(browser.locator("main img, main script")).to_have_count(0)
        assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")

    away = claims_of(site, second)[5]
    browser.get_by_label("Find a claim").fill(away)
    browser.keyboard.press("Enter")
    page = f"#/claim?id={away}"
    expect(browser.get_by_role("link", name="look for that claim on m2")).to_have_attribute(
        "href", second.url + page
    )
    browser.goto(first.url + page)
    link = browser.get_by_role("link", name="Open the claim on m2")
    expect(link).to_be_visible()
    assert [url for url in requested if not url.removeprefix("blob:").startswith(first.url)] == []
    assert complaints == []
    link.click()
    expect(browser.locator("h1")).to_have_text("Sign in")
    sign_in(browser)
    expect(browser.locator("h1")).to_have_text(f"Claim {away}")
    expect(browser.locator("main")).to_contain_text("Why this reserve")


@pytest.mark.sanitize
@pytest.mark.parametrize("question", [(), ("--as-of", AS_OF)], ids=["stores", "valuation"])
def test_verify_proves_the_partitions_held_and_the_whole_where_all_are(site, question):
    first, _, standby = site.group.members
    expected, whole = site.single.json("verify", *question), standby.json("verify", *question)
    assert whole["complete"] and {name: whole[name] for name in expected} == expected

    result = first.command("verify", *question, "--format", "json")
    part, here = parse_json(result.stdout), partitions_of(site, first)
    assert (part["agrees"], part["complete"], part["claims"]) == (True, False, None)
    assert f"covers {len(here)} of the group's 4 partitions" in result.stderr
    for row, proved in zip(part["partitions"], whole["partitions"], strict=True):
        assert row["owner"] == site.owners[row["partition"]]
        assert row == proved if row["partition"] in here else row["outcome"] == "held elsewhere"


def test_verify_finds_a_shard_in_the_place_of_another_and_a_damaged_one(site, rbnsd, tmp_path):
    copy = shutil.copytree(site.group.members[2].store, tmp_path / "copy")
    shutil.copy(copy / "partition-1/data.mdb", copy / "partition-2")
    failure = rbnsd("verify", "--as-of", AS_OF, settings={"store.path": copy}, status=1).stderr
    assert "does not come out as it was published" in failure

    data = copy / "partition-3/data.mdb"
    data.write_bytes(data.read_bytes().replace(b"indemnity", b"indemnitz"))
    failure = rbnsd("verify", settings={"store.path": copy}, status=1).stderr
    assert "partition-3" in failure and "damaged" in failure


@pytest.mark.sanitize
def test_commands_give_the_whole_groups_figures_or_none(site):
    first, second, standby = site.group.members
    assert first.json("models") == site.single.json("models")
    for command in (("reserve", "--as-of", AS_OF), ("triangle", "--build", "--as-of", AS_OF)):
        result = standby.command(*command, "--format", "json")
        assert parse_json(result.stdout) == site.single.json(*command)
        assert "may lag" in result.stderr
        assert "cluster.standby" in first.command(*command, status=2).stderr
    for command in (("backtest", "--as-of", AS_OF), ("explain", "--portfolio")):
        assert "needs every claim" in first.command(*command, status=2).stderr
    from_file = first.command("triangle", "--build", site.file, "--as-of", AS_OF, "--format", "csv")
    assert parse_csv(from_file.stdout)

    claim = claims_of(site, second)[5]
    expected = site.single.json("explain", claim)
    assert second.json("explain", claim) == standby.json("explain", claim) == expected
    assert f"served by m2 at {second.url}" in first.command("explain", claim, status=2).stderr

    for inner in (first.store / "group", first.store / f"partition-{partitions_of(site, first)[0]}"):
        for command in (("status",), ("reserve", "--as-of", AS_OF), ("load", site.file)):
            settings = {"store.path": inner, "cluster.group": ""}
            assert "the folder above it" in first.command(*command, settings=settings, status=2).stderr


def test_the_commands_of_a_single_instance_refuse_with_the_cure(site, rbnsd, tmp_path):
    member, fresh = site.group.members[0], tmp_path / "fresh"
    cures = {
        ("load", site.file): "rbnsd produce",
        ("backup", tmp_path / "backup"): "the topics are a group's backup",
        ("restore", "--from-topics", "--replace"): "an empty folder",
        ("demo",): "without the group's settings",
    }
    for command, cure in cures.items():
        assert cure in rbnsd.refuses(*command, settings={"store.path": member.store})
        assert cure in rbnsd.refuses(*command, settings={"store.path": fresh, "cluster.group": "g"})
    for part in (member.store, *member.store.glob("partition-*")):
        assert "is no backup" in rbnsd.refuses("restore", part, settings={"store.path": fresh})
    assert list(tmp_path.iterdir()) == []
    assert "has not joined" in site.single.command("status", settings={"cluster.group": "g"}).stderr


@pytest.mark.sanitize
def test_while_a_partition_is_missing_every_view_says_so(rbnsd, broker, tmp_path, browser):
    group = Group(rbnsd, broker, tmp_path, {"topics.partitions": 2, "cluster.failover_seconds": 120}).start(2)
    claims = [f"C-{number}" for number in range(12)]
    group.send(*(event(claim, "e1", "report", "2019-08-01") for claim in claims))
    group.settle(len(claims))
    leader, lost = group.leader, group.follower
    claim = next(claim for claim in claims if not api(leader).get("owner", claim_id=claim)["here"])
    lost.kill()
    group.wait_for_all(lambda status: status["cluster"]["partitions"][1]["state"] == "missing", "the loss")

    answer, body = ask_for(leader, claim)
    assert (answer.status, answer.headers["Retry-After"], body["state"]) == (503, "5", "missing")
    assert "partition 1 is missing" in body["error"]
    assert "partition 1 is missing" in api(leader).text("/readyz", expect=503)
    assert re.search(r'{partition="1",owner="\w*",state="missing"} 1', api(leader).text("/metrics"))
    assert "partition 1 is missing" in leader.command("reserve", "--as-of", AS_OF, status=2).stderr
    assert "partition 1 is missing" in leader.command("status").stderr
    assert "is not running" in lost.command("status").stderr
    browser.goto(f"{leader.url}#/claim?id={claim}")
    expect(browser.locator("main")).to_contain_text("No member serves this partition")
    expect(browser.locator("#notices")).to_contain_text("No member serves partition 1")

    lost.start()
    expect(browser.get_by_role("link", name=f"Open the claim on {lost.name}")).to_be_visible()
    expect(browser.locator("#pulse")).to_have_text("Live")
    group.stop()
