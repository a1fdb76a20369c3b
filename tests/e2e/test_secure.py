"""TLS, client certificates, SASL and ACLs, against one real broker that has them all."""

import json
import re
import subprocess
from decimal import Decimal

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from support import ROOT
from support.broker import Broker
from support.daemon import Daemon

PASSWORD = "a test password"
EVENT = {"claim_id": "A", "event_id": "1", "type": "estimate", "date": "2024-01-05", "amount": 70}


def make_certificate(folder, name, *signing):
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    command += [
        "-days",
        "2",
        "-subj",
        f"/CN={name}",
        "-keyout",
        f"{name}.key",
        "-out",
        f"{name}.pem",
        *signing,
    ]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """The tests' own client comes in through the plain listener, as a superuser."""
    folder = tmp_path_factory.mktemp("secure")
    signed = ["-CA", "authority.pem", "-CAkey", "authority.key", "-addext", "basicConstraints=CA:FALSE"]
    make_certificate(folder, "authority")
    make_certificate(folder, "stranger")
    make_certificate(folder, "rbnsd", *signed)
    make_certificate(folder, "broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost")
    (folder / "keystore.pem").write_text(
        (folder / "broker.key").read_text() + (folder / "broker.pem").read_text()
    )
    (folder / "password").write_text(f"{PASSWORD}\n")
    login = "org.apache.kafka.common.security"
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "keystore.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "authority.pem",
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": (
            f'{login}.plain.PlainLoginModule required user_rbnsd="{PASSWORD}" user_clerk="{PASSWORD}";'
        ),
        "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": f"{login}.scram.ScramLoginModule required;",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    broker = Broker(folder / "kafka")
    broker.files = folder
    listeners = ["--listener", "SSL", "--listener", "SASL_SSL"]
    try:
        yield broker.start(*listeners, *(f"{name}={value}" for name, value in properties.items()))
    finally:
        broker.stop()


def documented_acls(who):
    """The rows of the tables in the manual, one operation at a time."""
    text = (ROOT / "docs/operations.md").read_text() + (ROOT / "docs/cluster.md").read_text()
    rows = re.findall(rf"^\| {who} \| (Topic|TransactionalId|Group) \| (.+) \| (.+) \|$", text, re.MULTILINE)
    return [
        (kind, name, operation)
        for kind, names, operations in rows
        for name in re.findall("`(.+?)`", names)
        for operation in operations.split(", ")
    ]


def grant(daemon, user, acls):
    kinds = {
        "Topic": ResourceType.TOPIC,
        "TransactionalId": ResourceType.TRANSACTIONAL_ID,
        "Group": ResourceType.GROUP,
    }
    bindings = [
        AclBinding(
            kinds[kind],
            name.replace("rbnsd", daemon.prefix).removesuffix("*"),
            ResourcePatternType.PREFIXED if name.endswith("*") else ResourcePatternType.LITERAL,
            f"User:{user}",
            "*",
            AclOperation[operation.upper()],
            AclPermissionType.ALLOW,
        )
        for kind, name, operation in acls
    ]
    admin = daemon.broker.admin()
    for creation in admin.create_acls(bindings).values():
        creation.result()


def over_sasl(secure, user="rbnsd"):
    return {
        "kafka.bootstrap.servers": secure.listener("SASL_SSL"),
        "kafka.security.protocol": "SASL_SSL",
        "kafka.ssl.ca.location": secure.files / "authority.pem",
        "kafka.sasl.mechanism": "PLAIN",
        "kafka.sasl.username": user,
        "secrets.kafka.sasl.password": secure.files / "password",
    }


def with_certificate(secure, name="rbnsd"):
    return {
        "kafka.bootstrap.servers": secure.listener("SSL"),
        "kafka.security.protocol": "SSL",
        "kafka.ssl.ca.location": secure.files / "authority.pem",
        "kafka.ssl.certificate.location": secure.files / f"{name}.pem",
        "kafka.ssl.key.location": secure.files / f"{name}.key",
    }


def check_the_documented_acls_suffice(daemon, user):
    grant(daemon, user, documented_acls("Daemon"))
    grant(daemon, "clerk", documented_acls("`produce`") + documented_acls("`close`, `restate`"))
    clerk = over_sasl(daemon.broker, "clerk") | {"topics.prefix": daemon.prefix}
    daemon.start()
    daemon.rbnsd("produce", "-", input=json.dumps(EVENT), settings=clerk)
    daemon.send(("A", b"no event"))
    assert (
        Decimal(daemon.rbnsd.json("close", "--as-of", "2024-03-31", "--wait", settings=clerk)["reserve"])
        == 70
    )
    daemon.stop()
    assert "warning: cannot" not in daemon.log and PASSWORD not in daemon.log
    daemon.command("restore", "--from-topics", "--replace")
    assert daemon.start().settle(events=1)["valued_reserve"] == 70
    daemon.stop()
    assert len(daemon.messages("valuations")) == len(daemon.messages("rejects")) == 1


def check_a_member_needs_its_documented_acls(daemon):
    daemon.settings |= {"cluster.group": "reserving"}
    own = documented_acls("Member")
    grant(daemon, "rbnsd", documented_acls("Daemon") + [acl for acl in own if acl[0] != "Group"])
    assert daemon.launch().wait_for_exit() == 2 and "grant the ACLs" in daemon.log.splitlines()[-1], (
        daemon.log
    )
    grant(daemon, "rbnsd", own)
    grant(daemon, "rbnsd", documented_acls("`close`, `restate`"))
    daemon.launch().wait_for_log("serving from")
    daemon.send(EVENT)
    assert Decimal(daemon.json("close", "--as-of", "2024-03-31", "--wait")["reserve"]) == 70
    daemon.stop()


def check_a_missing_acl_is_named(daemon, missing):
    grant(daemon, "rbnsd", [acl for acl in documented_acls("Daemon") if acl != missing])
    daemon.launch()
    daemon.wait_until(lambda: "reading " in daemon.log or daemon.process.poll() is not None, "a start")
    if daemon.process.poll() is None:
        daemon.send(EVENT)
    assert daemon.wait_for_exit() == 2 and "grant the ACLs" in daemon.log.splitlines()[-1], daemon.log


def check_a_refusal_is_named(daemon, cause):
    daemon.launch().wait_for_log("waiting for the broker")
    daemon.stop()
    assert re.search(cause, daemon.log) and PASSWORD not in daemon.log, daemon.log


def check_scram_works_or_is_warned_of(daemon):
    admin = daemon.broker.admin()
    credential = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_256, 4096)
    upsertion = UserScramCredentialUpsertion("rbnsd", credential, PASSWORD.encode())
    admin.alter_user_scram_credentials([upsertion])["rbnsd"].result()
    grant(daemon, "rbnsd", documented_acls("Daemon"))
    version = daemon.launch().wait_for_log(r"on librdkafka (\d+)\.(\d+)\.(\d+)")
    too_old = tuple(map(int, version.groups())) < (2, 6, 1)
    daemon.wait_for_log("waiting for the broker.*[Aa]uthentication" if too_old else "reading ")
    assert ("too old for SCRAM" in daemon.log) == too_old
    daemon.stop()


def test_a_secure_broker(rbnsd, secure, tmp_path):
    """One test, so that parallel workers do not start a broker each."""

    def daemon(settings):
        return Daemon(rbnsd, secure, tmp_path, settings | {"topics.partitions": 1})

    sasl = over_sasl(secure)
    check_the_documented_acls_suffice(daemon(with_certificate(secure)), "CN=rbnsd")
    check_the_documented_acls_suffice(daemon(sasl), "rbnsd")
    check_a_member_needs_its_documented_acls(daemon(sasl))
    check_a_missing_acl_is_named(daemon(sasl), ("TransactionalId", "rbnsd", "Write"))
    check_a_missing_acl_is_named(daemon(sasl), ("Topic", "rbnsd.reserves", "Write"))
    check_a_missing_acl_is_named(daemon(sasl), ("Topic", "rbnsd.*", "Read"))
    check_a_missing_acl_is_named(daemon(sasl), ("Topic", "rbnsd.*", "Create"))

    (tmp_path / "wrong").write_text("another password")
    refusals = {
        "Invalid username or password": sasl | {"secrets.kafka.sasl.password": tmp_path / "wrong"},
        "certificate verify failed": sasl | {"kafka.ssl.ca.location": secure.files / "stranger.pem"},
        "alert.*certificate|client SSL authentication": with_certificate(secure, "stranger"),
    }
    for cause, settings in refusals.items():
        check_a_refusal_is_named(daemon(settings), cause)
    check_scram_works_or_is_warned_of(daemon(sasl | {"kafka.sasl.mechanism": "SCRAM-SHA-256"}))
