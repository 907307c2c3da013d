"""Steering a replay through its real processes, with the test in the window's place."""

import random
import time
from contextlib import closing

import numpy as np
import pytest

import gaitlive as api
from gaitlive.domain.presentation.readouts import trial_status
from gaitlive.domain.presentation.state import TrialState
from gaitlive.live.control import Job
from gaitlive.live.player import Player, Review
from gaitlive.live.pool import WorkerPool
from gaitlive.live.roles import PUBLISHERS
from gaitlive.live.supervisor import Supervisor
from gaitlive.pipeline.origins import Recording
from gaitlive.pipeline.trial import describe_trial
from gaitlive.runtime.stopping import StopRequest
from gaitlive.stream.access import Binding
from gaitlive.stream.codec import Packer
from gaitlive.stream.messages import End, Participant, Samples, Stride, Tick
from gaitlive.stream.recording import RecordingWriter
from gaitlive.stream.trial_info import TrialInfo
from tests.app.commands import PATIENCE_S, notice_codes, save_walk, tables, wait_until

START_S, LENGTH_S = 1.7e9, 40


class Viewer:
    """Keeps what it has been given since the last rewind, as the window does."""

    def __init__(self, player, info):
        self.player, self.messages, self._rewinds = player, [], 0
        self.state = TrialState(
            info.name, info.participant, info.sites, playback=player, clock=time.monotonic
        )

    def watch(self, until):
        def frame():
            messages = self.player.poll()
            if self.player.rewinds != self._rewinds:
                self._rewinds, self.messages = self.player.rewinds, []
                self.state.rewind()
            self.messages += messages
            self.state.update(messages)
            return until()

        wait_until(frame, 60)

    def watch_for(self, duration_s):
        until_s = time.monotonic() + duration_s
        self.watch(lambda: time.monotonic() > until_s)

    def seek(self, elapsed_s):
        self.player.seek(START_S + elapsed_s)
        self.watch(lambda: not self.player.seeking)

    def has_seen_just(self, rows, strides):
        """Check that each sample and stride so far came once and in order, whatever path it took."""
        seen = np.concatenate(
            [m.rows for m in self.messages if isinstance(m, Samples) and m.site == "left_foot"]
        )
        np.testing.assert_array_equal(seen, rows[: len(seen)])
        found = [m.initial_contact_s for m in self.messages if isinstance(m, Stride)]
        contacts_s = sorted(stride["initial_contact_s"] for stride in strides)
        np.testing.assert_allclose(sorted(found), contacts_s[: len(found)], rtol=0, atol=1e-5)
        return len(seen), len(found)


def test_no_pause_seek_or_speed_changes_the_results_or_what_is_shown(tmp_path):
    walk = save_walk(tmp_path / "walk", LENGTH_S, change=lambda rows: rows + np.eye(7)[0] * START_S)
    expected, origin, out = api.analyze(walk, tmp_path / "analyzed"), Recording(str(walk)), tmp_path / "out"
    truth = np.loadtxt(walk / "left_foot.csv", delimiter=",", skiprows=1), expected.strides
    info = describe_trial(origin, origin.open(), {})
    out.mkdir()
    with closing(Supervisor(info, Binding(), StopRequest(), print, False)) as supervisor:
        supervisor.start(
            [Job(role, origin, info, 1.0, None, None, Binding()) for role in PUBLISHERS], WorkerPool()
        )
        assert supervisor.loaded(PATIENCE_S)
        supervisor.begin(out)
        player = Player(supervisor._feed, 1.0, lambda pace: supervisor._report("window", pace))
        viewer = Viewer(player, info)
        state = viewer.state
        viewer.watch(lambda: player.start_s is not None)

        player.pause(True)
        viewer.seek(20)
        viewer.watch_for(1.8)
        assert state.elapsed_s == pytest.approx(20, abs=0.05)
        assert (trial_status(state)[0], state.status(info.sites), state.can_enter) == ("PAUSED", "live", True)
        assert viewer.has_seen_just(*truth)[1] > 25

        viewer.seek(8)
        assert (state.elapsed_s, state.can_enter) == (pytest.approx(8, abs=0.05), False)
        assert 8 < viewer.has_seen_just(*truth)[1] < 14
        player.set_speed(16)
        player.pause(False)
        viewer.watch(lambda: not player.looking_back)
        assert state.elapsed_s == pytest.approx(20, abs=0.05)
        viewer.watch(lambda: state.elapsed_s > 22)
        viewer.has_seen_just(*truth)

        chance = random.Random(0)
        for _ in range(12):
            player.set_speed(chance.choice([0.25, 1, 4]))
            player.pause(chance.random() < 0.3)
            player.seek(START_S + chance.uniform(-2, 33))
            viewer.watch_for(chance.choice([0, 0.05, 0.3]))
            viewer.has_seen_just(*truth)

        for _ in range(2):
            viewer.seek(LENGTH_S + 5)
            assert state.ended
            assert [m for m in viewer.messages if isinstance(m, End)] == viewer.messages[-1:]
            assert viewer.has_seen_just(*truth) == tuple(map(len, truth))
            player.pause(True)
            viewer.seek(12)
            assert (state.over, state.ended, state.elapsed_s) == (True, False, pytest.approx(12, abs=0.05))
    assert tables(out) == tables(expected.folder)
    assert notice_codes(out) == notice_codes(expected.folder)


def test_a_review_waits_for_the_recorder_and_gives_up_on_what_never_comes(tmp_path, monkeypatch):
    writer = RecordingWriter(tmp_path / "trial.mcap", TrialInfo("t", Participant(), (), False, {}))
    source = Packer("source")

    def record(*times_s):
        for time_s in times_s:
            writer.add(source.pack(Tick(time_s)))
        writer.flush()

    whole, short = (Review(tmp_path / "trial.mcap", {"source/tick": last}) for last in (2, 9))
    record(0, 1)
    assert whole.read(np.inf, 5) == []
    record(2, 3)
    assert (whole.read(np.inf, 5), whole.cut_short) == ([Tick(0), Tick(1), Tick(2)], False)
    monkeypatch.setattr("gaitlive.live.player._PATIENCE_S", -1)
    assert (len(short.read(np.inf, 5)), short.cut_short) == (4, True)
    writer.close()
