import numpy as np
import pytest
from mcap.reader import make_reader

from gaitlive.drivers.trial_file import TrialFile
from gaitlive.stream import recording
from gaitlive.stream.codec import Packer
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Label, Notice, Participant, Samples, Tick
from gaitlive.stream.recording import RecordingWriter
from gaitlive.stream.trial_info import TrialInfo

INFO = TrialInfo("walk", Participant(height_m=1.6), ("left_insole",), setup={"flags": {"a": 1}})
ROWS = np.column_stack([np.arange(400) / 100, np.arange(400.0)])
LABEL, NOTICE = Label(1.49, "left", "severe"), Notice(1.2, None, "warning", "odd", "From the source.")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "monday").mkdir()
    return record(tmp_path / "monday" / "trial.mcap")


def record(path):
    writer, source, engine = RecordingWriter(path, INFO), Packer("source"), Packer("engine")
    for index, chunk in enumerate(np.split(ROWS, 8)):
        others = [NOTICE, LABEL] if index == 2 else []
        for message in (Samples.of("left_insole", chunk), *others, Tick(chunk[-1, 0])):
            writer.add(source.pack(message))
        for message in (LABEL, Notice(chunk[-1, 0], None, "warning", "derived", "From the engine.")):
            writer.add(engine.pack(message))
        writer.flush()
    writer.add(source.pack(End(3.99)))
    writer.close()
    return path


def rows_in(messages):
    return np.concatenate([np.empty((0, 2))] + [m.rows for m in messages if isinstance(m, Samples)])


@pytest.mark.parametrize("step_s", [0.02, 0.5, 1.3, 60])
def test_it_gives_back_what_the_source_sent_in_steps_of_any_size(path, step_s):
    messages = list(TrialFile(path).messages(step_s))
    np.testing.assert_array_equal(rows_in(messages), ROWS)
    assert [m for m in messages if not isinstance(m, Samples | Tick)] == [NOTICE, LABEL]
    assert max(np.ptp(m.rows[:, 0]) for m in messages if isinstance(m, Samples)) <= 1.5 * step_s + 1e-9
    assert messages[-1] == Tick(3.99)
    promised_s = -1
    for message in messages:
        assert (message.rows[0, 0] if isinstance(message, Samples) else message.time_s) > promised_s
        promised_s = message.time_s if isinstance(message, Tick) else promised_s


def test_name_and_head(path):
    assert (TrialFile(path).name, TrialFile(path).info) == ("monday", INFO)
    assert TrialFile(path.rename(path.with_name("anna.mcap"))).name == "anna"


def test_the_mcap_library_reads_it_by_its_index(path):
    with path.open("rb") as file:
        found = list(make_reader(file).iter_messages(topics=["source/samples/left_insole"]))
    assert [(channel.message_encoding, m.sequence) for _, channel, m in found] == [
        ("msgpack", n) for n in range(8)
    ]


def test_a_file_cut_anywhere_gives_its_intact_beginning(path):
    whole, counts = path.read_bytes(), set()
    for size in range(400, len(whole) - 8, 61):
        path.write_bytes(whole[:size])
        messages = list(TrialFile(path).messages(1))
        rows = rows_in(messages)
        np.testing.assert_array_equal(rows, ROWS[: len(rows)])
        assert any(isinstance(m, Notice) and m.code == "recording_cut_short" for m in messages)
        counts.add(len(rows))
    assert counts == set(range(0, 401, 50))


def test_a_changed_byte_never_gives_changed_samples(path):
    whole = path.read_bytes()
    for place in range(400, len(whole), 37):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        assert set(map(tuple, rows_in(TrialFile(path).messages(1)))) <= set(map(tuple, ROWS))


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(recording, "FORMAT_VERSION", 99)
        path = record(tmp_path / "new.mcap")
    with pytest.raises(InputError, match=r"new\.mcap: has format version 99.*Upgrade"):
        TrialFile(path)


@pytest.mark.parametrize("content", [b"", b"time,acc_x\n0,1\n", b"\x89MCAP0\r\n\x01" + b"\xff" * 40])
def test_another_file_is_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match="not a gaitlive recording"):
        TrialFile(path)
