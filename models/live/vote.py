"""A model's flag, and the vote over recent strides that moves it."""

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Any

from gaitlive.domain.evidence import flag_state
from gaitlive.domain.strides import SENSOR_FAULT
from gaitlive.models.flag import HOLD_STRIDES, REFRESH_S
from gaitlive.models.settings import FlagSettings
from gaitlive.models.store.model import Prediction, Values
from gaitlive.models.wording import sentence
from gaitlive.stream.messages import Flag, Message, Stride
from gaitlive.stream.sites import Side

UNKNOWN = "unknown"
SIMULATED = "SIMULATED model, not for clinical use."

Grounds = dict[str, Any]
"""What a flag rests on, for the summary."""
Vote = tuple[Values, Prediction]


class Signal:
    """One flag. Every message goes through here, so that none of a simulated model's is unmarked."""

    def __init__(self, name: str, side: Side | None, is_simulated: Callable[[], bool]) -> None:
        self.sent = Flag(-math.inf, name, side, UNKNOWN, "")
        self._is_simulated = is_simulated
        self._record: dict[str, Grounds | None] = {"final": None, "last_known": None}

    def send(
        self, time_s: float, level: str, reason: str, grounds: Grounds | None = None, *, pending: bool = False
    ) -> list[Message]:
        """The flag, unless it would say the same again."""
        reason = f"{SIMULATED} {reason}" if self._is_simulated() else reason
        if (level, reason) == (self.sent.level, self.sent.reason):
            return []
        self.sent = Flag(time_s, self.sent.flag, self.sent.side, level, reason, pending=pending)
        self._record["final"] = flag_state(self.sent) | (grounds or {})
        if level != UNKNOWN:
            self._record["last_known"] = self._record["final"]
        return [self.sent]

    def withdraw(self, time_s: float) -> list[Message]:
        """Turn unknown, with no last known level."""
        self._record["last_known"] = None
        return self.send(time_s, UNKNOWN, f"No usable strides: {SENSOR_FAULT}.")

    def refuse(self, time_s: float, answer: Prediction) -> list[Message]:
        grounds = {"missing": list(answer.missing), "outside": list(answer.outside)}
        return self.send(time_s, UNKNOWN, sentence(answer.reason), grounds)

    def summary(self) -> dict[str, Grounds | None]:
        return dict(self._record)


class MajorityVote:
    """The commonest answer for the last strides, while most of them get one."""

    def __init__(
        self,
        signal: Signal,
        settings: FlagSettings,
        explain: Callable[[str, Sequence[Vote]], tuple[str, Grounds]],
    ) -> None:
        self.signal = signal
        self.stale_at_s = math.inf
        self._settings, self._explain = settings, explain
        self._window: deque[Vote] = deque(maxlen=settings.window_strides * (1 if signal.sent.side else 2))
        self._dissent, self._lifetime_s = 0, settings.stale_s
        self._gist: object = None
        self._sites: set[str] = set()

    def count(self, stride: Stride, values: Values, answer: Prediction) -> list[Message]:
        time_s = stride.detected_at_s
        self._window.append((values, answer))
        self._sites.add(stride.site)
        self._lifetime_s = self._settings.lifetime_s(stride.stride_time_s)
        # Just after the other flags go stale, so that their order does not depend on the ticks.
        self.stale_at_s = math.nextafter(time_s + self._lifetime_s, math.inf)
        if len(self._window) < self._settings.min_strides:
            return []
        votes = Counter(str(each.value) for _, each in self._window if each.value is not None)
        level, refusal = self._outcome(votes)
        sent = self.signal.sent
        self._dissent = (self._dissent + 1) * (level != sent.level)
        if sent.level != UNKNOWN and 0 < self._dissent < HOLD_STRIDES:
            return []
        gist = (
            (refusal.missing, refusal.outside or refusal.reason)
            if refusal
            else (
                level,
                round(4 * votes[level] / len(self._window)),
                len(self._window) == self._window.maxlen,
            )
        )
        if level == sent.level and (gist == self._gist or (self._gist and time_s < sent.time_s + REFRESH_S)):
            return []
        self._dissent, self._gist = 0, gist
        if refusal:
            return self.signal.refuse(time_s, refusal)
        text, grounds = self._explain(level, [each for each in self._window if each[1].value is not None])
        counts = [f"{count} {name}" for name, count in votes.most_common()]
        counts += [f"{left} {UNKNOWN}"] if (left := len(self._window) - votes.total()) else []
        reason = f"Last {len(self._window)} strides: {', '.join(counts)}. {text}"
        return self.signal.send(time_s, level, reason, {"votes": dict(votes), **grounds})

    def expire(self) -> list[Message]:
        """Forget the window, now that ``stale_at_s`` has passed."""
        time_s, self.stale_at_s, self._gist = self.stale_at_s, math.inf, None
        self._window.clear()
        if self.signal.sent.level == UNKNOWN:
            return []
        return self.signal.send(time_s, UNKNOWN, f"No usable strides for {self._lifetime_s:.0f} s.")

    def withdraw(self, site: str, time_s: float) -> list[Message]:
        """Forget every answer, if any rested on this faulty sensor."""
        if site not in self._sites:
            return []
        self._sites.clear()
        self._window.clear()
        self.stale_at_s, self._gist = math.inf, None
        return self.signal.withdraw(time_s)

    def _outcome(self, votes: Counter[str]) -> tuple[str, Prediction | None]:
        if 2 * votes.total() <= len(self._window):
            return UNKNOWN, next(each for _, each in reversed(self._window) if each.value is None)
        leaders = [name for name, count in votes.items() if count == max(votes.values())]
        if self.signal.sent.level in leaders:
            return self.signal.sent.level, None
        if len(leaders) > 1:
            return UNKNOWN, Prediction(
                reason=f"the strides are split between {' and '.join(sorted(leaders))}"
            )
        return leaders[0], None
