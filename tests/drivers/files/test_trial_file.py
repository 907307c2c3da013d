from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader

from gaitlive.drivers.files.trial_file import TrialFile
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


def chunk_spans(path):
    with path.open("rb") as file:
        indexes = make_reader(file).get_summary().chunk_indexes
    return [range(each.chunk_start_offset, each.chunk_start_offset + each.chunk_length) for each in indexes]


def damaged(path, whole, place, wrong):
    path.write_bytes(whole[:place] + wrong + whole[place + len(wrong) :])
    messages = list(TrialFile(path).messages(1))
    return rows_in(messages), [m.text for m in messages if isinstance(m, Notice) and m != NOTICE]


@pytest.mark.parametrize("wrong", [b"\xa5" * 8, bytes(8)])
def test_eight_changed_bytes_lose_only_their_chunk_and_its_times_are_named(path, wrong):
    whole, spans, lost_chunks = path.read_bytes(), chunk_spans(path)[:8], set()
    for place in range(0, len(whole) - 8, 43):
        rows, warnings = damaged(path, whole, place, wrong)
        lost = {int(number) // 50 for number in set(ROWS[:, 1]) - set(rows[:, 1])}
        assert lost <= {n for n, span in enumerate(spans) if place in span or place + 7 in span}
        np.testing.assert_array_equal(rows, ROWS[~np.isin(ROWS[:, 1] // 50, list(lost))])
        assert TrialFile(path).info == INFO
        for chunk in lost:
            since = f"{chunk / 2 - 0.01:.2f} s" if chunk else "its start"
            named = f"from {since} to {min(chunk / 2 + 0.5, 3.99):.2f} s"
            assert [named in text for text in warnings] == [True], (place, warnings)
        assert lost or place > spans[-1].stop or not warnings
        lost_chunks |= lost
    assert lost_chunks == set(range(8))


def test_a_killed_trial_whose_first_sector_is_wiped_keeps_its_head_and_later_entries(tmp_path):
    path = tmp_path / "killed.mcap"
    writer, source = RecordingWriter(path, INFO), Packer("source")
    for second in range(20):
        chunk = ROWS[:100] + np.array([second, 0])
        for message in (
            Samples.of("left_insole", chunk),
            Label(second, "left", "severe"),
            Tick(chunk[-1, 0]),
        ):
            writer.add(source.pack(message))
        writer.flush()
    whole = path.read_bytes()
    writer.close()
    rows, _ = damaged(path, whole, 0, bytes(4096))
    assert (TrialFile(path).info, len(rows)) == (INFO, 1800)
    assert sum(isinstance(message, Label) for message in TrialFile(path).messages(1)) == 18


def test_an_older_recording_without_its_head_still_gives_its_samples(tmp_path):
    stored = Path(__file__).parents[2] / "app/stored/results-2/trial.mcap"
    path = tmp_path / "headless.mcap"
    path.write_bytes(bytes(200) + stored.read_bytes()[200:])
    whole, rescued = (list(TrialFile(each).messages(1)) for each in (stored, path))
    assert [m for m in rescued if isinstance(m, Samples)] == [m for m in whole if isinstance(m, Samples)]
    assert set(TrialFile(path).sites) == set(TrialFile(stored).sites)
    assert any("head of the recording is damaged" in m.text for m in rescued if isinstance(m, Notice))
