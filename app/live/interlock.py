"""The stimulation interlock: the stimulator stays armed only while a stop key works."""

import threading
import time
from collections.abc import Callable

from gaitlive.live.control import Beat, Control, Stop
from gaitlive.runtime.stopping import StopRequest

_ROUND_S = 0.02
_ROUNDS_A_BEAT = 5
_UNATTENDED_S = 1.0
"""If the main thread is away for this long, so is the terminal's stop key."""
_HUNG_S = 2.0


class Interlock:
    """Sends the stimulator heartbeats from a thread, and stops it as soon as the trial is to stop.

    ``give_up`` is called with the cause if the stimulator no longer returns them.
    """

    def __init__(
        self, tell: Callable[[Control], None], stop: StopRequest, give_up: Callable[[str], None]
    ) -> None:
        self._tell, self._stop, self._give_up = tell, stop, give_up
        self._attended_s = time.monotonic()
        self._unanswered = 0
        self._closed = threading.Event()

    def start(self) -> None:
        self.attend()
        threading.Thread(target=self._run, daemon=True).start()

    def attend(self) -> None:
        """Say that the main thread is still at work."""
        self._attended_s = time.monotonic()

    def answered(self) -> None:
        self._unanswered = 0

    def close(self) -> None:
        self._closed.set()

    def _run(self) -> None:
        rounds = 0
        while not self._closed.wait(_ROUND_S):
            if self._stop.made:
                self._tell(Stop())
                return
            rounds += 1
            if rounds % _ROUNDS_A_BEAT or time.monotonic() - self._attended_s > _UNATTENDED_S:
                continue
            # Counted in beats, so that a supervisor which was itself frozen blames nobody.
            if self._unanswered * _ROUNDS_A_BEAT * _ROUND_S > _HUNG_S:
                self._give_up(f"It gave no answer for {_HUNG_S:g} s.")
                return
            self._unanswered += 1
            self._tell(Beat(time.perf_counter()))
