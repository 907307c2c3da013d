"""The source's process: it publishes the samples on time, and the grades that the user enters."""

import time

from msgspec.structs import replace

from gaitlive.live.child import Link, open_publisher
from gaitlive.live.control import Announce, Graded, Job, Stop
from gaitlive.stopping import early_end
from gaitlive.stream.messages import End, Label, Notice
from gaitlive.trial import Sensors, steps

_WALL_STEP_S = 0.02
_LONGEST_STEP_S = 0.5
_LONGEST_PAUSE_S = 5.0
"""A longer gap in a recording is played as this long."""


def run(job: Job, link: Link) -> None:
    if isinstance(job.origin, Sensors):
        from gaitlive.live.roles.sensors import run_sensors

        run_sensors(job.origin, job, link)
        return
    step_s = min(_WALL_STEP_S * max(job.speed, 1), _LONGEST_STEP_S) if job.speed else _LONGEST_STEP_S
    trial_steps = steps(job.origin.open(), step_s, job.duration_s)
    publisher = open_publisher(job)
    wiring = link.join(publisher)
    publisher.wait_for(["engine", "recorder", *wiring.viewers])

    due_s, sent_s = time.monotonic(), None
    for *messages, last in trial_steps:
        if job.speed and sent_s is not None:
            due_s += min(last.known_at_s - sent_s, _LONGEST_PAUSE_S) / job.speed
        entries, stopped = _wait(link, due_s)
        sent_s = last.known_at_s
        # A label takes the time of the step that carries it, so the recording gives the same results.
        for message in (*messages, *(replace(entry, time_s=sent_s) for entry in entries), last):
            publisher.send(message)
        if stopped and not isinstance(last, End):
            for message in early_end(sent_s):
                publisher.send(message)
            return


def _wait(link: Link, until_s: float) -> tuple[list[Label | Notice], bool]:
    """Return the labels and notices handed in by then, and whether the trial is to stop."""
    entries: list[Label | Notice] = []
    while not link.orphaned.is_set():
        control = link.receive(max(0.0, until_s - time.monotonic()))
        if not isinstance(control, Graded | Announce):
            return entries, isinstance(control, Stop)
        entries.append(control.label if isinstance(control, Graded) else control.notice)
    return entries, True
