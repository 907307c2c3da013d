"""From candidate steps to walking bouts, with their contacts and strides."""

import math
from collections import deque
from typing import Any, NamedTuple

from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array
from gaitlive.online.stride_rules import FIRST_SWING, TURNING_DEG
from gaitlive.online.trunk import attitude
from gaitlive.online.trunk.activity import ActivityClassifier
from gaitlive.online.trunk.lengths import stride_length_m
from gaitlive.online.trunk.steps import DELAY_S, MAX_STEP_S, Step
from gaitlive.stream.messages import Bout, Event, Message, Notice, Participant, Stride
from gaitlive.stream.sites import Side

_MIN_PAUSE_S = 1.5  # a step that takes longer than this, and than the stride before it, follows a pause
# The sum of probabilities that steps need to be reported. A clear step has about 0.6.
_EVIDENCE_TO_OPEN, _EVIDENCE_TO_RESUME = 1.6, 0.5
_MIN_PROBABILITY = 0.3  # of any step but the first of a walk. With people held out, F1 is best near this
_MIN_SIDE_PROBABILITY = 0.8
_ASSUMED_HEIGHT_M = 1.70

DAMAGE = attitude.WIDTH
"""A row of a `Contact`'s movement has the attitude's columns, and then the share that was lost or clipped."""


class Contact(NamedTuple):
    step: Step
    before: Array
    """The trunk's movement up to the contact, for as long as the longest stride."""

    @property
    def time_s(self) -> float:
        return self.step.contact_s

    @property
    def side(self) -> Side:
        return "left" if self.step.left_probability > 0.5 else "right"


def _reconsidered(contact: Contact) -> list[Contact]:
    """What remains of a held step when the next is on the same side.

    The side of a faint first step is often wrong. It is then taken for the other foot's, but as no evidence.
    """
    if contact.step.probability >= _EVIDENCE_TO_RESUME:
        return []
    left = 0.4 if contact.side == "left" else 0.6
    return [contact._replace(step=contact.step._replace(probability=0.0, left_probability=left))]


class Bouts:
    """Holds a walk's first steps until there are enough to be sure of it, and reports the rest at once."""

    def __init__(self, site: str, participant: Participant) -> None:
        self._site, self._height_m = site, participant.height_m
        self._classifier = ActivityClassifier()
        self._held: list[Contact] = []
        self._contacts: deque[Contact] = deque(maxlen=3)  # the latest, since any pause
        self._heard_s = math.inf  # the last step, held or not
        self._start_s, self._end_s, self._steps = 0.0, 0.0, 0
        self._strides, self._strides_s, self._strides_m = 0, 0.0, 0.0
        self._height_told = bool(participant.height_m)

    @property
    def over_at_s(self) -> float:
        """When the steps so far are known to have no successor."""
        return self._heard_s + MAX_STEP_S + DELAY_S

    def add(self, contact: Contact) -> list[Message]:
        known_at_s, contacts = contact.step.known_at_s, self._contacts
        if contact.step.probability < _MIN_PROBABILITY and (self._steps or self._held):
            return []
        step_s = contact.time_s - (self._end_s if self._steps else self._heard_s)
        out = self.close(known_at_s) if step_s > MAX_STEP_S else []
        if len(contacts) == 3 and step_s > max(contacts[-1].time_s - contacts[0].time_s, _MIN_PAUSE_S):
            contacts.clear()
        self._heard_s = contact.time_s
        if self._held and self._held[-1].side == contact.side:
            self._held = _reconsidered(self._held[-1])
        self._held.append(contact)
        needed = 0.0 if contacts else _EVIDENCE_TO_RESUME if self._steps else _EVIDENCE_TO_OPEN
        if sum(held.step.probability for held in self._held) < needed:
            return out
        held, self._held = self._held, []
        if not self._steps:
            self._start_s = held[0].time_s
            out += self._height_notice(known_at_s)
        return out + [message for each in held for message in self._report(each, known_at_s)]

    def close(self, known_at_s: float) -> list[Message]:
        """End the bout under way, if there is one."""
        count, total_s, total_m, steps = self._strides, self._strides_s, self._strides_m, self._steps
        self._held, self._heard_s, self._steps = [], math.inf, 0
        self._strides, self._strides_s, self._strides_m = 0, 0.0, 0.0
        self._contacts.clear()
        means = (120 * count / total_s, total_m / (2 * count), total_m / total_s) if count else ()
        return [Bout(known_at_s, self._start_s, self._end_s, steps, *means)] if steps else []

    def _height_notice(self, known_at_s: float) -> list[Message]:
        if self._height_told:
            return []
        self._height_told = True
        text = (
            f"The participant's height is not given, so lengths and speeds from {self._site} assume "
            f"{_ASSUMED_HEIGHT_M:.2f} m. They are 3% off for each 10 cm of difference. Give height_m."
        )
        return [Notice(known_at_s, self._site, "warning", "height_assumed", text)]

    def _report(self, contact: Contact, known_at_s: float) -> list[Message]:
        values, left = self._measure(contact), contact.step.left_probability
        if max(left, 1 - left) < _MIN_SIDE_PROBABILITY:
            values["invalid"] = "side uncertain"
        self._contacts.append(contact)
        self._end_s, self._steps = contact.time_s, self._steps + 1
        return [
            Event(self._site, contact.side, known_at_s, "initial_contact", contact.time_s),
            Stride(self._site, contact.side, known_at_s, None, contact.time_s, **values),
        ]

    def _measure(self, end: Contact) -> dict[str, Any]:
        """The fields of the stride that ends at this contact."""
        if len(self._contacts) < 2:
            self._classifier.reset()
            return {"reason": FIRST_SWING}
        start, middle = self._contacts[-2], self._contacts[-1]
        stride_s = end.time_s - start.time_s
        stride = end.before[-round(stride_s / FRAME_S) :]
        means = stride.mean(axis=0).tolist()
        turn_deg = math.degrees(means[attitude.YAW_RATE] * stride_s)
        values: dict[str, Any] = {
            "turn_deg": turn_deg,
            "turning": abs(turn_deg) > TURNING_DEG,
            "quality": round(1 - means[DAMAGE], 3),
        }
        if not start.side == end.side != middle.side:
            return values | {"reason": "the sides do not alternate: a step was missed or was none"}
        values |= {"start_s": start.time_s, "stride_time_s": stride_s, "cadence_steps_min": 120 / stride_s}
        if (activity := self._classifier.classify(stride)) != "walking":
            return values | {"activity": activity, "reason": "lengths are known only for level walking"}
        length_m = stride_length_m(
            stride[:, attitude.VERTICAL_ACC].copy(), self._height_m or _ASSUMED_HEIGHT_M
        )
        self._strides += 1
        self._strides_s += stride_s
        self._strides_m += length_m
        return values | {
            "step_length_m": length_m * (end.time_s - middle.time_s) / stride_s,
            "stride_length_m": length_m,
            "speed_m_s": length_m / stride_s,
        }
