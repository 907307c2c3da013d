"""What programs outside a trial can and cannot do, all on loopback."""

import os
import socket
import stat
import time
from contextlib import ExitStack, closing

import msgpack
import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from gaitlive.stream import control_server
from gaitlive.stream.access import Binding, Endpoint, make_keys, read_key, split_address
from gaitlive.stream.bus import FRESH_S, MAX_MESSAGE_BYTES, Publisher, Subscriber, open_socket
from gaitlive.stream.codec import Delivery, Packer
from gaitlive.stream.control_server import LastValueCache
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Flag, Notice, Participant, Samples, Stride, Tick, Trigger
from gaitlive.stream.trial_info import TrialInfo

INFO = TrialInfo("walk", Participant(), ("left_foot",))
ON, OFF = Trigger(1.0, "left_foot", 1, "on", "heel_off", 1.0), Trigger(2.0, "left_foot", 1, "off", "", 0.0)
BULKY = Samples("left_foot", bytes(56 * 200))
FLOOD = 8000


@pytest.fixture
def own():
    """Closes what it is given when the test ends."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


def until(attempt):
    deadline_s = time.monotonic() + 30
    while not (result := attempt()):
        assert time.monotonic() < deadline_s
    return result


def read(subscriber, timeout_s=0.02):
    return [delivery.message for delivery in subscriber.receive(timeout_s)]


def join(publisher, subscriber):
    until(lambda: publisher.send(Tick(0)) and read(subscriber))


def serve(own, binding):
    publisher = own(Publisher("engine", binding=binding))
    address = own(control_server.ControlServer(binding, INFO))
    address.start({"engine": publisher.ports.live}, lambda: None)
    publisher.wait_for([control_server.CONTROL_SERVER])
    return publisher, address


def ask(client):
    client.ask()
    return client.answer(30)


def test_a_slow_joiner_gets_numbered_state_and_a_trigger_that_cannot_pass_for_fresh(own):
    publisher, address = serve(own, Binding())
    for second in range(25):
        publisher.send(Stride("left_foot", "left", second, second, second))
        publisher.send(Flag(second, "fall_risk", None, "low" if second < 24 else "high", ""))
    publisher.send(ON)
    client = own(open_socket(zmq.REQ, 1))
    client.connect(address.endpoint.address)

    def whole_answer():
        client.send(b"state")
        answer = msgpack.unpackb(client.recv())
        return answer["past_triggers"] and answer

    answer = until(whole_answer)
    assert answer["trial"]["name"] == "walk"
    assert publisher.ports.live.address.endswith(f":{answer['ports']['engine']}")
    state = [(each["message"]["type"], each["sequence"]) for _, each in answer["state"]]
    assert state == [*(("stride", number) for number in range(15, 25)), ("flag", 24)]
    (past,) = answer["past_triggers"]
    assert (past["channel"], past["was"], past["sequence"]) == (1, "on", 0)
    assert not past.keys() & {"type", "state", "intensity", "message"}

    late = own(Subscriber(None, [Endpoint(publisher.ports.live.address)]))
    join(publisher, late)
    publisher.send(Flag(30, "fall_risk", None, "low", ""))
    until(lambda: any(isinstance(message, Flag) for message in read(late)))
    assert late.dropped == 0


def test_an_older_state_never_replaces_a_newer_message_or_a_withdrawn_flag():
    models, recorder, present = Packer("models"), Packer("recorder"), LastValueCache()
    low, high, unknown = (Flag(5, "fall_risk", None, level, "") for level in ("low", "high", "unknown"))
    first, second = Delivery(models.pack(low), low), Delivery(models.pack(high), high)
    withdrawn = Delivery(recorder.pack(unknown), unknown)
    taken = [present.add(each) for each in (second, first, second, withdrawn, second)]
    assert (taken, list(present)) == ([True, False, False, True, False], [withdrawn])


def test_a_slow_subscriber_has_a_bounded_queue_counts_its_drops_and_gets_no_stale_on(own):
    publisher = own(Publisher("engine", waits=False))
    sleeper = own(Subscriber("sleeper", [publisher.ports.live]))
    publisher.wait_for(["sleeper"])
    for message in (ON, OFF, *[BULKY] * FLOOD):
        publisher.send(message)
    time.sleep(FRESH_S * 1.1)
    heard = []
    until(lambda: heard.extend(read(sleeper)) or (publisher.send(Tick(0)) and Tick(0) in heard))
    publisher.send(BULKY)
    until(lambda: heard.extend(read(sleeper)) or heard[-1] == BULKY)
    assert [message for message in heard if isinstance(message, Trigger)] == [OFF]
    assert sleeper.stale == 1
    assert sleeper.dropped >= FLOOD + 1 - heard.count(BULKY) > FLOOD / 4
    until(lambda: publisher.send(ON) and ON in read(sleeper))


def test_malformed_and_oversized_messages_are_counted_and_dropped(own):
    sender, packer = own(open_socket(zmq.XPUB, 100)), Packer("source")
    sender.bind("tcp://127.0.0.1:*")
    subscriber = own(Subscriber(None, [Endpoint(sender.last_endpoint.decode())]))
    sender.recv()
    unfit = Samples("left_foot", b"short"), Samples("nose", bytes(56)), Samples("left_foot", b"")
    huge = Notice(0, None, "info", "long", "x" * MAX_MESSAGE_BYTES)
    payloads = [b"", b"\xc1", b"\x91" * 100_000, *(packer.pack(each).payload for each in (*unfit, huge))]
    for payload in (*payloads, packer.pack(Tick(1)).payload):
        sender.send_multipart([b"\xff", payload])
    assert until(lambda: read(subscriber)) == [Tick(1)]
    assert subscriber.malformed == len(payloads)


def test_junk_at_the_address_is_counted_and_the_next_request_is_answered(own):
    _, address = serve(own, Binding())
    junk, client = own(open_socket(zmq.DEALER, 100)), own(control_server.ControlClient(address.endpoint))
    junk.connect(address.endpoint.address)
    for frames in ([b""], [b"", b"arm"], [b"x" * 60_000], [b""] * 9 + [b"state"]):
        junk.send_multipart(frames)
    with socket.create_connection(split_address(address.endpoint.address)) as raw:
        raw.sendall(b"GET / HTTP/1.1\r\n\r\n")
    assert until(lambda: (answer := ask(client)).malformed == 4 and answer).trial == INFO


@pytest.mark.parametrize(
    "frames",
    [[b"\x01%d" % n for n in range(500)], [b"stop"] * 500, [b"\x01" + bytes(600)]],
    ids=["subscriptions", "words", "oversized"],
)
def test_a_subscriber_that_talks_too_much_is_hung_up_on_and_the_others_miss_nothing(own, frames):
    publisher = own(Publisher("engine"))
    good = own(Subscriber("good", [publisher.ports.live]))
    publisher.wait_for(["good"])
    talker = own(open_socket(zmq.XSUB, 1000))
    hang_ups = own(talker.get_monitor_socket(zmq.EVENT_DISCONNECTED))
    talker.connect(publisher.ports.live.address)
    for frame in frames:
        talker.send(frame)
    until(lambda: publisher.send(Tick(0)) and read(good, 30) and hang_ups.poll(2))
    talker.disable_monitor()
    publisher.send(Tick(1))
    until(lambda: Tick(1) in read(good))
    assert good.dropped == 0


def assert_shut_out(own, endpoint, kind, stir):
    """Its handshake fails, so it is not merely slow."""
    outsider = own(open_socket(kind, 1))
    events = own(outsider.get_monitor_socket(zmq.EVENT_DISCONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED))
    endpoint.connect(outsider)
    outsider.subscribe("") if kind == zmq.SUB else outsider.send(b"state")
    assert events.poll(30_000)
    assert recv_monitor_message(events)["event"] == zmq.EVENT_DISCONNECTED
    outsider.disable_monitor()
    stir()
    assert not outsider.poll(20)


@pytest.mark.parametrize("guess", [{}, {"lossless": True, "secret": "guess"}])
def test_an_outsider_cannot_attach_to_a_lossless_port_and_stall_it(own, guess):
    publisher = own(Publisher("source", 10))
    endpoint = Endpoint(publisher.ports.lossless.address, **guess)
    assert_shut_out(own, endpoint, zmq.SUB, lambda: [publisher.send(BULKY) for _ in range(FLOOD)])


def test_only_the_right_key_gets_anything(own, tmp_path):
    trial, viewer = make_keys(tmp_path / "ours")
    right, other = read_key(viewer, "viewer"), read_key(make_keys(tmp_path / "theirs")[1], "viewer")
    knows_the_trial = type(other)(1, "viewer", other.public_key, other.secret_key, right.peer_key)
    publisher, address = serve(own, Binding(key=read_key(trial, "trial")))
    live, asked = publisher.ports.live.address, address.endpoint.address
    join(publisher, own(Subscriber(None, [Endpoint(live, key=right)])))
    assert ask(own(control_server.ControlClient(Endpoint(asked, key=right)))).trial == INFO
    for key in (None, other, knows_the_trial):
        for port, kind in ((live, zmq.SUB), (asked, zmq.DEALER)):
            assert_shut_out(own, Endpoint(port, key=key), kind, lambda: publisher.send(Tick(0)))


def test_keys_are_private_never_overwritten_and_checked(tmp_path):
    trial, viewer = make_keys(tmp_path / "keys")
    if os.name == "posix":
        assert [stat.S_IMODE(p.stat().st_mode) for p in (trial, viewer, trial.parent)] == [
            0o600,
            0o600,
            0o700,
        ]
    assert read_key(trial, "trial").secret_key not in viewer.read_text() + repr(read_key(trial, "trial"))
    with pytest.raises(InputError, match="already holds keys"):
        make_keys(trial.parent)
    with pytest.raises(InputError, match="is the viewer's key"):
        read_key(viewer, "trial")
    trial.write_text(trial.read_text().replace(read_key(trial, "trial").secret_key, "0" * 40))
    with pytest.raises(InputError, match="damaged"):
        read_key(trial, "trial")


@pytest.mark.parametrize("address", ["tcp://*:5600", "0.0.0.0:5600", "192.0.2.7:5600"])
def test_an_address_beyond_loopback_is_refused_without_a_key_before_there_is_a_socket(address):
    with pytest.raises(InputError, match="gaitlive keys"):
        Binding(*split_address(address))


def test_addresses_are_read_as_people_write_them():
    forms = ("5600", "localhost:5600", " TCP://127.0.0.1:5600/ ")
    assert {split_address(form) for form in forms} == {("127.0.0.1", 5600)}
    for wrong in ("", "ipc:///tmp/a", "127.0.0.1", "70000", "tcp://127.0.0.1:1;other:2"):
        with pytest.raises(InputError, match="no address"):
            split_address(wrong)
