"""The source's process: it publishes the samples on time, and what the user enters."""

import threading
import time
from collections import deque
from contextlib import suppress
from itertools import chain

from msgspec.structs import replace

from gaitlive.drivers.simulator import StimulatedWalk
from gaitlive.live.child import SupervisorLink, open_publisher
from gaitlive.live.control import MAX_GAP_S, Announce, Control, Entered, Job, Length, Pace, Stop
from gaitlive.live.roles.simulated_loop import SimulatedLoop
from gaitlive.live.stimulation import ArmingRequest
from gaitlive.pipeline.origins import Recording, Sensors, Simulation
from gaitlive.pipeline.stepping import early_end, steps
from gaitlive.pipeline.trial import entries_of
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End

_WALL_STEP_S = 0.02
_MAX_STEP_S = 0.5
_SCAN_STEP_S = 5.0
_MAX_SCANNED_DEMO_S = 600.0


def run(job: Job, link: SupervisorLink) -> None:
    if isinstance(job.origin, Sensors):
        from gaitlive.live.roles.sensors import run_sensors

        run_sensors(job.origin, job, link)
        return
    step_s = min(_WALL_STEP_S * max(job.speed, 1), _MAX_STEP_S) if job.speed else _MAX_STEP_S
    source = job.origin.open()
    trial_steps = steps(source, _WALL_STEP_S if job.armable else step_s, job.duration_s, entries_of(job.info))
    publisher = open_publisher(job)
    wiring = link.join(publisher)
    loop = SimulatedLoop(source, job, wiring, publisher) if isinstance(source, StimulatedWalk) else None
    publisher.wait_for(["engine", "recorder", *wiring.viewers])
    if job.playable and job.window and not job.window.offscreen:
        threading.Thread(target=_tell_length, args=(job.origin, job.duration_s, link), daemon=True).start()

    pacer, sent_s = Pacer(link, job.speed), None
    controls: list[Control] = []
    for *messages, last in trial_steps:
        controls += pacer.wait(sent_s, last.known_at_s)
        entries = [
            c.message if isinstance(c, Entered) else c.notice
            for c in controls
            if isinstance(c, Entered | Announce)
        ]
        sent_s = last.known_at_s
        # Each takes the time of the step that carries it, so the recording gives the same results.
        for message in (*messages, *(replace(entry, time_s=sent_s) for entry in entries), last):
            publisher.send(message)
        if isinstance(last, End):
            return
        if Stop() in controls:
            for message in early_end(sent_s):
                publisher.send(message)
            return
        requests, controls = [control for control in controls if isinstance(control, ArmingRequest)], []
        while loop and not loop.answered(sent_s, requests) and Stop() not in controls:
            controls += pacer.wait(sent_s, sent_s)


def _tell_length(origin: Recording | Simulation, duration_s: float | None, link: SupervisorLink) -> None:
    """Run through the trial once, for the window's slider. An input that fails is the trial's to report."""
    if isinstance(origin, Simulation) and duration_s and duration_s > _MAX_SCANNED_DEMO_S:
        link.send(Length(duration_s))
        return
    with suppress(InputError):
        (end,) = deque(chain.from_iterable(steps(origin.open(), _SCAN_STEP_S, duration_s)), maxlen=1)
        link.send(Length(end.known_at_s))


class Pacer:
    """Paces a replay or demo at a speed, until the supervisor sends another `Pace`."""

    def __init__(self, link: SupervisorLink, speed: float) -> None:
        self._link, self._pace = link, Pace(speed)
        self._sent_at_s = time.monotonic()

    def wait(self, sent_s: float | None, next_s: float) -> list[Control]:
        """Wait for the step at ``next_s``, and return what else the supervisor said meanwhile.

        A ``Stop``, or its death, cuts the wait short.
        """
        controls: list[Control] = []
        span_s = 0.0 if sent_s is None else min(next_s - sent_s, MAX_GAP_S)
        while not self._link.orphaned.is_set() and Stop() not in controls:
            speed, until_s = self._pace.speed, self._pace.until_s
            held = sent_s is not None and until_s is not None and sent_s >= until_s
            due_s = self._sent_at_s + (span_s / speed if speed else 0.0)
            control = self._link.receive(None if held else max(0.0, due_s - time.monotonic()))
            if isinstance(control, Pace):
                self._pace = control
                if held or control.speed != speed:
                    self._sent_at_s = time.monotonic()
            elif control:
                controls.append(control)
            elif not held:
                self._sent_at_s = due_s
                return controls
        return [*controls, Stop()]
