"""Who may ask, how much, and for how long."""

import select
import socket
import ssl
import subprocess
from contextlib import ExitStack, suppress

import pytest

from support import wait_for
from support.api import ANY_PORT, Api, description, event, send

TOKEN = "correct-horse-battery"


@pytest.fixture
def daemon(daemon):
    daemon.settings |= ANY_PORT
    return daemon


def is_ended(client, wait=0.0):
    """Whether the server has closed the connection, with nothing said."""
    with suppress(ConnectionError):
        return bool(select.select([client], [], [], wait)[0]) and not client.recv(1, socket.MSG_PEEK)
    return True


def certificate(folder, name):
    paths = folder / f"{name}.pem", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    command += ["-subj", "/CN=rbnsd", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-out", paths[0], "-keyout", paths[1]], check=True, capture_output=True)
    return paths


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"http.listen": "0.0.0.0:9470"}, "needs a token"),
        ({"http.listen": "[::]:9470"}, "needs a token"),
        ({"http.listen": "127.0.0.1"}, "not an address and a port"),
        ({"http.listen": "127.0.0.1:65536"}, "not an address and a port"),
        ({"http.listen": "reserving.example:80"}, "not an address and a port"),
        ({"http.token": "two words"}, "no spaces"),
        ({"http.tls_key": "key.pem"}, "set both"),
    ],
)
def test_check_refuses_unsafe_settings(rbnsd, settings, cause):
    assert cause in rbnsd.refuses("check", settings=settings)


def test_beyond_loopback_the_token_must_be_there_and_is_never_shown(daemon, tmp_path):
    daemon.settings["http.listen"] = "192.0.2.1:9470"  # no machine's address, so nothing could listen
    assert "needs a token" in daemon.command("run", status=2).stderr
    shown = daemon.command("check", settings={"http.token": TOKEN}).stdout
    assert "http.token" in shown
    assert TOKEN not in shown

    (tmp_path / "token").write_text("\n")
    refusal = daemon.command("run", settings={"secrets.http.token": tmp_path / "token"}, status=2).stderr
    assert "token" in refusal


@pytest.mark.sanitize
def test_with_a_token_from_a_credential_no_data_is_given_without_it(daemon, tmp_path):
    (tmp_path / "token").write_text(TOKEN + "\n")
    daemon.settings["secrets.http.token"] = "token"
    daemon.start(env={"CREDENTIALS_DIRECTORY": tmp_path})
    stranger = Api(daemon.url)
    for template, item in description()["paths"].items():
        answer = stranger.request(template.format(as_of="latest", claim_id="A", id="m"))
        assert (answer.status == 401) == (item["get"].get("security") != []), template
    assert stranger.request("/metrics").headers["WWW-Authenticate"].startswith("Bearer")
    assert stranger.request("/").status == 200
    for wrong in (TOKEN[:-1], TOKEN + "c", TOKEN * 2, TOKEN.upper(), " "):
        assert Api(daemon.url, wrong).request("/api/v1/status").status == 401
    assert Api(daemon.url, TOKEN).get("status")["claims"] == 0
    daemon.stop()
    assert TOKEN not in daemon.log


@pytest.mark.sanitize
def test_hosts_methods_and_sizes(daemon):
    daemon.settings["http.hosts"] = "reserves.example, other.example:8443"
    api = Api(daemon.start().url)
    ours = (
        "localhost",
        "LOCALHOST:80",
        "127.0.0.1:1",
        "[::1]:9470",
        "Reserves.example:443",
        "other.example:8443",
    )
    others = ("site.example", "localhost.example", "127.0.0.1.example", "other.example", "0.0.0.0", "")
    for host in ours + others:
        assert api.request("/api/v1/status", headers={"Host": host}).status == (
            200 if host in ours else 403
        ), host

    for method in ("POST", "PUT", "DELETE", "OPTIONS"):
        answer = api.request("/api/v1/claims", method)
        assert (answer.status, answer.headers["Allow"]) == (405, "GET, HEAD")
    head = api.request("/", "HEAD")
    assert (head.status, head.text) == (200, "")
    assert "default-src 'none'" in head.headers["Content-Security-Policy"]
    assert "unsafe" not in head.headers["Content-Security-Policy"]
    assert api.request("/healthz", headers={"Content-Length": "1000000000"}).status == 413
    assert api.request("/api/v1/claims?search=" + "x" * 5000).status == 414
    assert api.request("/api/v1/claims?limit=1&limit=2").status == 400
    assert api.request("/../../etc/hostname").status == 404
    with suppress(ConnectionError):  # it may close before all is sent
        assert api.request("/healthz", headers={"Cookie": "x" * 40000}).status == 431
    assert api.text("/healthz") == "ok\n"
    daemon.stop()


@pytest.mark.sanitize
def test_a_client_that_trickles_is_cut_off_and_connections_are_limited(daemon):
    daemon.settings |= {"http.timeout_seconds": 2, "http.max_connections": 4}
    api = Api(daemon.start().url)
    with ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection(api.address)) for _ in range(6)]

        def trickle():
            for client in clients:
                with suppress(ConnectionError):
                    client.send(b"G")
            return [is_ended(client) for client in clients]

        wait_for(lambda: all(trickle()[4:]), "the connections over the limit to end")
        wait_for(lambda: all(trickle()), "the others to run out of time")

    def answers():
        with suppress(ConnectionError):
            return api.text("/healthz")

    wait_for(answers, "a free connection")
    daemon.stop()


def test_a_client_that_does_not_read_holds_up_neither_input_nor_the_store(daemon):
    api = Api(daemon.start().url)
    notes = {f"note{number}": "x" * 200 for number in range(200)}
    updates = [event("A", f"u{number}", "update", "2024-01-02", attributes=notes) for number in range(200)]
    send(daemon, event("A", "e1", "report", "2024-01-01"), *updates)
    with socket.socket() as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        client.connect(api.address)
        client.sendall(b"GET /api/v1/claims/A HTTP/1.1\r\nHost: localhost\r\n\r\n")  # 8 MB
        assert client.recv(12) == b"HTTP/1.1 200"
        before = daemon.status()["store_bytes"]
        for number in range(10):  # each writes the history again, on new pages while a reader holds the old
            send(daemon, event("A", f"p{number}", "payment", "2024-01-03", amount=1))
        assert api.get("claims")["sums"]["paid"] == 10
        assert daemon.status()["store_bytes"] - before < 5 * 8_000_000
        daemon.stop()


@pytest.mark.sanitize
def test_tls(daemon, tmp_path):
    chain, key = certificate(tmp_path, "server")
    daemon.settings |= {"http.tls_certificate": chain, "http.tls_key": tmp_path / "missing"}
    assert "http.tls_key: cannot read" in daemon.command("run", status=2).stderr
    daemon.settings["http.tls_key"] = certificate(tmp_path, "other")[1]
    assert "not a certificate and its unencrypted key" in daemon.command("run", status=2).stderr

    daemon.settings["http.tls_key"] = key
    assert daemon.start().url.startswith("https://")
    assert Api(daemon.url, tls=ssl.create_default_context(cafile=chain)).get("status")["claims"] == 0
    daemon.stop()


def test_a_port_that_is_taken_is_named(daemon):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        daemon.settings["http.listen"] = address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert f"cannot listen on {address}: Address already in use" in daemon.command("run", status=1).stderr


def test_ready_only_with_a_broker(daemon):
    api = Api(daemon.start().url)
    wait_for(lambda: api.request("/readyz").status == 200, "the daemon to be ready")
    daemon.stop()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        daemon.settings["kafka.bootstrap.servers"] = f"127.0.0.1:{deaf.getsockname()[1]}"
        api = Api(daemon.launch().url)
        assert "cannot reach the broker" in api.text("/readyz", expect=503)
        assert api.text("/healthz") == "ok\n"
        assert api.get("status")["broker_up"] is False
