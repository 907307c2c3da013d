"""When a trial was paused. Recording goes on then, but its strides do not count."""

from collections import deque
from math import inf

from msgspec.structs import replace

from gaitlive.stream.messages import Entry, Message, Stride

PAUSED = "paused"
"""The name of the entry that holds during a pause, and why a stride of that time is invalid."""

_KEPT = 100


class Pauses:
    """Marks strides. A stride's mark is final once every entry up to its detection has been seen.

    Examples
    --------
    >>> pauses = Pauses()
    >>> _ = pauses.mark(Entry(5.0, PAUSED, "yes"))
    >>> [pauses.mark(Stride("left_foot", "left", end_s, end_s - 0.4, end_s)).invalid for end_s in (4.0, 6.0)]
    ['', 'paused']
    """

    def __init__(self) -> None:
        self._spans_s: deque[tuple[float, float]] = deque(maxlen=_KEPT)

    def mark(self, message: Message) -> Message:
        """Note an entry. Return the message, as invalid if it is a stride that overlaps a pause."""
        if isinstance(message, Entry) and message.name == PAUSED:
            self._switch(message.time_s, on=message.value is not None)
        elif isinstance(message, Stride) and self._spans_s and not message.invalid:
            end_s = message.initial_contact_s
            start_s = next(at_s for at_s in (message.start_s, message.toe_off_s, end_s) if at_s is not None)
            if any(from_s < end_s and start_s < until_s for from_s, until_s in self._spans_s):
                return replace(message, invalid=PAUSED)
        return message

    def _switch(self, time_s: float, *, on: bool) -> None:
        was_on = bool(self._spans_s) and self._spans_s[-1][1] == inf
        if on and not was_on:
            self._spans_s.append((time_s, inf))
        elif was_on and not on:
            self._spans_s[-1] = self._spans_s[-1][0], time_s
