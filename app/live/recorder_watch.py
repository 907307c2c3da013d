"""Whether samples are being saved, as the supervisor sees it."""

from collections.abc import Callable, Iterable

from gaitlive.live.child import BUFFER_LENGTH
from gaitlive.live.control import DISK_FAILED, RECORDING_GAP
from gaitlive.stream.messages import Message, Notice

_STUCK_S = 5.0
"""A recorder that is silent for this long is announced."""


class RecorderWatch:
    """``alarm`` is told at once when they are not. ``announce`` publishes what the recorder cannot."""

    def __init__(self, alarm: Callable[[Notice], None], announce: Callable[[Notice], None]) -> None:
        self._alarm, self._announce = alarm, announce
        self._beats, self._silent_s = 0, 0.0
        self.disk_failed = False
        """Whether something could not be written at the latest attempt."""

    def hear(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, Notice) and message.code in (DISK_FAILED, RECORDING_GAP):
                if message.code == DISK_FAILED:
                    self.disk_failed = message.level == "error"
                self._alarm(message)

    def count(self, beats: int, passed_s: float) -> None:
        """Take the number of the recorder's signs of life, ``passed_s`` after the last call."""
        was_stuck = self._silent_s > _STUCK_S
        self._silent_s = self._silent_s + passed_s if beats == self._beats else 0.0
        self._beats = beats
        if was_stuck and not self._silent_s:
            text = "The recorder was held up, and is writing again."
            self._announce(Notice(0.0, None, "info", "recorder_stuck", text))
        elif not was_stuck and self._silent_s > _STUCK_S:
            text = (
                f"The recorder has written nothing for {_STUCK_S:g} s. Detection goes on. Up to "
                f"{BUFFER_LENGTH:,} messages wait in memory, and any more will be lost. Check the disk."
            )
            notice = Notice(0.0, None, "warning", "recorder_stuck", text)
            self._announce(notice)
            self._alarm(notice)
