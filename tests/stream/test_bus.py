import threading
from contextlib import closing

import pytest

from gaitlive.stream.bus import Publisher, Subscriber
from gaitlive.stream.messages import End, Samples, Tick

BULKY = Samples("left_foot", bytes(56 * 200))
FLOOD = 8000
"""Of BULKY, more than the queues and the TCP buffers hold."""


@pytest.fixture
def publisher():
    with closing(Publisher("source", queue_length=10)) as publisher:
        yield publisher


def read(subscriber, count):
    messages = []
    while len(messages) < count and (batch := list(subscriber.receive(5))):
        messages += [delivery.message for delivery in batch]
    return messages


def test_ports_are_on_loopback_and_differ_between_publishers(publisher):
    with closing(Publisher("source")) as other:
        addresses = {p.ports.live for p in (publisher, other)} | {
            p.ports.lossless for p in (publisher, other)
        }
    assert len(addresses) == 4
    assert all(address.address.startswith("tcp://127.0.0.1:") for address in addresses)


@pytest.mark.parametrize("port", ["lossless", "live"])
def test_the_first_message_reaches_a_subscriber_that_was_waited_for(port):
    for _ in range(20):
        with (
            closing(Publisher("source")) as publisher,
            closing(Subscriber("me", [getattr(publisher.ports, port)], ["source/tick"])) as subscriber,
        ):
            publisher.wait_for(["me"])
            publisher.send(End(0))
            publisher.send(Tick(0))
            assert read(subscriber, 1) == [Tick(0)]


def test_a_slow_lossless_subscriber_holds_the_publisher_up_and_misses_nothing(publisher):
    with closing(Subscriber("slow", [publisher.ports.lossless])) as subscriber:
        publisher.wait_for(["slow"])
        sender = threading.Thread(target=lambda: [publisher.send(BULKY) and 0 for _ in range(FLOOD)])
        sender.start()
        sender.join(1)
        held_up = sender.is_alive()
        count = len(read(subscriber, FLOOD))
        sender.join()
    assert (held_up, count, subscriber.dropped) == (True, FLOOD, 0)


def test_a_frozen_live_subscriber_holds_nothing_up_and_counts_what_it_missed(publisher):
    with closing(Subscriber("frozen", [publisher.ports.live])) as subscriber:
        publisher.wait_for(["frozen"])
        for _ in range(FLOOD):
            publisher.send(BULKY)
        count = 0
        while batch := list(subscriber.receive(0.3)):
            count += len(batch)
        publisher.send(BULKY)
        assert read(subscriber, 1) == [BULKY]
    assert 0 < subscriber.dropped == FLOOD - count


def test_a_lossless_subscriber_that_has_gone_holds_nothing_up(publisher):
    with closing(Subscriber("brief", [publisher.ports.lossless])):
        publisher.wait_for(["brief"])
    assert [publisher.send(BULKY).sequence for _ in range(FLOOD)][-1] == FLOOD - 1
