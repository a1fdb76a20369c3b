"""Writes tests/releases/VERSION, for scripts/pin-release."""

import gzip
import os
import tempfile
from pathlib import Path

from support import ROOT
from support.broker import Broker
from support.program import Program
from support.release import CLAIM, DATES, RELEASES, SETTINGS, fields, play


def write(rbnsd, broker, folder):
    release = RELEASES / rbnsd("--version").stdout.split()[-1]
    release.mkdir(parents=True, exist_ok=True)
    daemon = play(rbnsd, broker, folder)
    daemon.command("backup", folder / "backup")
    (release / "data.mdb.gz").write_bytes(gzip.compress((folder / "backup/data.mdb").read_bytes(), mtime=0))

    sections = {}
    for name, value in SETTINGS.items():
        section, key = name.split(".", 1)
        sections[section] = sections.get(section, f"[{section}]\n") + f"{key} = {value}\n"
    (release / "rbnsd.conf").write_text("\n".join(sections.values()))

    outputs = {"status": ["status"], "verify": ["verify"], "models": ["models"]}
    outputs |= {f"verify-{date}": ["verify", "--as-of", date] for date in DATES}
    for name, command in outputs.items():
        (release / f"{name}.json").write_text(daemon.command(*command, "--format", "json").stdout)
    for name, stream in (("valuation", "valuations"), ("last-reserve", "reserves")):
        records = daemon.broker.records(daemon.topic(stream))
        last = [record for record in records if record.key().decode() in (CLAIM, DATES[-1])][-1]
        (release / f"{name}.json").write_bytes(last.value() + b"\n")

    lines = [f"{path}\t{','.join(sorted(kinds))}\n" for path, kinds in sorted(fields(daemon, folder).items())]
    (release / "fields.tsv").write_text("".join(lines))
    daemon.stop()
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
