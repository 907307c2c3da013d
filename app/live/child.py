"""The program that each child runs, and its link to the supervisor."""

import gc
import logging
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import cast

from gaitlive.live.control import Control, Job, Loaded, Lost, Pipe, Quit, Wiring
from gaitlive.live.roles import PUBLISHERS, Role
from gaitlive.runtime.failure import explain
from gaitlive.runtime.logs import TrialLogHandler
from gaitlive.stream.bus import QUEUE_LENGTH, Publisher, shut_down

ORPHAN_S = 3.0
"""How long a child may live on after the supervisor's death, to make the results whole."""

BUFFER_LENGTH = 500_000
"""At real time, the messages that a publisher holds for a stage that has stalled. It never waits for one."""

_REPEAT_S = 1.0
_MEANWHILE_S = 0.005
_USUAL_GC_THRESHOLD = 700
_PR_SET_PDEATHSIG = 1


def open_publisher(job: Job, queue_length: int = QUEUE_LENGTH) -> Publisher:
    """Return this child's publisher. Unless the trial runs at real time, a full queue makes it wait."""
    return Publisher(
        job.role,
        BUFFER_LENGTH if job.real_time else queue_length,
        waits=not job.real_time,
        binding=job.bus.after(1 + (*PUBLISHERS, "stimulator").index(job.role)),
    )


class SupervisorLink:
    """A child's link to the supervisor, on what were its standard input and output."""

    def __init__(self, log: TrialLogHandler) -> None:
        self._log = log
        # Moved aside, so that no library reads from the pipe or prints into it.
        self._pipe = Pipe(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._inbox: queue.SimpleQueue[Control | None] = queue.SimpleQueue()
        self.publisher: Publisher | None = None
        self.orphaned = threading.Event()
        self.before_exit: Callable[[], None] = lambda: None
        """Called from another thread when the child is told to quit, or the supervisor has died."""
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        for control in self._pipe:
            if isinstance(control, Quit):
                self.before_exit()
                self._log.flush()
                os._exit(0)
            self._inbox.put(control)
        exit_at_s = time.monotonic() + ORPHAN_S
        self.before_exit()
        logging.getLogger(__name__).error("The command's process has died")
        self.orphaned.set()
        self._inbox.put(None)
        time.sleep(max(0.0, exit_at_s - time.monotonic()))
        os._exit(1)

    def send(self, control: Control) -> None:
        self._pipe.send(control)

    def receive(self, timeout_s: float | None = 0.0) -> Control | None:
        """The supervisor's next word. Its death cuts the wait short."""
        try:
            return self._inbox.get(timeout=timeout_s)
        except queue.Empty:
            return None

    def join(
        self,
        publisher: Publisher | None,
        trigger_port: int | None = None,
        meanwhile: Callable[[], None] | None = None,
    ) -> Wiring:
        """Say that this child has loaded, and wait until the others have, calling ``meanwhile`` often."""
        # Kept until the process ends: collecting it would discard what it has yet to deliver.
        self.publisher = publisher
        gc.freeze()  # A full collection would hold up a trigger, a pulse or a frame.
        gc.set_threshold(_USUAL_GC_THRESHOLD)
        self.send(Loaded(publisher.ports if publisher else None, trigger_port))
        while meanwhile and self._inbox.empty():
            meanwhile()
            time.sleep(_MEANWHILE_S)
        wiring = self.receive(None)
        if not isinstance(wiring, Wiring):
            sys.exit(1)
        self._log.open(Path(wiring.folder))
        return wiring


def main() -> None:
    """Load the module of the role in the arguments, and call its ``run`` with the supervisor's job."""
    if sys.platform == "linux":
        import ctypes

        # A child that was frozen has to wake to see that the supervisor has died.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGCONT), 0, 0, 0)
    role = cast(Role, sys.argv[1])
    log = TrialLogHandler(role)
    logging.getLogger().addHandler(log)  # Libraries' warnings too, such as bleak's and asyncio's.
    logging.getLogger("gaitlive").setLevel(logging.DEBUG)
    link = SupervisorLink(log)
    try:
        module = import_module(f"gaitlive.live.roles.{role}")
        if isinstance(job := link.receive(None), Job):
            module.run(job, link)
    except Exception as error:
        cause = explain(error)
        log.flush()  # The supervisor kills a child that is lost.
        link.send(Lost(role, cause))
    else:
        while link.publisher and not link.orphaned.wait(_REPEAT_S):
            link.publisher.repeat_last()
    link.orphaned.wait()  # Or Quit ends the process.
    log.flush()
    shut_down(linger_s=ORPHAN_S / 2)
    os._exit(0)
