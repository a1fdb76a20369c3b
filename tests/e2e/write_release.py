"""Writes tests/releases/VERSION, for scripts/pin-release."""

import gzip
import os
import tempfile
from pathlib import Path

from support import ROOT
from support.broker import Broker
from support.program import Program
from support.release import CLAIM, DATES, READINGS, RELEASES, SETTINGS, fields, play
from support.release_group import GROUP, pack_folder, pack_topics, play_group


def write_outputs(daemon, settings, target):
    sections = {}
    for name, value in settings.items():
        section, key = name.split(".", 1)
        sections[section] = sections.get(section, f"[{section}]\n") + f"{key} = {value}\n"
    (target / "rbnsd.conf").write_text("\n".join(sections.values()))

    for name, command in READINGS.items():
        (target / f"{name}.json").write_text(daemon.command(*command, "--format", "json").stdout)
    for name, stream in (("valuation", "valuations"), ("last-reserve", "reserves")):
        records = daemon.broker.records(daemon.topic(stream))
        last = [record for record in records if record.key().decode() in (CLAIM, DATES[-1])][-1]
        (target / f"{name}.json").write_bytes(last.value() + b"\n")


def write_single(daemon, folder, target):
    daemon.command("backup", folder / "backup")
    (target / "data.mdb.gz").write_bytes(gzip.compress((folder / "backup/data.mdb").read_bytes(), mtime=0))
    write_outputs(daemon, SETTINGS, target)
    lines = [f"{path}\t{','.join(sorted(kinds))}\n" for path, kinds in sorted(fields(daemon, folder).items())]
    (target / "fields.tsv").write_text("".join(lines))
    daemon.stop()


def write_group(group, target):
    pack_folder(group.members[0].store, target)
    pack_topics(group, target)
    write_outputs(group, SETTINGS | GROUP, target)


def write(rbnsd, broker, folder):
    release = RELEASES / rbnsd("--version").stdout.split()[-1]
    (release / "member").mkdir(parents=True, exist_ok=True)
    write_single(play(rbnsd, broker, folder), folder, release)
    write_group(play_group(rbnsd, broker, folder), release / "member")
    print(f"wrote {release.relative_to(ROOT)}")


def main():
    rbnsd = Program(Path(os.environ.get("RBNSD_BINARY", ROOT / "build/rbnsd")))
    with tempfile.TemporaryDirectory() as name:
        folder, address = Path(name), os.environ.get("RBNSD_KAFKA")
        broker = Broker(address=address) if address else Broker(folder / "kafka").start()
        try:
            write(rbnsd, broker, folder)
        finally:
            rbnsd.close()
            if not address:
                broker.stop()


if __name__ == "__main__":
    main()
