"""The window's process."""

import os
from functools import partial
from importlib import import_module
from pathlib import Path

from gaitlive.domain.clinical_tests import chosen_activity
from gaitlive.gui import Controls, show_window
from gaitlive.live.child import SupervisorLink
from gaitlive.live.control import Entered, Finish, Job, Length, Stop, switch
from gaitlive.live.feed import Feed, goal_of
from gaitlive.live.player import Player
from gaitlive.report.opening import open_report
from gaitlive.stream.messages import Message

import_module("gaitlive.gui.launch")  # Qt loads while the others do, rather than after them.


def run(job: Job, link: SupervisorLink) -> None:
    assert job.window
    wiring = link.join(None)
    feed = Feed("window", wiring)  # The trial waits for its first poll, and so begins once the window is up.
    player = Player(feed, job.speed, link.send) if job.playable else None

    def poll() -> list[Message]:
        if link.orphaned.is_set():
            os._exit(0)
        if player is None:
            return feed.poll()
        control = link.receive()
        if isinstance(control, Length) and not feed.over:
            player.end_s = control.end_s
        elif isinstance(control, Stop):
            player.catch_up()
        return player.poll()

    show_window(
        job.info.name,
        job.info.participant,
        job.info.sites,
        poll,
        lambda message: link.send(Entered(message)),
        simulated=job.info.simulated,
        switch=(lambda armed: link.send(switch(armed))) if job.armable else None,
        goal=goal_of(job.info),
        activity=chosen_activity(job.info.setup),
        controls=Controls(lambda: link.send(Finish()), partial(open_report, [Path(wiring.folder)])),
        playback=player,
        screenshot=Path(job.window.screenshot) if job.window.screenshot else None,
        stay_open=job.window.stay_open,
        offscreen=job.window.offscreen,
    )
    feed.poll()  # In case it was closed before its first frame.
    link.send(Stop())
    link.orphaned.wait()
