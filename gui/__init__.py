"""Live views of a trial: a window, and a terminal view for machines with no display.

A view touches no sockets. It calls ``poll`` for the messages that have arrived since the last call, which
must not block, and ``send`` with each grade or entry of the user's. With no ``send``, it is read-only.
Messages may be dropped on the way, but ``End`` has to arrive, after everything else that is to be shown.
Importing this package loads no Qt.
"""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from gaitlive.domain.presentation.controls import Controls, Hold, Playback
from gaitlive.domain.presentation.stimulation import Goal
from gaitlive.gui.activities import ACTIVITIES
from gaitlive.gui.preflight import check_window, has_display
from gaitlive.stream.messages import Entry, Label, Message, Participant

__all__ = [
    "ACTIVITIES",
    "Controls",
    "Goal",
    "Hold",
    "Playback",
    "check_window",
    "has_display",
    "show_terminal",
    "show_window",
]


def show_window(
    title: str,
    participant: Participant,
    sites: Sequence[str],
    poll: Callable[[], list[Message]],
    send: Callable[[Label | Entry], None] | None,
    *,
    simulated: bool = False,
    start_s: float | None = None,
    switch: Callable[[bool], None] | None = None,
    goal: Goal | None = None,
    activity: str | None = None,
    controls: Controls | None = None,
    playback: Playback | None = None,
    screenshot: Path | None = None,
    stay_open: bool = False,
    offscreen: bool = False,
) -> None:
    """Show the window until the user closes it or the trial is over.

    Call it on the main thread, after `check_window` has passed with the same ``offscreen``.

    Parameters
    ----------
    simulated
        Mark the data as simulated.
    start_s
        When the trial began, for a view that joins it late.
    switch
        Called with true when the user arms the stimulators, and with false for the stop key.
    goal
        What an adaptive channel aims at, to plot its progress.
    activity
        One of ``ACTIVITIES``: the view to open on and stay with. Left out, the sites and the tests choose.
    controls
        What the Stop and Report buttons do. After Stop, the window stays open unless it takes a screenshot.
    playback
        The replay that ``poll`` follows, if the user may steer it.
    screenshot
        Where to save the window as a PNG, once ``End`` has arrived and everything is drawn, or when the
        user closes it before that.
    stay_open
        Keep showing the ended trial until the user closes the window. An offscreen window never stays.
    offscreen
        Draw without a display.

    Raises
    ------
    InputError
        If the screenshot cannot be written.
    """
    from gaitlive.domain.presentation.state import TrialState
    from gaitlive.gui.launch import run_window

    state = TrialState(
        title,
        participant,
        sites,
        simulated=simulated,
        start_s=start_s,
        read_only=send is None,
        switch=switch,
        goal=goal,
        playback=playback,
        chosen=activity,
        clock=time.monotonic,
    )
    run_window(
        state,
        poll,
        send or _ignore,
        activity=activity,
        controls=controls,
        screenshot=screenshot,
        stay_open=stay_open,
        offscreen=offscreen,
    )


def show_terminal(
    title: str,
    participant: Participant,
    sites: Sequence[str],
    poll: Callable[[], list[Message]],
    send: Callable[[Label | Entry], None] | None,
    *,
    simulated: bool = False,
    start_s: float | None = None,
    switch: Callable[[bool], None] | None = None,
    hold: Hold | None = None,
    activity: str | None = None,
) -> None:
    """Show the trial on standard output until the user quits or the trial is over.

    A terminal gets a live view, with the window's keys if standard input is that terminal too. A pipe or a
    file gets plain lines. With ``hold``, the pause key holds that replay and leaves its results as they are.
    ``activity`` is what the trial is for: a test that was not chosen shows only once it has been done.
    """
    from gaitlive.domain.presentation.state import TrialState
    from gaitlive.gui.terminal import run_terminal

    run_terminal(
        TrialState(
            title,
            participant,
            sites,
            simulated=simulated,
            start_s=start_s,
            read_only=send is None,
            switch=switch,
            hold=hold,
            chosen=activity,
            clock=time.monotonic,
        ),
        poll,
        send or _ignore,
    )


def _ignore(_message: Label | Entry) -> None:
    pass
