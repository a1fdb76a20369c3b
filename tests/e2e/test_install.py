"""What `cmake --install` and the Debian package put on a machine."""

import os
import re
import subprocess

import pytest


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
