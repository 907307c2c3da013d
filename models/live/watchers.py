"""The flags of one ``[[model]]`` block, moved by strides or by a test's result."""

from collections.abc import Collection
from functools import partial
from typing import Any

from msgspec.structs import asdict

from gaitlive.domain.strides import exclusion_reason
from gaitlive.models.ifra.scale import Scale
from gaitlive.models.live.inputs import (
    NEEDS,
    STRIDE_KINDS,
    TESTS,
    as_label,
    best_worn,
    fingerprint,
    stride_fingerprint,
    taken_back,
)
from gaitlive.models.live.learner import Learner
from gaitlive.models.live.predictor import Predictor, Trained, explain
from gaitlive.models.live.vote import UNKNOWN, MajorityVote, Signal
from gaitlive.models.settings import FlagSettings
from gaitlive.models.store.model import Prediction, Values
from gaitlive.models.wording import listed, sentence
from gaitlive.stream.messages import Entry, Label, Message, Stride, Summary, TugTest
from gaitlive.stream.sites import SIDES, Side, kind_of


class Watcher:
    """What the stage asks of each block."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.scale: Scale | None = None
        self.signals: dict[Side | None, Signal] = {}
        self.votes: dict[Side | None, MajorityVote] = {}

    def start(self, time_s: float, given: Values) -> list[Message]:
        """The first flags. ``given`` holds the participant's details and the entries."""
        raise NotImplementedError

    def process(self, message: Message, given: Values) -> list[Message]:
        raise NotImplementedError

    def withdraw(self, site: str, time_s: float) -> list[Message]:
        """Forget what rested on a faulty sensor, and return the flags that change."""
        return [flag for vote in self.votes.values() for flag in vote.withdraw(site, time_s)]

    def save(self, time_s: float) -> None:
        """Keep on disk whatever has to outlast the trial."""

    def summary(self) -> dict[str, Any]:
        return {"flags": {side or "person": signal.summary() for side, signal in self.signals.items()}}

    def _announce(self, time_s: float, reason: str, *, pending: bool) -> list[Message]:
        signals = self.signals.values()
        return [flag for signal in signals for flag in signal.send(time_s, UNKNOWN, reason, pending=pending)]


class _ModelWatcher(Watcher):
    def __init__(self, name: str, predictor: Predictor, sides: Collection[Side | None]) -> None:
        super().__init__(name)
        self._predictor = predictor
        self._learner = predictor if isinstance(predictor, Learner) else None
        self.signals = {side: Signal(name, side, lambda: predictor.simulated) for side in sides}
        self._lacking = ""
        """The sensor that it needs, as a sentence, if the trial has none."""

    def start(self, time_s: float, given: Values) -> list[Message]:
        if isinstance(self._predictor, Trained) and (objection := self._predictor.objection(given)):
            return [flag for signal in self.signals.values() for flag in signal.refuse(time_s, objection)]
        waiting = f"Waiting for {NEEDS[self._predictor.study]}."
        return self._announce(time_s, self._lacking or waiting, pending=not self._lacking)

    def save(self, time_s: float) -> None:
        if self._learner:
            self._learner.save(time_s)

    def summary(self) -> dict[str, Any]:
        model = self._predictor
        return {"study": model.study, "simulated": model.simulated, **model.summary(), **super().summary()}

    def _heed(self, message: Message) -> None:
        """Pass what the user says on to a model that learns."""
        if not (learner := self._learner):
            return
        if isinstance(message, Label) and learner.grades:
            learner.label(message.side, message.level)
        elif isinstance(message, Entry):
            if not learner.grades and message.name == learner.target:
                learner.label(None, as_label(message.value))
            elif learner.grades and (side := taken_back(message.name, message.value)):
                learner.take_back(side)


class StrideWatcher(_ModelWatcher):
    """A model of foot elevation, for each foot, or of treadmill walking."""

    def __init__(
        self, name: str, predictor: Predictor, sites: Collection[str], settings: FlagSettings
    ) -> None:
        self._kind = best_worn(sites, STRIDE_KINDS[predictor.study])
        feet = [side for side in SIDES if f"{side}_foot" in sites]
        super().__init__(name, predictor, feet if self._kind == "foot" else [None])
        self._min_quality = settings.min_quality
        explanation = partial(explain, predictor)
        self.votes = {
            side: MajorityVote(signal, settings, explanation) for side, signal in self.signals.items()
        }
        if self._kind is None:
            self._lacking = f"This model needs {NEEDS[predictor.study]}, and the trial has no such sensor."

    def process(self, message: Message, given: Values) -> list[Message]:
        self._heed(message)
        if not isinstance(message, Stride) or kind_of(message.site) != self._kind:
            return []
        fields = asdict(message)
        if self._learner and not exclusion_reason(message, 0.0):
            self._learner.identify(stride_fingerprint(fields))
        if exclusion_reason(message, self._min_quality):
            return []
        side, values = message.side if self._kind == "foot" else None, {**given, **fields}
        answer = self._predictor.predict(values)
        out = self.votes[side].count(message, values, answer)
        if self._learner:
            self._learner.learn(side, values, answer)
        return out


class ResultWatcher(_ModelWatcher):
    """A model of a test. It answers each new result, and again when an entry changes its inputs."""

    def __init__(self, name: str, predictor: Predictor) -> None:
        super().__init__(name, predictor, [None])
        self.scale = predictor.scale if isinstance(predictor, Trained) else None
        self._result: dict[str, Any] | None = None

    def process(self, message: Message, given: Values) -> list[Message]:
        self._heed(message)
        if self._learner and isinstance(message, TugTest):
            turns = (value for name, value in message.features.items() if "Angular Velocity" in name)
            self._learner.identify(fingerprint(message.start_s, message.end_s, *turns))
        if isinstance(message, Summary) and message.key == TESTS[self._predictor.study]:
            if message.content == self._result:
                return []
            self._result = message.content
        elif not isinstance(message, Entry):
            return []
        if self._result is None:
            return self.start(message.time_s, given)
        features = self._result.get("features") or {}
        values = {**given, **{name: value for name, value in features.items() if value is not None}}
        answer, why = self._predictor.predict(values), self._result.get("reason")
        if self._learner:
            self._learner.learn(None, values, answer)
        if answer.value is not None:
            return self._answer(message.time_s, values, answer)
        if why and not answer.outside:
            answer = Prediction(missing=answer.missing, reason=f"{sentence(why)} {sentence(answer.reason)}")
        return self.signals[None].refuse(message.time_s, answer)

    def _answer(self, time_s: float, values: Values, answer: Prediction) -> list[Message]:
        level = answer.value if isinstance(answer.value, str) else None
        reason, grounds = explain(self._predictor, level, [(values, answer)])
        if answer.missing:
            reason = f"No value for {listed(answer.missing)}. {reason}"
        if level is None and isinstance(self._predictor, Trained):
            model, score = self._predictor.model, f"{answer.value:.1f}"
            level, head = answer.band or score, f"Score {score}"
            if answer.interval:
                low, high = answer.interval
                head += f" ({model.coverage:.0%} interval {low:.1f} to {high:.1f})"
            if answer.band:
                head += f": {answer.band} fall risk"
                if len(ends := dict.fromkeys(map(model.band_of, answer.interval or ()))) > 1:
                    head += f", though the interval runs from {' to '.join(map(str, ends))}"
            reason = f"{head}. {reason}"
            grounds |= {"score": answer.value, "interval": answer.interval and list(answer.interval)}
        return self.signals[None].send(time_s, str(level), reason, grounds)
