"""What the user enters: in the setup file, and over the bus while a trial runs."""

from contextlib import closing

import pytest

import gaitlive
from gaitlive.live.client import enter
from gaitlive.stream.access import Binding
from gaitlive.stream.control_server import ControlClient, ControlServer
from gaitlive.stream.entries import MAX_NAMES, checked_entry
from gaitlive.stream.messages import Participant
from gaitlive.stream.trial_info import TrialInfo
from tests.app.commands import running, summary, tables, wait_until


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        (" Berg ", "45,5", ("berg", 45.5)),
        ("Mini-BESTest", 20, ("mini_bestest", 20.0)),
        ("condition", " 2 ", ("condition", "2")),
        ("faller", True, ("faller", 1.0)),
        ("ward", "007", ("ward", "007")),
        ("cohort", " ", ("cohort", None)),
    ],
)
def test_an_entry_is_tidied(name, value, expected):
    entry = checked_entry(name, value)
    assert (entry.name, entry.value) == expected


@pytest.mark.parametrize(
    ("name", "value"),
    [("", 1), ("=x", 1), ("x" * 41, 1), ("x", "y" * 81), ("x", "\x1b[2J"), ("x", float("nan")), ("x", [1])],
)
def test_a_bad_entry_is_refused(name, value):
    with pytest.raises(gaitlive.InputError):
        checked_entry(name, value)


@pytest.mark.parametrize("takes_entries", [True, False])
def test_the_address_takes_entries_only_if_allowed_and_only_so_many(takes_entries):
    taken = []
    info = TrialInfo("trial", Participant(), ())
    with closing(
        ControlServer(Binding("127.0.0.1", 0, None), info, taken.append if takes_entries else None)
    ) as trial:
        trial._entered.update(f"name_{n}" for n in range(MAX_NAMES - 1))
        trial.start({}, lambda: None)
        with closing(ControlClient(trial.endpoint)) as client:
            replies = [client.enter(name, "a=b", 30) for name in ("cohort", "2x", "one_more", "cohort")]
    if takes_entries:
        assert [bool(reply) for reply in replies] == [False, True, True, False]
        assert [(entry.name, entry.value) for entry in taken] == [("cohort", "a=b")] * 2
    else:
        assert all("entries = true" in reply for reply in replies)


def test_entries_are_recorded_and_come_out_the_same_when_analysed_again(tmp_path):
    (tmp_path / "setup.toml").write_text('[entries]\nCohort = "=MS"\ncondition = "walking"')
    out = tmp_path / "out"
    with running(
        "demo",
        "healthy",
        "--headless",
        "--speed",
        8,
        "--duration",
        600,
        "--setup",
        tmp_path / "setup.toml",
        out=out,
    ) as trial:
        address = next(line for line in trial.process.stdout if "gaitlive watch" in line).split()[-1]
        wait_until(lambda: ",walking\n" in tables(out)["strides.csv"])
        enter("condition", "talking", address, None)
        wait_until(lambda: tables(out)["strides.csv"].count(",talking\n") > 4)
        trial.process.terminate()
        assert trial.finish()[0] == 0
    assert summary(out)["entries"] == {"cohort": "=MS", "condition": "talking"}
    assert [line.partition(",")[2] for line in tables(out)["entries.csv"].split()[1:]] == [
        "cohort,'=MS",
        "condition,walking",
        "condition,talking",
    ]
    again = gaitlive.analyze(out / "trial.mcap", tmp_path / "again")
    assert tables(again.folder) == tables(out)
