"""The steps of a finished test, from vertical acceleration, which reads alike all over the trunk."""

import numpy as np

from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array
from gaitlive.online.trunk.activity import ActivityClassifier
from gaitlive.online.trunk.attitude import Attitude
from gaitlive.online.trunk.network import shipped_parameters
from gaitlive.online.trunk.steps import Step, StepDetector
from gaitlive.online.tug.signals import Indices, blurred, frames_in, peaks
from gaitlive.online.tug.track import Span

_STEP_RANGE_S = (0.28, 1.5)
_LEAST_JOLT_M_S2 = 0.04
_LEAST_SHARE = 0.2  # of a firm step's jolt
_LEAST_SPACING = 0.58  # of the usual step
_CONTEXT_S = 3.0  # that the step network sees before the time in question
_MIN_WALKING_EVIDENCE = 1.0  # two steps on different sides, where a clear one has a probability of about 0.6


def candidate_steps(span: Span, from_s: float, to_s: float) -> list[Step]:
    """Return the step network's candidates between two times, up to the span's last frame."""
    frames = np.ascontiguousarray(span.between(from_s - _CONTEXT_S, to_s + 1).frames)
    detector = StepDetector(shipped_parameters())
    steps = detector.process(frames, Attitude().process(frames)) + detector.flush(to_s)
    return [step for step in steps if from_s < step.contact_s < to_s]


def is_walking(span: Span, from_s: float, to_s: float) -> bool:
    """Return whether both feet stepped between two times. One jolt may be that of meeting the seat."""
    best = [0.0, 0.0]
    for step in candidate_steps(span, from_s, to_s):
        is_left = step.left_probability > 0.5
        best[is_left] = max(best[is_left], step.probability)
    return sum(best) >= _MIN_WALKING_EVIDENCE


def is_on_stairs(span: Span, contacts: Indices) -> bool:
    """Return whether the lower back's classifier takes half or more of these strides for stairs."""
    classifier = ActivityClassifier()
    strides = (span.attitudes[a:b].copy() for a, b in zip(contacts, contacts[2:], strict=False))
    return 2 * sum(classifier.classify(stride) == "stairs" for stride in strides) >= len(contacts) - 2


def _likeness(acc_m_s2: Array, lags: int) -> Array:
    x = blurred(acc_m_s2, 0.06) - blurred(acc_m_s2, 0.5)
    x = np.sign(x) * np.sqrt(np.abs(x))  # The soft steps of a weak leg count too.
    sums = np.fft.irfft(np.abs(np.fft.rfft(x, 1 << (len(x) + lags).bit_length())) ** 2)
    return np.asarray(sums / max(sums[0], 1e-12))


def _usual_step(vertical_m_s2: Array, sideways_m_s2: Array) -> int:
    """In frames. A limp's bounce may repeat only every second step, but so does anyone's sway."""
    lags = np.arange(*map(frames_in, _STEP_RANGE_S))
    bounce, sway = (_likeness(x, 2 * int(lags[-1])) for x in (vertical_m_s2, sideways_m_s2))
    scores = bounce[lags] + bounce[2 * lags] + 0.5 * (sway[2 * lags] - sway[lags])
    candidates = peaks(scores)
    if not len(candidates):
        return int(lags[scores.argmax()])
    return int(lags[candidates[np.argmax(scores[candidates] > 0.6 * scores[candidates].max())]])


def sideways_axis(level_m_s2: Array, contacts: Indices) -> Array:
    """The level direction in which each step mirrors the last, where forward it repeats it."""
    step = round(float(np.median(np.diff(contacts))))
    walking = np.column_stack([blurred(x, 0.04) for x in level_m_s2[contacts[0] : contacts[-1]].T])
    repeats = (walking[step:] - walking.mean(axis=0)).T @ walking[:-step]
    return np.asarray(np.linalg.eigh(repeats + repeats.T)[1][:, 0])


def find_contacts(vertical_m_s2: Array, sideways_m_s2: Array) -> Indices:
    """The frames of the initial contacts: where acceleration climbs fastest towards each step's peak."""
    step = _usual_step(vertical_m_s2, sideways_m_s2)
    step_s = step * FRAME_S
    smooth = blurred(vertical_m_s2, 0.13 * step_s)
    jolts = smooth - blurred(vertical_m_s2, 0.5 * step_s)
    found = peaks(jolts)
    found = found[jolts[found] > _LEAST_JOLT_M_S2]
    if not len(found):
        return found
    least = _LEAST_SHARE * np.quantile(jolts[found], 0.75)
    lifting = smooth[found] - smooth.mean() > least / 2  # The end of a rise's braking is no step.
    found = found[lifting & (jolts[found] > least)]
    kept, free, reach = list[int](), np.ones(len(jolts), bool), int(_LEAST_SPACING * step)
    for at in found[np.argsort(-jolts[found], kind="stable")].tolist():
        if free[at]:
            kept.append(at)
            free[max(at - reach, 0) : at + reach + 1] = False
    slope = np.gradient(blurred(vertical_m_s2, 0.03))
    spans = [(max(at - step // 3, 0), at + 1) for at in sorted(kept)]
    return np.array([first + slope[first:last].argmax() for first, last in spans], np.intp)
