"""Users' processors: what they see and may emit, and that their faults stay their own."""

import os
import time

import psutil
import pytest

from gaitlive import InputError, Pipeline, analyze, demo
from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.pipeline.core import combined_setup
from gaitlive.pipeline.routing import model_stage
from gaitlive.processors import worker
from gaitlive.report.trial_page import trial_page
from gaitlive.report.visit import read_visit
from gaitlive.stream.messages import End, Flag, Grade, Notice, Participant, Stride, Summary, Tick, Trigger
from gaitlive.stream.trial_info import TrialInfo
from tests.app.commands import is_alive, wait_until
from tests.models.strides import walk as strides

WALK = SimulatedWalk(SCENARIOS["foot-drop"], duration_s=15)
ARRAYS = {site: WALK.rows(site) for site in WALK.sites}
MODULE = """
import os, pathlib, time
from gaitlive.stream.messages import Flag, Stride, Trigger

pathlib.Path(__file__).with_name("imported").touch()

class Counter:
    def __init__(self, name="count", then="None"):
        self.name, self.then, self.count = name, then, 0

    def process(self, message):
        if not isinstance(message, Stride):
            return []
        self.count += 1
        print("this must not reach the pipe")
        flag = Flag(message.known_at_s, self.name, None, "counting", f"{self.count} strides")
        return (self.count == 3 and eval(self.then)) or [flag]
"""
FAULTS = {
    "raises": ("1 / 0", "ZeroDivisionError in mine.py, line 17"),
    "crashes": ("os._exit(7)", "exit code 7"),
    "hangs": ("time.sleep(600)", "It hung"),
    "triggers": ("[Trigger(1.0, message.site, 1, 'on', 'mine', 1.0)]", "may not emit a Trigger"),
}


@pytest.fixture
def module(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    return tmp_path / "mine.py"


def block(module, **settings):
    return {"use": f"{module}:Counter", "settings": settings}


def named(results, *names, among=True):
    return [row for row in results.flags if (row["flag"] in names) == among]


class Answers:
    def __init__(self, answer=lambda stride: []):
        self.answer, self.seen = answer, []

    def process(self, message):
        self.seen.append(message)
        return self.answer(message) if isinstance(message, Stride) else []


def test_a_processor_sees_the_engine_and_the_models_in_one_order_whatever_the_chunks():
    def answer(stride):  # Dated too early, as is easily done.
        flag = Flag(stride.initial_contact_s - 1, "mine", stride.side, "fine", "=why")
        return [flag, Summary(0, "last_side", stride.side)]

    whole, chunked = Answers(answer), Answers(answer)
    results, pipeline = analyze(ARRAYS, processors=[whole]), Pipeline(ARRAYS, processors=[chunked])
    messages = [
        m for n in range(0, 4000, 37) for s in ARRAYS for m in pipeline.push(s, ARRAYS[s][n : n + 37])
    ]
    messages += pipeline.finish()
    assert {Stride, Grade, Flag, Tick, End} <= set(map(type, whole.seen))
    assert [m for m in whole.seen if type(m) is not Tick] == [m for m in chunked.seen if type(m) is not Tick]
    assert pipeline.results() == results
    times_s = [m.time_s for m in messages if isinstance(m, Flag) and m.flag == "mine"]
    assert times_s == [m.known_at_s for m in whole.seen if isinstance(m, Stride)]
    assert [row["reason"] for row in named(results, "mine")] == ["=why"] * len(results.strides)
    assert results.summary["processors"]["Answers"]["summaries"] == {"last_side": results.strides[-1]["side"]}
    assert named(results, "mine", among=False) == analyze(ARRAYS).flags


@pytest.mark.parametrize(
    ("answer", "text"),
    [
        (lambda s: [Trigger(1.0, s.site, 1, "on", "mine", 1.0)], "may not emit a Trigger"),
        (lambda s: [s], "may not emit a Stride"),
        (lambda s: [Notice(1.0, s.site, "error", "mine", "Distrust it.")], "only gaitlive"),
        (lambda s: [Flag(1.0, "fall_risk", None, "low", "")], "gaitlive's own flags"),
        (lambda s: [Flag(1.0, "mine", "up", "low", "")], "wrong field"),
        (lambda s: [Flag(float("nan"), "mine", None, "low", "")], "at nan s"),
        (lambda s: [Flag(1.0, "", None, "low", "")], "is no flag"),
        (lambda s: [Flag(1.0, f"at {s.known_at_s}", None, "low", "")], "more than 16 flags"),
        (lambda s: [Flag(1.0, "mine", None, "low", "")] * 101, "over 100 messages"),
        (lambda s: None, "not a list"),
    ],
)
def test_what_a_processor_may_not_emit_is_refused(answer, text):
    with pytest.raises(InputError, match=text):
        analyze(ARRAYS, processors=[Answers(answer)])


def test_a_scripts_own_exception_is_raised():
    with pytest.raises(ZeroDivisionError):
        analyze(ARRAYS, processors=[Answers(lambda stride: 1 / 0)])


def test_faults_in_a_live_trial_are_contained_and_the_recording_runs_no_code(module, tmp_path):
    settings = ["", *(f'name = "{name}", then = "{code}"' for name, (code, _) in FAULTS.items())]
    blocks = (f'[[processor]]\nuse = "mine.py:Counter"\nsettings = {{ {each} }}\n' for each in settings)
    (tmp_path / "setup.toml").write_text("".join(blocks))
    heard = []
    live = demo(
        out=tmp_path / "live", setup=tmp_path / "setup.toml", speed=0, duration_s=15, on_message=heard.append
    )

    assert len(named(live, "count")) == len(live.strides) > 10
    assert sum(isinstance(m, Flag) and m.flag == "count" for m in heard) == len(live.strides)
    assert not live.triggers
    notices = [each["text"] for each in live.summary["notices"] if each["code"] == "processor_failed"]
    for number, (name, (_, text)) in enumerate(FAULTS.items(), 2):
        assert [row["level"] for row in named(live, name)] == ["counting", "counting", "unknown"]
        assert any(f"Counter {number} was stopped" in each and text in each for each in notices), notices
    page = trial_page(read_visit(live.folder))
    (finding,) = (each for each in page.sections[0].blocks if getattr(each, "title", "") == "Count")
    assert "added processor Counter," in finding.more

    (tmp_path / "imported").unlink()
    again = analyze(live.folder / "trial.mcap", tmp_path / "again")
    assert not (tmp_path / "imported").exists()
    assert again.flags == named(live, "count", *FAULTS, among=False)


def test_at_real_time_a_hang_holds_up_only_the_ticks(module, monkeypatch):
    monkeypatch.setattr(worker, "MAX_WAIT_S", 600.0)
    setup = combined_setup({"processor": [block(module, then="time.sleep(600)")]}, None, None)
    info = TrialInfo("walk", Participant(), ("left_foot",), setup={"flags": {}} | setup)
    before = psutil.Process().children()
    host = model_stage(info, pacing="real_time").processor
    (child,) = set(psutil.Process().children()) - set(before)
    given = strides(20)
    out = [m for stride in given for each in (stride, Tick(stride.known_at_s)) for m in host.process(each)]
    assert sum(isinstance(m, Grade) for m in out) == len(given)
    assert all(m.time_s < given[2].known_at_s for m in out if isinstance(m, Tick))
    monkeypatch.setattr(worker, "MAX_WAIT_S", 0.01)
    time.sleep(0.02)
    *rest, tick = host.process(Tick(100.0))
    assert tick == Tick(100.0)
    assert [m.code for m in rest if isinstance(m, Notice)] == ["processor_failed"]
    wait_until(lambda: not is_alive(child), 10)


def test_an_entry_point_runs_once_it_is_named(module, tmp_path, monkeypatch):
    (package := tmp_path / "mine-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[gaitlive.processors]\ncounter = mine:Counter\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert not named(analyze(ARRAYS), "count")
    results = analyze(ARRAYS, setup={"processor": [{"use": "counter"}]})
    assert len(named(results, "count")) == len(results.strides)


def test_a_block_that_cannot_be_loaded_is_refused_before_the_trial(module, tmp_path):
    refusals = {
        "no file": {"use": "absent.py:Counter"},
        "no installed package": {"use": "absent"},
        "unknown field `name`": block(module) | {"name": "x"},
    }
    for text, given in refusals.items():
        with pytest.raises(InputError, match=text):
            Pipeline(ARRAYS, setup={"processor": [given]})
    with pytest.raises(InputError, match="unexpected keyword argument 'limit'"):
        demo(out=tmp_path / "out", setup=setup_with(tmp_path, "settings = { limit = 1 }"), speed=0)
    assert not (tmp_path / "out").exists()


def setup_with(folder, line):
    (folder / "setup.toml").write_text(f'[[processor]]\nuse = "mine.py:Counter"\n{line}\n')
    return folder / "setup.toml"
