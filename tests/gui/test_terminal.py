import io
import os
import subprocess
import sys

import pytest
from rich.console import Console

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.state import TrialState
from gaitlive.gui import show_terminal
from gaitlive.gui.terminal import Log, press
from gaitlive.gui.terminal_screen import TerminalScreen, phase_strip
from gaitlive.stream.messages import End, Flag, Health, Notice, Participant
from gaitlive.stream.sites import FEET, SIDES
from tests.gui.trial import EPOCH_S, Clock, StillPlayback, new_state, samples, walk

REASON = "The foot lands at 3° – under 8°. " * 8 + "That is all."


def busy_state():
    state = new_state(title="[red]Zoë\x1b[2J", simulated=True)
    flags = [
        Flag(9, name, side, "unknown", REASON)
        for name in ("foot_clearance", "foot_elevation")
        for side in SIDES
    ]
    state.update([*walk(0, 9), *flags, Flag(9, "fall_risk", None, "high", REASON)])
    state.update([Health(9, "right_foot", 99.6, 0.012)])
    return state


def render(state, width, height, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    Console(file=file, width=width, height=height, color_system=None).print(
        TerminalScreen(state, with_keys=True)
    )
    file.seek(0)
    return file.read()


def test_the_strip_shows_phases_and_leaves_unknown_blank():
    state = new_state()
    state.update(walk(0, 2))
    assert phase_strip(state.feet["left"], 1.95, 20) == "    ####______####__"


@pytest.mark.parametrize(("width", "encoding"), [(80, "utf-8"), (80, "ascii"), (50, "cp1252")])
def test_every_flag_and_sensor_fits_a_small_terminal(width, encoding):
    text = render(busy_state(), width, 24, encoding)
    assert len(text.splitlines()) < 24
    assert max(map(len, text.splitlines())) <= width
    for expected in ("SIMULATED", "[red]Zo", "High fall risk", "100 Hz, loss  1.2%", "clearance 1.5 cm"):
        assert expected in text
    assert "\x1b" not in text
    assert "?" not in text


def test_a_very_narrow_terminal_is_survived():
    assert max(map(len, render(busy_state(), 4, 5, "ascii").splitlines())) <= 4


def test_reasons_are_whole_once_the_trial_has_ended():
    state = busy_state()
    assert "That is all." not in " ".join(render(state, 80, 24).split())
    state.update([End(9)])
    assert " ".join(render(state, 80, 24).split()).count("That is all.") == 5


def test_the_log_tells_of_changes_only():
    clock = Clock()
    log = Log(new_state(["left_foot"], clock), clock)
    flags = [
        Flag(EPOCH_S + n, "fall_risk", None, level, f"Why {n}.")
        for n, level in enumerate(["unknown", "low", "low", "high"])
    ]
    notices = [Notice(EPOCH_S + 3, "left_foot", "warning", "gap", "A gap.")] * 2
    assert list(log.lines([*walk(EPOCH_S, 4, ["left"]), *flags, *notices])) == [
        "Walk",
        " 0:01  Gait screen: Low fall risk. Why 1.",
        " 0:03  Gait screen: High fall risk. Why 3.",
        " 0:03  Warning, left foot: A gap.",
    ]
    clock.now_s = 5
    assert list(log.lines([])) == [" 0:04  Left foot: no data."]
    assert list(log.lines([])) == []
    clock.now_s = 10
    again, progress = log.lines([samples("left_foot", EPOCH_S + 9, EPOCH_S + 10)])
    assert again == " 0:10  Left foot: data again."
    assert progress.startswith(" 0:10  Live. Speed 1.20 m/s")


def test_a_pipe_gets_plain_lines_until_the_end(capsys):
    batches = [walk(0, 2), [Flag(2, "foot_clearance", "left", "low", "Scuffs."), End(2)]]
    show_terminal("Walk", Participant(), list(FEET), lambda: batches.pop(0), print, simulated=True)
    title, flag, last = capsys.readouterr().out.splitlines()
    assert title == "Walk | SIMULATED"
    assert flag == " 0:02  Foot clearance, left: Low clearance. Scuffs."
    assert "Trial ended" in last


def test_p_holds_a_replay_which_neither_goes_stale_nor_gets_an_entry():
    clock, hold, sent, seen = Clock(), StillPlayback(), [], []
    state = TrialState("t", Participant(), FEET, hold=hold, clock=clock)
    state.update(walk(0, 2))
    for key, passed_s in (("p", 60), ("p", 1), ("x", 2)):
        press(state, key, sent.append)
        clock.now_s += passed_s
        seen.append((readouts.trial_status(state)[0], state.status(FEET)))
    assert (seen, sent) == ([("PAUSED", "live"), ("Live", "live"), ("No data for 3 s", "stale")], [])


ON_A_TERMINAL = """
import fcntl, os, sys, termios
from gaitlive.gui import show_terminal
from gaitlive.stream.messages import Participant, Samples

fcntl.ioctl(0, termios.TIOCSCTTY, 0)
usual, sent, keys = termios.tcgetattr(0), [], [b"q", b"\\x1b[2~\\x1bOQ3"]

def poll():
    if len(keys) + len(sent) == 2:
        os.write(int(sys.argv[1]), keys.pop())
    return [Samples.of("left_foot", [[5, 0, 0, 9.8, 0, 0, 0]])]

show_terminal("Walk", Participant(), ["left_foot"], poll, sent.append)
print(sent, termios.tcgetattr(0) == usual, "PySide6" in sys.modules, file=sys.stderr)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_keys_grade_and_quit_but_insert_and_f2_do_not_and_the_terminal_is_left_as_it_was():
    keyboard, terminal = os.openpty()
    try:
        result = subprocess.run(
            [sys.executable, "-c", ON_A_TERMINAL, str(keyboard)],
            stdin=terminal,
            capture_output=True,
            text=True,
            pass_fds=[keyboard],
            start_new_session=True,
            env=os.environ | {"TERM": "xterm", "FORCE_COLOR": "1"},
            timeout=30,
        )
    finally:
        os.close(keyboard)
        os.close(terminal)
    assert result.stderr == "[Label(time_s=5.0, side='left', level='severe')] True False\n"
