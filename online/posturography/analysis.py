"""Finds the trials on a yawing platform, and sums them up by condition."""

import cmath
import math
from collections import deque
from collections.abc import Collection
from statistics import fmean
from typing import Any

import numpy as np

from gaitlive.domain.posturography_features import CONDITIONS, SEGMENTS, TRIAL_FEATURES
from gaitlive.online.frames import ACC, FRAME_S, KNOWN_AT, TIME, WIDTH
from gaitlive.online.history import History
from gaitlive.online.kernel import Array
from gaitlive.online.posturography.movement import (
    BEGAN,
    JOINED,
    LEFT,
    RESTED,
    TURNED_BACK,
    Movement,
    MovementEvent,
)
from gaitlive.online.posturography.sway import Sway, Wave
from gaitlive.online.posturography.trial import has_returned, is_standing, is_swinging, measure, whole_cycles
from gaitlive.online.stages import Stretch
from gaitlive.stream.messages import Message, Notice, Stage, Summary
from gaitlive.stream.sites import CLOCK_FAULTS

_LONGEST_S = 120.0
_BEFORE_S = 1.0
_KEPT_TRIALS = 100
_LATEST_SWING = 5  # how many reversals a platform may take to reach its amplitude
_LEAST_UNRESTED_CYCLES = 2  # of a trial whose recording stops while the platform turns

_NO_TRIAL = (
    "No trial was found. Stand still between trials, and turn the platform "
    "to and fro for at least one whole cycle."
)
_CUT_SHORT = "The movement from {:.1f} s was cut short or was not a steady sine. Repeat that trial."
_TOO_LONG = f"The movement from {{:.1f}} s went on too long. Keep each trial under {_LONGEST_S:.0f} s."


class Posturography:
    """The summary ``posturography``, from two or three of the head, sternum and lower back.

    The lowest of them stands in for the platform.
    """

    def __init__(self, sites: Collection[str]) -> None:
        self._absent = [site for site in SEGMENTS if site not in sites]
        worn = [site for site in SEGMENTS if site in sites]
        depth = round((_LONGEST_S + 10) / FRAME_S)
        self._frames = {site: History(depth, WIDTH) for site in worn} if len(worn) > 1 else {}
        self._lead = worn[-1] if self._frames else ""
        self._movement = Movement()
        self._began_s: float | None = None
        self._reversals: list[MovementEvent] = []
        self._under_way = self._joined = False
        self._untimed_from_s = math.inf
        self._trials: deque[dict[str, Any]] = deque(maxlen=_KEPT_TRIALS)
        self._failure = ""

    @staticmethod
    def warm_up() -> None:
        frames = np.zeros((10, WIDTH))
        frames[:, ACC] = 1.0
        list(Movement().process(frames))
        Sway(frames)

    def follow(self, stretch: Stretch) -> list[Message]:
        out: list[Message] = []
        if self._frames:
            for message in stretch.messages:
                if isinstance(message, Notice) and message.code in CLOCK_FAULTS:
                    self._untimed_from_s = min(self._untimed_from_s, message.time_s)
            for site, history in self._frames.items():
                if site in stretch.rows:
                    history.extend(stretch.rows[site])
            if (frames := stretch.rows.get(self._lead)) is not None:
                for change in self._movement.process(frames):
                    out += self._take(change, frames.item(change.row, KNOWN_AT), stretch)
        if stretch.ended and self._under_way:
            out += self._take(self._movement.finish(), stretch.until_s, stretch)
        elif stretch.ended and not (self._trials or self._failure):
            out.append(self._summary(stretch.until_s))
        return out

    def _take(self, change: MovementEvent, now_s: float, stretch: Stretch) -> list[Message]:
        if change.kind in (BEGAN, JOINED):
            self._began_s, self._reversals, self._joined = change.time_s, [], change.kind == JOINED
            return []
        if (began_s := self._began_s) is None:
            return []
        if now_s - began_s > _LONGEST_S:
            return self._close(now_s, _TOO_LONG)
        if change.kind == TURNED_BACK:
            self._reversals.append(change)
            if self._under_way:
                return []
            if is_swinging(self._reversals) and is_standing(self._since(began_s, now_s, stretch)[self._lead]):
                self._under_way = True
                return [Stage(now_s, "posturography", f"trial, {self._side()} first", began_s)]
            return self._close(now_s, "") if len(self._reversals) >= _LATEST_SWING else []
        if self._under_way and (wave := self._whole(began_s, change)):
            frames, timed = self._since(began_s - _BEFORE_S, now_s, stretch), now_s < self._untimed_from_s
            if trial := measure(frames, self._lead, wave, self._side(), (began_s, change.time_s), timed):
                self._trials.append(trial)
                return self._close(now_s, "")
        return self._close(now_s, _CUT_SHORT)

    def _whole(self, began_s: float, end: MovementEvent) -> Wave | None:
        """The cycles of a movement that was recorded whole: from rest to rest, or cut to fit at its centre.

        A recording that joins a movement and outlasts it came late, and does not show the starting side.
        """
        if (wave := whole_cycles(self._reversals)) is None:
            return None
        cycles = round((wave.end_s - wave.start_s) * wave.frequency_hz)
        whole = (
            cycles >= _LEAST_UNRESTED_CYCLES if end.kind == LEFT else end.kind == RESTED and not self._joined
        )
        return wave if whole and has_returned(self._reversals, wave, began_s, end) else None

    def _side(self) -> str:
        return "left" if self._reversals[0].angle_rad > 0 else "right"

    def _since(self, start_s: float, now_s: float, stretch: Stretch) -> dict[str, Array]:
        """Each site's frames from ``start_s`` on that were known by ``now_s``."""
        found = {}
        for site, history in self._frames.items():
            later = int((stretch.rows[site][:, KNOWN_AT] > now_s).sum()) if site in stretch.rows else 0
            frames = history.recent(later)
            found[site] = frames[frames[:, TIME].searchsorted(start_s) :]
        return found

    def _close(self, now_s: float, failure: str) -> list[Message]:
        """Forget the movement. If it had been announced as a trial, say what became of it."""
        began_s, under_way = self._began_s, self._under_way
        self._began_s, self._under_way = None, False
        if not under_way:
            return []
        self._failure = failure.format(began_s)
        return [Stage(now_s, "posturography", "", now_s), self._summary(now_s)]

    def _summary(self, now_s: float) -> Summary:
        sensors = (
            f"Posturography needs sensors on the head, sternum and lower back. Add {', '.join(self._absent)}."
        )
        if not self._frames:
            return Summary(now_s, "posturography", {"features": {}, "reason": sensors, "trials": []})
        features: dict[str, float | None] = {}
        to_do = []
        for condition, words in CONDITIONS.items():
            repeats = [trial["features"] for trial in self._trials if trial["condition"] == condition]
            means = {f"{condition}_{name}": _mean(name, repeats) for name in TRIAL_FEATURES}
            features |= means
            if not repeats or (None in means.values() and not self._absent):
                to_do.append(words)
        reasons = [sensors] if self._absent else []
        if to_do and self._trials:
            latest = "" if self._absent else self._trials[-1]["reason"]
            reasons += [self._failure or latest, f"Run these conditions: {', '.join(to_do)}."]
        elif to_do:
            reasons.append(self._failure or _NO_TRIAL)
        content = {"features": features, "reason": " ".join(filter(None, reasons)), "trials": [*self._trials]}
        return Summary(now_s, "posturography", content)


def _mean(name: str, repeats: list[dict[str, float | None]]) -> float | None:
    values = [value for features in repeats if (value := features[name]) is not None]
    if values and name.endswith("phase_deg"):
        return math.degrees(cmath.phase(sum(cmath.rect(1, math.radians(value)) for value in values)))
    return fmean(values) if values else None
