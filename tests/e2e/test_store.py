"""Load, verify, backup and restore."""

import shutil
from decimal import Decimal

import pytest

from support.events import read_rows, up_to, write_rows

AS_OF = "2019-12-31"


@pytest.fixture
def portfolio(simulated):
    return simulated(claims=1000, until=AS_OF)


def at(path):
    return {"store.path": path, "model.threads": 1}


@pytest.mark.sanitize
def test_load_backup_restore_and_verify_give_the_reserve_of_the_file(rbnsd, portfolio, tmp_path):
    first, backup, second = (tmp_path / name for name in ("first", "backup", "second"))
    loaded = rbnsd.json("load", portfolio, settings=at(first))
    again = rbnsd.json("load", portfolio, settings=at(first))
    assert (again["events"], again["duplicates"]) == (0, loaded["events"])
    assert rbnsd.json("backup", backup, settings=at(first))["events"] == loaded["events"]
    rbnsd("restore", backup, settings=at(second))
    assert rbnsd.json("verify", settings=at(second))["agrees"]
    from_file = rbnsd.json("reserve", portfolio, "--as-of", AS_OF)
    assert rbnsd.json("reserve", "--as-of", AS_OF, settings=at(second)) == from_file
    for path in (first, backup, second):
        assert all(item.stat().st_mode & 0o077 == 0 for item in (path, *path.iterdir()))


def test_nothing_is_overwritten_unasked(rbnsd, portfolio, tmp_path):
    store, backup = tmp_path / "store", tmp_path / "backup"
    rbnsd("load", portfolio, settings=at(store))
    rbnsd("backup", backup, settings=at(store))
    assert "holds a store already" in rbnsd.refuses("backup", backup, settings=at(store))
    assert "--replace" in rbnsd.refuses("restore", backup, settings=at(store))
    old = (store / "data.mdb").read_bytes()
    rbnsd("restore", backup, "--replace", settings=at(store))
    assert (store / "data.mdb.replaced").read_bytes() == old


def test_a_bad_file_leaves_the_store_as_it_was(rbnsd, portfolio, tmp_path):
    rows = read_rows(portfolio)
    rbnsd("load", write_rows(tmp_path / "start.csv", rows[:100]), settings=at(tmp_path / "store"))
    before = rbnsd.json("verify", settings=at(tmp_path / "store"))
    bad = write_rows(tmp_path / "bad.csv", [*rows, rows[0] | {"date": "2019-01-01"}])
    message = rbnsd.refuses("load", bad, settings=at(tmp_path / "store"))
    assert f"bad.csv:{len(rows) + 2}" in message and "other content" in message
    assert rbnsd.json("verify", settings=at(tmp_path / "store")) == before


@pytest.mark.parametrize("harm", ["cut short", "one byte"])
def test_a_damaged_backup_is_refused(rbnsd, portfolio, tmp_path, harm):
    rbnsd("load", portfolio, settings=at(tmp_path / "store"))
    rbnsd("backup", tmp_path / "backup", settings=at(tmp_path / "store"))
    data = (tmp_path / "backup/data.mdb").read_bytes()
    assert b"indemnity" in data
    harmed = data[: len(data) // 2] if harm == "cut short" else data.replace(b"indemnity", b"indemnitz", 1)
    (tmp_path / "backup/data.mdb").write_bytes(harmed)
    assert "damaged" in rbnsd("restore", tmp_path / "backup", settings=at(tmp_path / "new"), status=1).stderr
    assert not (tmp_path / "new/data.mdb").exists()
    assert "damaged" in rbnsd("verify", settings=at(tmp_path / "backup"), status=1).stderr


def test_a_past_valuation_is_proved_whatever_came_since_except_a_redaction(daemon, portfolio, tmp_path):
    index = tmp_path / "index.csv"
    index.write_text("date,index\n2010-01-01,100\n2019-06-30,125\n")
    daemon.settings["inflation.index"] = index
    daemon.command("load", portfolio)
    published = daemon.start().close("2019-06-30")["valued_reserve"]
    live = [claim for claim, (first, *_) in daemon.reserves_by_claim().items() if first["status"] == "open"]
    late = {"claim_id": live[0], "event_id": "late", "type": "payment", "date": "2019-06-01", "amount": 5000}
    daemon.send(late)
    daemon.command("restate", "--as-of", "2019-06-30", "--wait")
    index.unlink()

    today = {"model.seed": 9, "model.method": "case", "valuation.categories": "expense"}
    proof = daemon.json("verify", "--as-of", "2019-06-30", "--revision", 1, settings=today)
    assert (proof["agrees"], proof["reserve"]) == (True, published)
    assert daemon.json("verify", "--as-of", "2019-06-30")["revision"] == 2
    assert daemon.json("verify")["agrees"]

    events = daemon.status()["events"] + len(live)
    daemon.send(*({"claim_id": claim, "event_id": "r", "type": "redact", "date": AS_OF} for claim in live))
    daemon.settle(events)
    proof = daemon.json("verify", "--as-of", "2019-06-30", status=1)
    assert proof["differ_otherwise"] == 0 and proof["differences"]
    assert all(row["claim_id"] in live and "redacted" in row["cause"] for row in proof["differences"])


def play_on(daemon, rows, tmp_path, until):
    daemon.command("produce", write_rows(tmp_path / "part.csv", up_to(rows, until)))
    daemon.close(until)


@pytest.mark.parametrize("source", ["backup", pytest.param("topics", marks=pytest.mark.sanitize)])
def test_a_restored_store_catches_up_and_publishes_nothing_twice(daemon, portfolio, tmp_path, source):
    rows = read_rows(portfolio)
    daemon.start()
    play_on(daemon, rows, tmp_path, "2019-03-31")
    daemon.command("backup", tmp_path / "backup")
    daemon.send(("bad", b"no event"))
    play_on(daemon, rows, tmp_path, "2019-06-30")
    daemon.command("produce", write_rows(tmp_path / "part.csv", up_to(rows, "2019-08-01")))
    before = daemon.settle(len(up_to(rows, "2019-08-01")))
    published = {
        stream: daemon.messages(stream) for stream in ("reserves", "valuations", "alerts", "rejects")
    }
    daemon.kill()
    shutil.rmtree(daemon.store)

    assert "another store" in daemon.command("run", status=2).stderr
    shutil.rmtree(daemon.store)
    shutil.copytree(tmp_path / "backup", daemon.store)
    assert "old copy" in daemon.command("run", status=2).stderr
    daemon.command("restore", tmp_path / "backup" if source == "backup" else "--from-topics", "--replace")
    daemon.settings["model.seed"] = 2  # what was missed is valued with the settings of its time
    after = daemon.start().settle(before["events"])
    assert (after["live"], after["model"]) == (before["live"], before["model"])
    for stream, messages in published.items():
        assert sorted(map(repr, daemon.messages(stream))) == sorted(map(repr, messages)), stream

    play_on(daemon, rows, tmp_path, "2019-09-30")
    *_, previous, last = daemon.messages("valuations")
    assert last["movement"]["opening"] == previous["reserve"]
    claims = daemon.reserves_by_claim().values()
    assert sum(Decimal(messages[-1]["reserve"]) for messages in claims) == Decimal(last["reserve"])
    assert daemon.json("verify", "--as-of", "2019-06-30")["agrees"]
    daemon.stop()


def test_loaded_history_cannot_be_rebuilt_from_the_topics(daemon, portfolio):
    daemon.settings["model.method"] = "case"
    daemon.command("load", portfolio)
    daemon.start().close(AS_OF)
    daemon.stop()
    daemon.command("restore", "--from-topics", "--replace")
    assert "A backup taken since then is needed" in daemon.command("run", status=2).stderr
