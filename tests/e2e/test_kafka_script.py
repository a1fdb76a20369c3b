"""scripts/kafka, on which the tests of the daemon rest."""

import subprocess

from confluent_kafka import Producer

from support import ROOT


def test_an_aborted_transaction_stays_unseen(broker):
    topic = broker.new_prefix()
    broker.create_topic(topic, partitions=3)
    producer = Producer(broker.client_settings() | {"transactional.id": topic})
    producer.init_transactions(60)
    for number, end in enumerate([producer.abort_transaction, producer.commit_transaction]):
        producer.begin_transaction()
        producer.produce(topic, f'{{"number": {number}}}')
        producer.flush(60)
        end()
    assert broker.wait_for_messages(topic) == [{"number": 1}]


def test_a_restart_keeps_the_data_the_ports_and_the_properties(own_broker):
    address = own_broker.start("num.partitions=3").address
    event = {"claim_id": "C-1", "type": "close"}
    own_broker.produce("before", [event])
    own_broker.stop()
    assert not (own_broker.folder / "pid").exists()

    assert own_broker.start().address == address
    assert address.startswith("127.0.0.1:")
    assert own_broker.messages("before") == [event]
    own_broker.produce("after", [event])
    assert own_broker.partitions("after") == [0, 1, 2]


def test_stop_spares_a_process_that_is_not_the_broker(tmp_path):
    with subprocess.Popen(["sleep", "60"]) as stranger:
        (tmp_path / "pid").write_text(f"{stranger.pid}\n")
        subprocess.run([ROOT / "scripts/kafka", "stop", tmp_path], check=True)
        spared = stranger.poll() is None
        stranger.kill()
    assert spared
