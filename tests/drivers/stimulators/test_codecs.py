"""Frames against the vendor's examples (RehaMove3) and ones built from its layout (RehaStim2)."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitlive.drivers.sensors import LinkError
from gaitlive.drivers.stimulators import rehamove3, rehastim2
from gaitlive.drivers.stimulators.codec import DevicePacket, TtlCodec

VECTORS = [
    (rehastim2, "f0 81 7f 81 56 00 02 00 0f", 0, 2, "00"),
    (rehastim2, "f0 81 5c 81 57 01 04 0f", 1, 4, ""),
    (rehastim2, "f0 81 4c 81 5c 02 1e 00 01 00 0d 00 30 00 0f", 2, 30, "00 01 00 0d 00 30 00"),
    (rehastim2, "f0 81 1f 81 53 03 20 00 01 2c 14 0f", 3, 32, "00 01 2c 14"),
    (rehastim2, "f0 81 35 81 5d 04 20 00 00 81 a5 81 5a 0f", 4, 32, "00 00 f0 0f"),
    (rehastim2, "f0 81 fa 81 57 05 22 0f", 5, 34, ""),
    (rehastim2, "f0 81 1d 81 53 06 24 00 01 2c 14 0f", 6, 36, "00 01 2c 14"),
    (rehastim2, "f0 81 a7 81 56 81 5a 04 0f", 15, 4, ""),
    (rehamove3, "f0 8155 8158 8155 8155 0000 00 0f", 0, 0, "00"),
    (
        rehamove3,
        "f0 8155 814e 81d3 81af 0402 82 815aa55000 0644b000 815aa41000 0f",
        1,
        2,
        "82 0fa55000 0644b000 0fa41000",
    ),
    (rehamove3, "f0 8155 8159 819c 8178 0804 0f", 2, 4, ""),
    (rehamove3, "f0 8155 8158 8175 8129 001e 00 0f", 0, 30, "00"),
    (
        rehamove3,
        "f0 8155 817e 815d 8142 0420 03 230050 0c855000 0644b000 0c841000"
        "230028 06450000 0644b000 06446000 0f",
        1,
        32,
        "03 230050 0c855000 0644b000 0c841000 230028 06450000 0644b000 06446000",
    ),
    (rehamove3, "f0 8155 8158 8116 8194 0824 02 0f", 2, 36, "02"),
    (rehamove3, "f0 8155 8159 8114 8118 0c22 0f", 3, 34, ""),
]
CODECS = {rehastim2: rehastim2.RehaStim2Codec, rehamove3: rehamove3.RehaMove3Codec}
FRAMERS = {rehastim2: rehastim2.RehaStim2Framer, rehamove3: rehamove3.RehaMove3Framer}
GREETINGS = {rehastim2: DevicePacket(0, 1, b"\x01"), rehamove3: DevicePacket(0, 1, b"\0")}


def connected(device, width_us=250):
    codec = CODECS[device](width_us)
    return codec, codec.receive(FRAMERS[device].pack(GREETINGS[device]), 0.0)


@pytest.mark.parametrize(("device", "frame", "number", "command", "data"), VECTORS)
def test_frames_match_the_vectors(device, frame, number, command, data):
    packet = DevicePacket(number, command, bytes.fromhex(data))
    assert FRAMERS[device].pack(packet) == bytes.fromhex(frame)
    assert list(FRAMERS[device]().packets(bytes.fromhex(frame))) == [packet]


def test_a_rehamove3_session_is_the_vendors_example():
    codec, start = connected(rehamove3)
    session = [start, codec.command(1, 20.4, 0.0), codec.stop()]
    assert session == [bytes.fromhex(vector[1]) for vector in VECTORS[8:11]]


def test_a_rehastim2_is_answered_kept_alive_and_sent_single_pulses():
    codec, answer = connected(rehastim2, 300)
    assert answer.startswith(bytes.fromhex(VECTORS[0][1]))
    sent = [codec.receive(b"", seconds) for seconds in range(1, 6)]
    assert sent[0] == bytes.fromhex(VECTORS[1][1])
    assert codec.command(1, 20.9, 5.0) == bytes.fromhex(VECTORS[6][1])


def test_a_rehastim2_that_greets_again_is_answered_again():
    codec, _ = connected(rehastim2)
    answer = codec.receive(rehastim2.RehaStim2Framer.pack(DevicePacket(7, 1, b"\x01")), 0.01)
    assert (list(rehastim2.RehaStim2Framer().packets(answer)), codec.ready) == (
        [DevicePacket(7, 2, b"\0")],
        True,
    )


@pytest.mark.parametrize(("asked_ma", "sent_ma"), [(1.9, []), (7.5, [6]), (21, [20]), (130, [126])])
def test_a_rehastim2_gets_even_currents_that_never_exceed_what_was_asked(asked_ma, sent_ma):
    frame = connected(rehastim2)[0].command(1, asked_ma, 0.0)
    assert [packet.data[3] for packet in rehastim2.RehaStim2Framer().packets(frame)] == sent_ma


@pytest.mark.parametrize("device", GREETINGS)
@given(
    st.lists(st.tuples(st.binary(max_size=12), st.integers(0, 63), st.binary(max_size=9))), st.integers(1, 9)
)
def test_frames_are_found_among_noise_however_they_are_cut(device, parts, size):
    packets = [DevicePacket(number, 37, data) for _, number, data in parts]
    data = b"".join(
        noise + FRAMERS[device].pack(packet) for (noise, *_), packet in zip(parts, packets, strict=True)
    )
    frames = FRAMERS[device]()
    assert [p for at in range(0, len(data), size) for p in frames.packets(data[at : at + size])] == packets


@pytest.mark.parametrize(("device", "frame"), [VECTORS[6][:2], VECTORS[9][:2]])
def test_no_frame_with_a_wrong_bit_is_accepted(device, frame):
    number, size = int.from_bytes(bytes.fromhex(frame)), len(bytes.fromhex(frame))
    assert not [
        p for bit in range(8 * size) for p in FRAMERS[device]().packets((number ^ 1 << bit).to_bytes(size))
    ]


@pytest.mark.parametrize(
    ("device", "packet", "cause"),
    [
        (rehastim2, DevicePacket(0, 38, b"\xff"), "emergency switch"),
        (rehastim2, DevicePacket(0, 38, b"\xfd"), "module"),
        (rehastim2, DevicePacket(0, 37, b"\xf8"), "too busy"),
        (rehastim2, DevicePacket(0, 37), "refused"),
        (rehamove3, DevicePacket(0, 3, b"\x0a\0"), "electrode"),
        (rehamove3, DevicePacket(0, 66, b"\x0b"), "an error"),
    ],
)
def test_a_fault_is_raised_with_its_cause(device, packet, cause):
    with pytest.raises(LinkError, match=cause):
        connected(device)[0].receive(FRAMERS[device].pack(packet), 0.01)


@pytest.mark.parametrize("device", GREETINGS)
def test_pulses_cannot_pile_up_behind_a_silent_device(device):
    assert CODECS[device](250).command(1, 20, 0.0) == b""
    codec, _ = connected(device)
    assert codec.command(1, 0.4, 0.0) == b""
    assert sum(bool(codec.command(1, 20, 0.0)) for _ in range(50)) == {rehastim2: 1, rehamove3: 8}[device]
    codec.receive(b"", 0.14)
    with pytest.raises(LinkError, match="not acknowledged"):
        codec.receive(b"", 0.16)


@pytest.mark.parametrize("device", GREETINGS)
def test_a_device_that_never_greets_is_given_up(device):
    codec = CODECS[device](250)
    codec.receive(b"", 10.0)
    with pytest.raises(LinkError, match="does not answer"):
        codec.receive(b"noise", 13.1)


def test_the_ttl_byte_has_a_bit_for_each_channel():
    codec = TtlCodec(9600)
    sent = [codec.receive(b"", 0), codec.command(1, 5, 0), codec.command(8, 5, 0), codec.command(1, 0, 0)]
    assert b"".join([*sent, codec.receive(b"", 0), codec.stop()]) == bytes([0, 1, 0x81, 0x80, 0])


def test_a_framed_ttl_message_is_the_manuals_example():
    codec = TtlCodec(9600, framed=True)
    assert (codec.receive(b"", 0) + codec.command(1, 5, 0)).hex(" ") == "47 4c 00 00 57 7d 47 4c 01 01 74 6d"
