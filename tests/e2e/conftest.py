"""Fixtures for the end-to-end tests. docs/development.md lists the variables that steer them."""

import fcntl
import hashlib
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from support import ROOT
from support.broker import Broker
from support.daemon import Daemon
from support.program import Program
from support.story import Stories

# Names a folder that all the processes of one run share, so that they start one broker between them.
RUN_FOLDER = "RBNSD_TEST_RUN"


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        return
    folder = Path(tempfile.mkdtemp(prefix="rbnsd-test-"))
    os.environ[RUN_FOLDER] = str(folder)

    def clean_up():
        if (folder / "kafka").exists():
            Broker(folder / "kafka").stop()
        shutil.rmtree(folder)

    config.add_cleanup(clean_up)


@pytest.fixture(scope="session")
def binary():
    path = Path(os.environ.get("RBNSD_BINARY", ROOT / "build/rbnsd")).resolve()
    assert path.is_file(), f"{path} is not built"
    return path


@pytest.fixture(scope="session")
def rbnsd(binary):
    program = Program(binary)
    yield program
    program.close()


@pytest.fixture(autouse=True)
def _end_processes(request):
    """Ends what a test started with rbnsd.start, and spares what fixtures of a wider scope did."""
    if "rbnsd" not in request.fixturenames:
        yield
        return
    program = request.getfixturevalue("rbnsd")
    earlier = len(program.started)
    yield
    program.close(keep=earlier)


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(os.environ.get("RBNSD_DATA", ROOT.parent / "shared/data")).resolve()
    if not folder.is_dir():
        pytest.skip("no reference data; RBNSD_DATA names its folder")
    return folder


@pytest.fixture(scope="session")
def simulated(rbnsd):
    """Gives a file of simulated events, made once a run: simulated(claims=2000, until="2019-12-31").

    The keywords are the options of `rbnsd simulate`. Tests share the file, so none may change it.
    """

    def make(suffix=".csv", **options):
        arguments = []
        for name, value in sorted(options.items()):
            flag = "--" + name.replace("_", "-")
            arguments += [flag] if value is True else [flag, str(value)]
        name = hashlib.sha256(repr(arguments).encode()).hexdigest()[:12]
        path = Path(os.environ[RUN_FOLDER]) / f"simulated-{name}{suffix}"
        with open(f"{path}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                partial = path.with_name(f"partial-{path.name}")
                rbnsd("simulate", *arguments, "--out", partial)
                partial.rename(path)
        return path

    return make


@pytest.fixture(scope="session")
def broker():
    """The broker that all tests share. Keep to topics under broker.new_prefix(), and leave it running."""
    if address := os.environ.get("RBNSD_KAFKA"):
        return Broker(address=address)
    return Broker(address=Broker(Path(os.environ[RUN_FOLDER]) / "kafka").start().address)


@pytest.fixture
def own_broker(tmp_path):
    """A broker for one test to start, with its own properties, and to stop or freeze."""
    broker = Broker(tmp_path / "kafka")
    yield broker
    if broker.folder.exists():
        broker.stop()


@pytest.fixture
def daemon(rbnsd, broker, tmp_path):
    """Not yet started, so that a test can change its settings. Quarters close by command only."""
    return Daemon(rbnsd, broker, tmp_path)


@pytest.fixture(scope="session")
def stories(rbnsd, broker, simulated):
    return Stories(rbnsd, broker, simulated)


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    path = os.environ.get("RBNSD_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "Chromium is missing; scripts/test installs it"
    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    with sync_playwright() as playwright:
        process = playwright.chromium.launch(executable_path=path, args=["--disable-quic", loopback_only])
        yield process
        process.close()


@pytest.fixture
def browser(chromium):
    """A Playwright page in a fresh profile. An exception in the page's scripts fails the test."""
    context = chromium.new_context(viewport={"width": 1280, "height": 900}, locale="en-US", timezone_id="UTC")
    page = context.new_page()
    errors = []
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield page
    context.close()
    assert not errors
