"""One sensor's stages in a row."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from msgspec.structs import replace

from gaitlive.domain.strides import SENSOR_FAULT, faulty_site
from gaitlive.online.foot.processor import FootProcessor
from gaitlive.online.force.processor import ForceProcessor
from gaitlive.online.frames import FRAME_S, KNOWN_AT, RESTART, TIME
from gaitlive.online.imu import ImuFrontEnd, as_unmended
from gaitlive.online.intake import CLOCK_SLACK_S, Intake
from gaitlive.online.kernel import Array
from gaitlive.online.losses import LossGuard
from gaitlive.online.shank.processor import ShankProcessor
from gaitlive.online.stages import Detector
from gaitlive.online.trigger_rules import TriggerRule
from gaitlive.online.triggers import Channel
from gaitlive.online.trunk.processor import TrunkProcessor
from gaitlive.stream.messages import Bout, Message, Notice, Participant, Phase, Samples, Stride, Turn
from gaitlive.stream.sensor_faults import SUSPECT
from gaitlive.stream.sites import FEET, FORCE_SITES, SHANKS, SIDES

_MAX_HELD_BYTES = 16 << 10
_TRUNK_WAIT_S = 0.1


def _detector(site: str, participant: Participant) -> Detector | None:
    if site in FEET:
        return FootProcessor(site, participant)
    if site in SHANKS:
        return ShankProcessor(site)
    if site in FORCE_SITES:
        return ForceProcessor(site)
    return TrunkProcessor(site, participant) if site == "lower_back" else None


def _is_suspicion(message: Message) -> bool:
    return isinstance(message, Notice) and message.code == SUSPECT


class SensorProcessor:
    """Checks a site's samples, detects and triggers at once, and may keep them for the analyses.

    A chunk costs much the same whatever its size. So where no trigger follows an IMU, its samples are held
    until they complete a frame, or above the legs, where nothing is urgent, a tenth of a second.

    From the first error notice of a check or of the detector, the sensor is not trusted. Its channels are
    switched off for good, its strides are invalid, and it gives no bouts, turns or rows for the analyses.
    """

    def __init__(self, site: str, participant: Participant, rules: Iterable[TriggerRule], keep: bool) -> None:
        self._site, self._participant, self.intake = site, participant, Intake(site)
        self._imu = None if site in FORCE_SITES else ImuFrontEnd(site)
        self._detector, self._losses = _detector(site, participant), LossGuard()
        self.channels = [Channel(rule, site) for rule in rules]
        self._kept: list[Array] | None = [] if keep else None
        self._held, self._due_s = b"", -math.inf
        self._wait_s = FRAME_S if site in FEET or site in SHANKS else _TRUNK_WAIT_S
        self._distrusted_from_s, self._fault = math.inf, ""

    def take(self, samples: Samples) -> list[Message]:
        """Triggers come first, so that they can be sent first."""
        if self.channels:
            return self._analyse(samples.rows)
        self._held += samples.data
        if samples.known_at_s < self._due_s and len(self._held) < _MAX_HELD_BYTES:
            return []
        return self._analyse_held()

    def wait(self, time_s: float, ended: bool) -> list[Message]:
        """What follows from there being no more samples by ``time_s``, or at all."""
        out = self._analyse_held() if self._held else []
        for channel in self.channels:
            out += channel.wait(time_s, ended)
        if ended:
            errors = self.intake.finish(time_s) + (self._imu.finish(time_s) if self._imu else [])
            self._check_trust(errors, [])
            out += errors + self._withhold(self._detector.finish(time_s) if self._detector else [])
        return out

    def release(self, until_s: float) -> Array | None:
        """Hand over the kept rows that were known by ``until_s``, if there are any."""
        if not self._kept:
            return None
        rows = self._kept[0] if len(self._kept) == 1 else np.concatenate(self._kept)
        count = int(rows[:, KNOWN_AT if self._imu else 0].searchsorted(until_s, "right"))
        self._kept = [rows[count:]] if count < len(rows) else []
        return rows[:count] if count else None

    def summary(self) -> dict[str, Any]:
        """The sensor's entry in the summary ``streams``."""
        figures = {"analysed": True, **self.intake.summary(), "fault": self._fault or None}
        learned = self._imu.summary() if self._imu else {}
        return figures | (dict.fromkeys(learned) if self._fault else learned)

    def _analyse_held(self) -> list[Message]:
        held, self._held = Samples(self._site, self._held), b""
        return self._analyse(held.rows)

    def _analyse(self, samples: Array) -> list[Message]:
        passed, reports = self.intake.process(samples)
        if not len(passed):
            return reports
        rows = passed
        if self._imu:
            rows, notices = self._imu.process(passed)
            reports += notices
        found: list[Message] = []
        if reports and (suspect := next((m for m in reports if _is_suspicion(m)), None)):
            found = self._detect_afresh(rows, suspect.known_at_s)
        elif self._detector and len(rows):
            found = self._detector.process(rows)
        if self._imu and len(rows):
            self._due_s = rows.item(-1, TIME) + FRAME_S / 2 + self._wait_s - 2 * CLOCK_SLACK_S
        followed = found
        if reports or found:
            found = self._losses.apply(reports, found) if self._imu else found
            followed = self._check_trust(reports, found)
            reports, found = self._withhold(reports), self._withhold(found)
        if self._kept is not None:
            self._keep(self._kept, rows)
        triggers: list[Message] = []
        for channel in self.channels:
            triggers += channel.follow(passed[:, 0].tolist(), followed)
        return triggers + reports + found

    def _detect_afresh(self, frames: Array, suspect_s: float) -> list[Message]:
        """Replace a leg's detector, which has learned from a gyroscope that is now suspect."""
        old, self._detector = self._detector, _detector(self._site, self._participant)
        assert old
        assert self._detector
        is_new = np.cumsum((frames[:, KNOWN_AT] >= suspect_s) * frames[:, RESTART]) > 0
        found = old.process(frames[~is_new]) if not is_new.all() else []
        found = [message for message in found if message.known_at_s < suspect_s]
        found.append(Phase(self._site, (FEET | SHANKS)[self._site], suspect_s, "unknown", suspect_s))
        return found + (self._detector.process(frames[is_new]) if is_new.any() else [])

    def _check_trust(self, reports: list[Message], found: list[Message]) -> list[Message]:
        """Note the first error. Return what the channels may follow, which ends with an unknown phase."""
        if self._fault:
            return []
        errors = [m for m in reports + found if isinstance(m, Notice) and faulty_site(m)]
        if not errors:
            return found
        first = min(errors, key=lambda notice: notice.time_s)
        self._distrusted_from_s, self._fault = first.time_s, first.code
        stops = [Phase(self._site, side, first.time_s, "unknown", first.time_s) for side in SIDES]
        return [*(m for m in found if m.known_at_s < first.time_s), *stops]

    def _withhold(self, found: list[Message]) -> list[Message]:
        if not self._fault:
            return found
        out: list[Message] = []
        for message in found:
            if message.known_at_s < self._distrusted_from_s:
                out.append(message)
            elif isinstance(message, Stride):
                out.append(replace(message, invalid=SENSOR_FAULT))
            elif not isinstance(message, Bout | Turn):
                out.append(as_unmended(message))
        return out

    def _keep(self, kept: list[Array], rows: Array) -> None:
        if self._fault:
            rows = rows[rows[:, KNOWN_AT if self._imu else 0] < self._distrusted_from_s]
        if len(rows):
            kept.append(rows)
