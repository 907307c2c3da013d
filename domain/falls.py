"""A trial's falls, and which of them the therapist has dismissed."""

from typing import Any

from gaitlive.stream.entries import FALL_DISMISSED
from gaitlive.stream.messages import Entry, Incident, Message

MAX_TIME_ERROR_S = 2.0
"""How far the time in a dismissal may be from its fall's. Two falls are further apart than twice this."""


class Falls:
    """Follows ``Incident``s, and the entries that dismiss a fall by giving its time.

    Examples
    --------
    >>> falls = Falls()
    >>> falls.add(Incident(23.2, "lower_back", "fall", 21.2)), len(falls.standing)
    (True, 1)
    >>> falls.add(Entry(30.0, FALL_DISMISSED, 21.0)), falls.standing
    (True, [])
    """

    def __init__(self) -> None:
        self.detected: list[Incident] = []
        self._dismissed_s: list[float] = []

    @property
    def standing(self) -> list[Incident]:
        """The falls that have not been dismissed, oldest first."""
        return [fall for fall in self.detected if not self.is_dismissed(fall)]

    def add(self, message: Message) -> bool:
        """Take any message, and return whether it is about falls. An empty entry undoes a dismissal."""
        if isinstance(message, Incident) and message.kind == "fall":
            if message not in self.detected:
                self.detected.append(message)
            return True
        if not (isinstance(message, Entry) and message.name == FALL_DISMISSED):
            return False
        if message.value is None:
            del self._dismissed_s[-1:]
        elif not isinstance(message.value, str) and message.value not in self._dismissed_s:
            self._dismissed_s.append(message.value)
        return True

    def is_dismissed(self, fall: Incident) -> bool:
        """Return whether the therapist has said that this was no fall."""
        return any(abs(time_s - fall.happened_at_s) <= MAX_TIME_ERROR_S for time_s in self._dismissed_s)

    def summary(self) -> list[dict[str, Any]]:
        """Return the content of the summary ``falls``."""
        return [
            {
                "time_s": fall.happened_at_s,
                "detected_at_s": fall.time_s,
                "site": fall.site,
                "dismissed": self.is_dismissed(fall),
            }
            for fall in self.detected
        ]
