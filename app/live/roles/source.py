"""The source's process: it publishes the samples on time, and the grades that the user enters."""

import time

from msgspec.structs import replace

from gaitlive.live.child import Link
from gaitlive.live.control import Graded, Job, Stop
from gaitlive.stopping import early_end
from gaitlive.stream.bus import Publisher
from gaitlive.stream.messages import End, Label
from gaitlive.trial import Sensors, steps

_WALL_STEP_S = 0.02
_LONGEST_STEP_S = 0.5
_LONGEST_PAUSE_S = 5.0
"""A longer gap in a recording is played as this long."""


def run(job: Job, link: Link) -> None:
    if isinstance(job.origin, Sensors):
        from gaitlive.live.roles.sensors import run_sensors

        run_sensors(job.origin, job.duration_s, link)
        return
    step_s = min(_WALL_STEP_S * max(job.speed, 1), _LONGEST_STEP_S) if job.speed else _LONGEST_STEP_S
    trial_steps = steps(job.origin.open(), step_s, job.duration_s)
    publisher = Publisher("source")
    wiring = link.join(publisher)
    publisher.wait_for(["engine", "recorder", *wiring.viewers])

    due_s, sent_s = time.monotonic(), None
    for *messages, last in trial_steps:
        if job.speed and sent_s is not None:
            due_s += min(last.known_at_s - sent_s, _LONGEST_PAUSE_S) / job.speed
        labels, stopped = _wait(link, due_s)
        sent_s = last.known_at_s
        # A label takes the time of the step that carries it, so the recording gives the same results.
        for message in (*messages, *(replace(label, time_s=sent_s) for label in labels), last):
            publisher.send(message)
        if stopped and not isinstance(last, End):
            for message in early_end(sent_s):
                publisher.send(message)
            return


def _wait(link: Link, until_s: float) -> tuple[list[Label], bool]:
    """Return the labels entered by then, and whether the trial is to stop."""
    labels: list[Label] = []
    while not link.orphaned.is_set():
        control = link.receive(max(0.0, until_s - time.monotonic()))
        if not isinstance(control, Graded):
            return labels, isinstance(control, Stop)
        labels.append(control.label)
    return labels, True
