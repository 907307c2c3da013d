"""A receiver that notes all that is done to it, so that `replay` can do the same again."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_args

from gaitlive.check import capture
from gaitlive.drivers.sensors.codec import Codec, Dialogue
from gaitlive.drivers.sensors.receiver import Receiver
from gaitlive.stream.clock import Row


class TappedReceiver(Receiver):
    """Gives ``note`` the events of the sensor that has this ``number``, at the times of ``now_s``.

    Bytes alone would not do: a codec may need its dialogues' answers, such as a calibration, to read them.
    """

    def __init__(
        self,
        codec: Codec[Any],
        number: int,
        note: Callable[[capture.Event], None],
        now_s: Callable[[], float],
    ) -> None:
        self._number, self._now_s = number, now_s
        self._note: Callable[[capture.Event], None] = lambda _: None
        self._was_configuring = False
        super().__init__(codec)
        self._note = note

    def connect(self, codec: Codec[Any]) -> None:
        self._note(capture.Connect(self._now_s(), self._number))
        for name in get_args(capture.DialogueName):
            setattr(codec, name, partial(self._tapped, name, getattr(codec, name)))
        self._was_configuring = False
        super().connect(codec)

    def take(self, data: bytes, channel: str, arrival_s: float) -> None:
        if self.configuring != self._was_configuring:
            self._was_configuring = self.configuring
            self._note(capture.Configuring(arrival_s, self._number, self.configuring))
        self._note(capture.Bytes(arrival_s, self._number, data.hex(), channel))
        super().take(data, channel, arrival_s)

    def release(self) -> list[Row]:
        self._note(capture.Release(self._now_s(), self._number))
        return super().release()

    def disconnect(self) -> list[Row]:
        self._note(capture.Disconnect(self._now_s(), self._number))
        return super().disconnect()

    def _tapped(self, name: capture.DialogueName, begin: Callable[[], Dialogue]) -> Dialogue:
        self._note(capture.Begin(self._now_s(), self._number, name))
        dialogue, answer = begin(), None
        while True:
            step, given = None, None if answer is None else answer.hex()
            try:
                step = dialogue.send(answer)
            except StopIteration:
                return
            finally:
                self._note(capture.Step(self._now_s(), self._number, given, step and repr(step)))
            answer = yield step
