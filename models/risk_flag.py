"""The fall-risk flag, which a fall, a Timed Up and Go or the gait screen sets, in that order."""

from typing import Any

from msgspec.structs import replace

from gaitlive.domain.evidence import OUR_LIMIT
from gaitlive.domain.falls import Falls
from gaitlive.models.fall_risk import FallRisk
from gaitlive.models.flag import Record
from gaitlive.models.ifra.repetitions import Repetitions
from gaitlive.stream.messages import Evidence, Flag, Message


class RiskFlag:
    """Passes on the flags of the source that has the say. The others go on unseen.

    Parameters
    ----------
    tests
        The Timed Up and Go tests, or None if they may not set the flag.
    """

    def __init__(self, screen: FallRisk, tests: Repetitions | None) -> None:
        self.falls = Falls()
        self._screen, self._tests = screen, tests
        self._beneath: Flag | None = None
        """What the flag would be but for a fall."""
        self._fallen: Record | None = None

    def from_screen(self, messages: list[Message]) -> list[Message]:
        """Return the messages, less any fall-risk flags that are overruled."""
        return self._filter(messages, heeded=self._tested is None)

    def from_tests(self, messages: list[Message]) -> list[Message]:
        """Return the messages, less any fall-risk flags that are overruled."""
        return self._filter(messages, heeded=self._tests is not None)

    def follow_falls(self, time_s: float) -> list[Message]:
        """Return the flag that is due, now that a fall has been detected or dismissed."""
        if count := len(self.falls.standing):
            what = "A fall was" if count == 1 else f"{count} falls were"
            reason = f"{what} detected in this trial. That overrules every test, unless it is dismissed."
            self._fallen = self._fallen or Record(FallRisk.levels)
            evidence = (Evidence("falls", count, 0, OUR_LIMIT, abnormal=True),)
            return [self._fallen.note(Flag(time_s, FallRisk.name, None, "high", reason, evidence))]
        fallen, self._fallen = self._fallen, None
        return [replace(self._beneath, time_s=time_s)] if fallen and self._beneath else []

    def summary(self) -> dict[str, Any]:
        """Return the content of the summary ``fall_risk``. A dismissed fall leaves no trace in it."""
        screen, record = self._screen.summary(), self._fallen or self._tested
        if record is None:
            return screen | {"set_by": "gait_screen"}
        return record.summary() | {"gait_screen": screen, "set_by": "fall" if self._fallen else "tug"}

    @property
    def _tested(self) -> Record | None:
        return self._tests.record if self._tests else None

    def _filter(self, messages: list[Message], *, heeded: bool) -> list[Message]:
        out: list[Message] = []
        for message in messages:
            if not (isinstance(message, Flag) and message.flag == FallRisk.name):
                out.append(message)
            elif heeded:
                self._beneath = message
                if not self._fallen:
                    out.append(message)
        return out
