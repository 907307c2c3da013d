"""`check_processor` fails a processor for each part of the contract that it breaks, and names that part."""

from collections import deque

import pytest

import gaitlive
from gaitlive.checks import CheckError
from gaitlive.stream.messages import End, Flag, Samples, Stride, Tick


class Sound:
    def __init__(self):
        self.times_s = deque(maxlen=100)

    def process(self, message):
        if not isinstance(message, Stride):
            return self.otherwise(message)
        self.times_s.append(message.known_at_s)
        return [Flag(self.date_s(message), "pace", message.side, "even", self.reason())]

    def otherwise(self, message):
        return []

    def date_s(self, stride):
        return stride.known_at_s

    def reason(self):
        return f"{len(self.times_s)} strides"


class ForgetsAtTicks(Sound):
    def otherwise(self, message):
        if isinstance(message, Tick):
            self.times_s.clear()
        return []


class SharesState(Sound):
    last = None

    def reason(self):
        SharesState.last, before = self.times_s[-1], SharesState.last
        return f"after {before}"


class DatesAhead(Sound):
    def date_s(self, stride):
        return stride.known_at_s + 1


class UsesHindsight(Sound):
    def otherwise(self, message):
        judged = isinstance(message, End) and self.times_s
        return [Flag(self.times_s[0], "best", None, "here", "")] if judged else []


class NeedsStrides(Sound):
    def otherwise(self, message):
        return [Flag(message.time_s, "last", None, str(self.times_s[-1]), "")] * isinstance(message, End)


class Hoards(Sound):
    def __init__(self):
        self.times_s = []


class HoardsInItsClass(Sound):
    kept = deque()  # noqa: RUF012

    def reason(self):
        self.kept.append(self.times_s[-1])
        return ""


class ReturnsNone(Sound):
    def otherwise(self, message):
        return None


@pytest.mark.parametrize("processor", [Sound, Sound(), lambda: Sound()])
def test_a_sound_processor_passes(processor):
    gaitlive.checks.check_processor(processor)


@pytest.mark.parametrize(
    ("processor", "part"),
    [
        (ForgetsAtTicks, "Chunking"),
        (SharesState, "Chunking.*a new one"),
        (DatesAhead, "Causality"),
        (UsesHindsight, "Causality"),
        (NeedsStrides, "Empty input"),
        (Hoards, "Bounded memory"),
        (HoardsInItsClass, "Bounded memory"),
        (ReturnsNone, "Output"),
    ],
)
def test_a_breach_is_named(processor, part):
    with pytest.raises(CheckError, match=f"^{part}"):
        gaitlive.checks.check_processor(processor)


def test_samples_are_cut_and_silence_is_warned_of():
    class MeansEachChunk:
        def process(self, message):
            full = isinstance(message, Samples) and message.data
            return [Flag(message.known_at_s, "load", None, str(message.rows.mean()), "")] if full else []

    samples = [Samples.of("left_insole", [(n / 100, n) for n in range(300)])]
    with pytest.raises(CheckError, match=r"^Chunking"):
        gaitlive.checks.check_processor(MeansEachChunk, samples)
    with pytest.warns(UserWarning, match="emitted nothing"):
        gaitlive.checks.check_processor(Sound, samples)
