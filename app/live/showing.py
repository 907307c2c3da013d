"""Following a trial from the command's own process: in the terminal, in a script, or behind its window."""

import time
from collections.abc import Callable
from pathlib import Path

from gaitlive import gui
from gaitlive.domain.clinical_tests import chosen_activity
from gaitlive.live.control import Window
from gaitlive.live.options import Options
from gaitlive.live.supervisor import Supervisor
from gaitlive.stopping import StopRequest
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Message
from gaitlive.stream.trial_info import TrialInfo

_POLL_S = 0.005
_SCREENSHOT_S = 60.0


def follow(poll: Callable[[], list[Message]], done: Callable[[], bool]) -> None:
    while not done():
        if not poll():
            time.sleep(_POLL_S)


def show(
    supervisor: Supervisor, info: TrialInfo, options: Options, window: Window | None, stop: StopRequest
) -> None:
    """Follow the trial to its end. If its window is lost, the terminal takes over."""

    def poll() -> list[Message]:
        messages = supervisor.poll()
        if options.on_message:
            for message in messages:
                options.on_message(message)
        return messages

    def catch_up_and_poll() -> list[Message]:
        messages = [*missed, *poll()]
        missed.clear()
        return messages

    start_s = None
    missed: list[Message] = []
    if window and not window.offscreen:
        follow(poll, lambda: supervisor.over or supervisor.window_failure is not None)
        start_s, missed = supervisor.present()
    elif options.view is None:
        follow(poll, lambda: supervisor.over)
    if not supervisor.over:
        gui.show_terminal(
            info.name,
            info.participant,
            info.sites,
            catch_up_and_poll,
            supervisor.send,
            simulated=info.simulated,
            switch=supervisor.switch if supervisor.armable else None,
            start_s=start_s,
            hold=supervisor.hold,
            activity=chosen_activity(info.setup),
        )
    if not supervisor.over:  # The user has quit the terminal view.
        stop.make()
        follow(poll, lambda: supervisor.over)


def see_window_out(supervisor: Supervisor, window: Window, stop: StopRequest, folder: Path) -> None:
    stays = window.stay_open or (supervisor.finishing and not window.screenshot)
    if stays and supervisor.window_open and not stop.made:
        print(f"The trial is over, and its results are in {folder}. Close the window to finish.", flush=True)
        follow(supervisor.poll, lambda: stop.made or not supervisor.window_open)
    elif window.screenshot:
        deadline_s = time.monotonic() + _SCREENSHOT_S
        follow(supervisor.poll, lambda: time.monotonic() > deadline_s or not supervisor.window_open)
        if supervisor.window_open or supervisor.window_failure:
            why = supervisor.window_failure or "The window gave no answer."
            raise InputError(
                window.screenshot, "no screenshot was taken", f"{why} The results are in {folder}."
            )
