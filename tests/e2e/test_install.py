"""What `cmake --install` and the Debian package put on a machine."""

import os
import re
import shutil
import subprocess

import pytest

from support import ROOT
from support.program import Program


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def build(binary):
    if not (binary.parent / "CPackConfig.cmake").exists():
        pytest.skip("the binary is not in its build folder")
    return binary.parent


@pytest.fixture(scope="module")
def prefix(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", build, "--prefix", folder)
    return folder


@pytest.fixture(scope="module")
def options(rbnsd):
    """Of each command."""
    commands = re.findall(r"^  ([a-z-]+) ", rbnsd("--help").stdout, re.MULTILINE)
    assert "simulate" in commands
    return {name: re.findall(r"^  (--\S+)", rbnsd(name, "--help").stdout, re.MULTILINE) for name in commands}


def test_the_unit_is_valid_and_sandboxed(prefix):
    unit = prefix / "lib/systemd/system/rbnsd.service"
    assert f"ExecStart={prefix}/bin/rbnsd run --config {prefix}/etc/rbnsd/rbnsd.conf\n" in unit.read_text()
    verdict = run("systemd-analyze", "verify", unit, env=os.environ | {"MANPATH": f"{prefix}/share/man"})
    assert "rbnsd" not in verdict.stdout + verdict.stderr
    rating = run("systemd-analyze", "security", "--offline=true", unit).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", rating)[1]) <= 2.5


def test_bad_settings_end_the_daemon_with_the_status_that_stops_restarts(rbnsd, tmp_path):
    settings = tmp_path / "rbnsd.conf"
    settings.write_text("[store]\npth = here\n")
    status = re.search(r"RestartPreventExitStatus=(\d+)", (ROOT / "systemd/rbnsd.service").read_text())[1]
    assert "store.path" in rbnsd("run", "--config", settings, status=int(status)).stderr


def test_installing_again_keeps_edited_settings(build, tmp_path):
    settings = tmp_path / "etc/rbnsd/rbnsd.conf"
    install = ["cmake", "--install", build, "--prefix", "/usr/local"]
    run(*install, env=os.environ | {"DESTDIR": str(tmp_path)})
    Program(tmp_path / "usr/local/bin/rbnsd")("check", "--config", settings)
    settings.write_text("[model]\nseed = 7\n")
    run(*install, env=os.environ | {"DESTDIR": str(tmp_path)})
    assert settings.read_text() == "[model]\nseed = 7\n"


def test_the_man_page_has_every_command_and_option(prefix, options):
    page = run("man", "--warnings", "-l", prefix / "share/man/man1/rbnsd.1.gz")
    assert not page.stderr
    _, *parts = re.split(r"^   ([a-z-]+)$", page.stdout, flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert sections.keys() == options.keys()
    for command, names in options.items():
        assert set(names) <= set(sections[command].split())


def test_bash_completes_commands_options_and_settings(prefix, options):
    def complete(*words):
        script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
            _rbnsd rbnsd "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
        result = run(
            "bash", "-c", script, prefix / "share/bash-completion/completions/rbnsd", "rbnsd", *words
        )
        assert not result.stderr
        return result.stdout.split()

    assert set(complete("")) == {*options, "--help", "--version"}
    assert {command: complete(command, "--") for command in options} == options
    assert complete("simulate", "--date-order", "--sc") == ["--scenario"]
    assert complete("check", "--set", "store.pa") == ["store.path="]
    assert complete("check", "--format", "j") == ["json"]
    assert complete("simulate", "--out", "") == []


@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="not a Debian system")
def test_the_debian_package_is_complete(build, tmp_path):
    run("cpack", "--config", build / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("rbnsd_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert all(library in depends for library in ["librdkafka1", "libxgboost", "liblmdb0"])

    root = tmp_path / "root"
    run("dpkg-deb", "--raw-extract", package, root)
    assert (root / "DEBIAN/conffiles").read_text() == "/etc/rbnsd/rbnsd.conf\n"
    unit = "systemd/rbnsd.service"
    assert (root / "usr/lib/systemd/system/rbnsd.service").read_text() == (ROOT / unit).read_text()
    assert (root / "usr/share/man/man1/rbnsd.1.gz").exists()
    assert (root / "usr/share/bash-completion/completions/rbnsd").exists()
    Program(root / "usr/bin/rbnsd")("check", "--config", root / "etc/rbnsd/rbnsd.conf")

    users = run("systemd-sysusers", "--dry-run", f"--root={root}", "rbnsd.conf")
    assert "Creating user 'rbnsd'" in users.stderr
