"""What earlier releases wrote, in tests/releases, still holds. scripts/pin-release adds the current one."""

import ctypes
import gzip

import pytest

from support.api import ANY_PORT, Api
from support.group import Group
from support.program import parse_json
from support.release import CLAIM, DATES, READINGS, RELEASES, SETTINGS, fields, play
from support.release_group import GROUP, unpack_folder, unpack_topics

ALL = sorted(RELEASES.iterdir())
each_release = pytest.mark.parametrize("release", ALL, ids=lambda release: release.name)
CHANGEABLE = ("running", "store_bytes", "store_format")


def unpack(release, store):
    store.mkdir()
    (store / "data.mdb").write_bytes(gzip.decompress((release / "data.mdb.gz").read_bytes()))
    return store


def recorded(release, name):
    return parse_json((release / f"{name}.json").read_text())


def cut_to(found, expected):
    """Without the fields that have been added since."""
    if isinstance(found, dict) and isinstance(expected, dict):
        return {key: cut_to(found[key], expected[key]) for key in expected if key in found}
    if isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        return list(map(cut_to, found, expected))
    return found


def assert_reads_as_recorded(rbnsd, source, options):
    for name, command in READINGS.items():
        expected = recorded(source, name)
        if name == "status":
            expected = {key: value for key, value in expected.items() if key not in CHANGEABLE}
        assert cut_to(rbnsd.json(*command, *options), expected) == expected, name
    assert [card["method"] for card in recorded(source, "models")] == ["xgb", "xgb"]


def assert_goes_on(daemon, url, source):
    valuation, last = recorded(source, "valuation"), recorded(source, "last-reserve")
    api = Api(url)
    assert api.get(f"valuations/{DATES[-1]}")["reserve"] == valuation["reserve"]
    assert api.get("alerts")["total"] > 0

    earlier = daemon.messages("reserves")
    daemon.send({"claim_id": CLAIM, "event_id": "new", "type": "payment", "date": "2019-11-01", "amount": 10})
    daemon.close("2019-12-31")
    first = next(
        each for each in daemon.messages("reserves") if each["claim_id"] == CLAIM and each not in earlier
    )
    assert (first["seq"], first["previous_reserve"]) == (last["seq"] + 1, last["reserve"])
    assert (first["paid"], first["model"]) == (last["paid"] + 10, last["model"])
    (following,) = daemon.messages("valuations")
    movement = following["movement"]
    assert (movement["opening"], movement["late_events"]) == (valuation["reserve"], 0)


@pytest.mark.sanitize
@each_release
def test_its_store_opens_and_its_valuations_come_out_to_the_cent(rbnsd, release, tmp_path):
    options = ["--config", release / "rbnsd.conf", "--set", f"store.path={tmp_path / 'store'}"]
    rbnsd("restore", unpack(release, tmp_path / "backup"), *options)
    assert_reads_as_recorded(rbnsd, release, options)


@each_release
def test_a_daemon_goes_on_from_its_store(daemon, release):
    unpack(release, daemon.store)
    daemon.settings |= ANY_PORT
    daemon.start("--config", release / "rbnsd.conf", "--resync")  # these are other brokers
    assert_goes_on(daemon, daemon.url, release)


@each_release
def test_its_members_folder_opens_and_its_valuations_come_out_to_the_cent(rbnsd, release, tmp_path):
    source = release / "member"
    store = unpack_folder(source, tmp_path / "store")
    assert_reads_as_recorded(
        rbnsd, source, ["--config", source / "rbnsd.conf", "--set", f"store.path={store}"]
    )


@each_release
def test_a_group_goes_on_from_its_topics(rbnsd, broker, release, tmp_path):
    group = Group(rbnsd, broker, tmp_path, SETTINGS | GROUP)
    unpack_topics(release / "member", group)
    assert group.start(2).settle()["live"] == recorded(release / "member", "status")["live"]
    assert_goes_on(group, group.leader.url, release / "member")
    group.stop()


def test_no_topic_route_or_command_has_lost_a_field(rbnsd, broker, tmp_path):
    found = fields(play(rbnsd, broker, tmp_path), tmp_path)
    for release in ALL:
        pinned = dict(line.split("\t") for line in (release / "fields.tsv").read_text().splitlines())
        assert len(pinned) > 500
        assert [path for path in pinned if path not in found] == [], f"{release.name} had these"
        for path, kinds in pinned.items():
            before, now = set(kinds.split(",")) - {"null"}, found[path] - {"null"}
            assert not before or not now or before & now, f"{path} held a {kinds} in {release.name}"


def checksum(key, value):
    xxh3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
    xxh3.argtypes, xxh3.restype = (ctypes.c_char_p, ctypes.c_size_t), ctypes.c_uint64
    return (xxh3(key, len(key)) ^ xxh3(value, len(value))).to_bytes(8, "little")[:4]


def format_row(number):
    value = number.to_bytes(8, "big")
    return b"format" + value + checksum(b"format", value)


def test_a_newer_store_is_refused_untouched(daemon, tmp_path):
    file = unpack(ALL[-1], daemon.store) / "data.mdb"
    row = format_row(recorded(ALL[-1], "status")["store_format"])
    assert file.read_bytes().count(row) == 1
    newer = file.read_bytes().replace(row, format_row(999))
    file.write_bytes(newer)
    for command in (["run"], ["load", "-"], ["status"], ["verify"], ["backup", tmp_path / "copy"]):
        assert "has format 999, from a newer rbnsd" in daemon.command(*command, status=2).stderr
    refusal = daemon.command("restore", daemon.store, settings={"store.path": tmp_path / "new"}, status=2)
    assert "newer rbnsd" in refusal.stderr and file.read_bytes() == newer
