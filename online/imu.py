"""The stages that every IMU's samples pass before a detector or an analysis sees them."""

import math
from operator import attrgetter
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace

from gaitlive.online.calibration.calibrator import Calibrator
from gaitlive.online.checks.dead_axes import DeadAxisCheck
from gaitlive.online.checks.placement import PlacementCheck
from gaitlive.online.checks.wiring import WiringCheck, WiringStatus, described
from gaitlive.online.frames import GYR, KNOWN_AT, RESTART, WIDTH, Resampler
from gaitlive.online.kernel import Array
from gaitlive.online.units import UnitCheck
from gaitlive.stream.messages import Message, Notice
from gaitlive.stream.sensor_faults import DEAD_AXIS, MISPLACED, MISWIRED, REWIRED, SUSPECT
from gaitlive.stream.sites import FEET, SHANKS

BATCH_FRAMES = 100
"""The checks run once a second, so that they cost the chunks in between nothing."""

_WITHHELD = "It gives no flags, asymmetry or triggers."
_MENDED = "That is put right from now on, though turns may be mirrored, and its earlier strides are left out."
_DEAD_REMEDY = "Check its columns, or replace the sensor."
_WIRING_REMEDY = "Check the order, signs and range of its gyroscope's columns."


def as_unmended(message: Message) -> Message:
    """Turn the news of a rewiring into an error, for a sensor that is already distrusted."""
    if not (isinstance(message, Notice) and message.code == REWIRED):
        return message
    return replace(message, level="error", code=MISWIRED, text=message.text.replace(_MENDED, _WITHHELD))


class ImuFrontEnd:
    """Resamples, checks, rewires and calibrates one IMU.

    While its gyroscope is suspect, no frames come out. A leg's is then put right, if that is certain, and
    tested anew. The trunk's never is: a mirror image fits as well, and would swap left and right.
    """

    def __init__(self, site: str) -> None:
        self._site = site
        self._resampler, self._units, self._dead_axes = Resampler(), UnitCheck(site), DeadAxisCheck(site)
        self._batch, self._batched = np.empty((BATCH_FRAMES, WIDTH)), 0
        self._correction: Array | None = None
        self._is_suspect = self._restarts = False
        self._faulty_from_s = math.inf
        self._start_afresh()

    def process(self, rows: Array) -> tuple[Array, list[Message]]:
        """Turn the rows that the Intake has passed into calibrated frames, and notices about the sensor."""
        frames = self._resampler.process(rows)
        if not len(frames):
            return frames, []
        notices = self._units.process(frames)
        for error in notices:
            self._faulty_from_s = min(self._faulty_from_s, error.known_at_s)
        calibrated = self._follow(frames, notices)
        notices.sort(key=attrgetter("time_s"))
        return calibrated, notices

    def finish(self, time_s: float) -> list[Message]:
        """Return the error of a gyroscope that is still suspect as the trial ends."""
        if self._is_suspect and math.isinf(self._faulty_from_s):
            return [self._notice(time_s, "error", MISWIRED, self._disagreement())]
        return []

    def summary(self) -> dict[str, Any]:
        """Return what has been learned of the sensor."""
        return {
            "calibration": self._calibrator.summary(),
            "gyr_correction": None if self._correction is None else self._correction.tolist(),
        }

    def _start_afresh(self) -> None:
        self._calibrator = Calibrator(self._site)
        self._wiring, self._placement = WiringCheck(self._site), PlacementCheck(self._site)

    def _follow(self, frames: Array, notices: list[Message]) -> Array:
        """Check and calibrate the frames up to the next news of the checks, and then the rest."""
        wired, calibrator, was_suspect = self._rewired(frames), self._calibrator, self._is_suspect
        used, news = self._check_until_news(wired)
        calibrated, warnings = calibrator.process(wired[: 0 if was_suspect else used])
        notices += [each for each in warnings if each.known_at_s < self._faulty_from_s] + news
        if used == len(frames):
            return calibrated
        return np.concatenate((calibrated, self._follow(frames[used:], notices)))

    def _rewired(self, frames: Array) -> Array:
        if self._correction is None:
            return frames
        frames = frames.copy()
        frames[:, GYR : GYR + 3] = frames[:, GYR : GYR + 3] @ self._correction.T
        if self._restarts:
            frames[0, RESTART], self._restarts = 1.0, False
        return frames

    def _check_until_news(self, frames: Array) -> tuple[int, list[Message]]:
        """Return how many frames that took, and the news."""
        used = 0
        while (end := used + BATCH_FRAMES - self._batched) <= len(frames):
            self._batch[self._batched :], self._batched, used = frames[used:end], 0, end
            now_s = frames.item(end - 1, KNOWN_AT)
            if now_s < self._faulty_from_s and (news := self._check(now_s)):
                return used, news
        start, self._batched = self._batched, self._batched + len(frames) - used
        self._batch[start : self._batched] = frames[used:]
        return len(frames), []

    def _check(self, now_s: float) -> list[Message]:
        if dead := self._dead_axes.judge(self._batch):
            text = f"reads a constant in {' and '.join(dead)} while it moves. {_WITHHELD} {_DEAD_REMEDY}"
            return [self._notice(now_s, "error", DEAD_AXIS, text)]
        verdict = self._wiring.judge(self._batch)
        if verdict is not WiringStatus.SOUND:
            return self._on_disagreement(verdict, now_s)
        if part := self._placement.judge(self._batch):
            text = f"moves like {part}. {_WITHHELD} Check its placement, or give it its true site."
            return [self._notice(now_s, "error", MISPLACED, text)]
        return []

    def _on_disagreement(self, verdict: WiringStatus, now_s: float) -> list[Message]:
        may_rewire = self._correction is None and (self._site in FEET or self._site in SHANKS)
        if verdict is WiringStatus.MISWIRED or not may_rewire:
            return [self._notice(now_s, "error", MISWIRED, self._disagreement())]
        news: list[Message] = []
        if not self._is_suspect:
            self._is_suspect = True
            news.append(self._notice(now_s, "info", SUSPECT, "was set aside to have its gyroscope checked."))
        if verdict is WiringStatus.IDENTIFIED:
            self._correction, self._is_suspect, self._restarts = self._wiring.best, False, True
            self._start_afresh()
            text = f"is miswired: its gyroscope {described(self._correction)}. {_MENDED} {_WIRING_REMEDY}"
            news.append(self._notice(now_s, "warning", REWIRED, text))
        return news

    def _disagreement(self) -> str:
        guess = f" Most likely it {described(self._wiring.best)}." if self._correction is None else ""
        return f"has a gyroscope that disagrees with its accelerometer.{guess} {_WITHHELD} {_WIRING_REMEDY}"

    def _notice(
        self, time_s: float, level: Literal["info", "warning", "error"], code: str, text: str
    ) -> Notice:
        if level == "error":
            self._faulty_from_s = time_s
        return Notice(time_s, self._site, level, code, f"{self._site} {text}")
