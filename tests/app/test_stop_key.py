"""Stimulation stays armed only while somebody could stop it."""

import io
from contextlib import closing
from types import SimpleNamespace

import pytest

from gaitlive.live import session
from gaitlive.live.control import Disarm, Job, Lost, WindowOptions
from gaitlive.live.options import Options
from gaitlive.live.supervisor import Supervisor
from gaitlive.pipeline.origins import Sensors
from gaitlive.runtime.stopping import StopRequest
from gaitlive.stream.access import Binding
from gaitlive.stream.messages import Participant
from gaitlive.stream.trial_info import TrialInfo


def fes(*, arm=False):
    return Sensors("fes", [], False, [{"driver": "rehamove3"}], arm)


@pytest.mark.parametrize(
    ("terminal", "arm", "only"), [(False, False, True), (True, False, False), (False, True, False)]
)
def test_a_window_has_the_only_stop_key_without_a_terminal(monkeypatch, terminal, arm, only):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(session, "can_show_window", lambda: True)
    monkeypatch.setattr(session, "sys", SimpleNamespace(stdin=stream, stdout=stream))
    assert session.choose_window(fes(arm=arm), Options(view="window"), {}).has_only_stop_key == only


@pytest.mark.parametrize("only", [True, False])
def test_losing_the_only_stop_key_disarms(monkeypatch, only):
    told, report = {"stimulator": [], "window": []}, {}

    def child(_process, job, on_report):
        report[job.role] = on_report
        return SimpleNamespace(pipe=SimpleNamespace(send=told[job.role].append), end=lambda _: None)

    monkeypatch.setattr("gaitlive.live.supervisor.ChildProcess", child)
    info, window = (
        TrialInfo("fes", Participant(), ()),
        WindowOptions(False, True, None, has_only_stop_key=only),
    )
    with closing(Supervisor(info, Binding(), StopRequest(), print, False)) as supervisor:
        jobs = [Job(role, fes(), info, 1.0, None, window, Binding()) for role in told]
        supervisor.start(jobs, SimpleNamespace(take=lambda _: None))
        report["window"]("window", Lost("window", "It was killed by signal 9."))
        reasons = [control.reason for control in told["stimulator"] if isinstance(control, Disarm)]
    assert reasons == ["The window was lost, and with it the stop key."] * only
