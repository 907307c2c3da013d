"""A person's own baseline, kept from their first visit for those that follow."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from gaitlive.domain.measures import MEASURES
from gaitlive.domain.person import person_key
from gaitlive.domain.strides import exclusion_reason, sees
from gaitlive.models.live.inputs import best_worn, fingerprint, stride_fingerprint
from gaitlive.models.live.memory import file_word
from gaitlive.models.live.vote import Grounds, MajorityVote, Signal, Vote
from gaitlive.models.live.watchers import Watcher
from gaitlive.models.settings import FlagSettings
from gaitlive.models.store import files
from gaitlive.models.store.model import Prediction, Values
from gaitlive.stream.messages import Message, Stride
from gaitlive.stream.sites import SIDES, Side, kind_of
from gaitlive.stream.trial_info import TrialInfo

LEAST_CHANGES = {
    "speed_m_s": 0.1,
    "stride_length_m": 0.1,
    "stride_time_s": 0.1,
    "foot_strike_angle_deg": 5.0,
    "min_toe_clearance_m": 0.01,
    "max_toe_height_m": 0.03,
}
"""What is compared, and the least that counts as a change. It also takes two standard deviations."""


class BaselineVisit(Struct, frozen=True):
    """The first valid strides of one side."""

    person: str
    recording: str
    strides: list[dict[str, float]]


def check_visits(folder: Path) -> None:
    """Raise `InputError` for a baseline that is damaged."""
    for path in folder.glob("baseline-*.json"):
        _read(path)


def _read(path: Path) -> BaselineVisit:
    return files.read(
        path, "baseline", BaselineVisit, "Delete it, and analyse that person's first visit again."
    )


def _baseline_file(folder: Path, person: str, ending: str) -> Path:
    """Files from before blanks and Unicode's variants were ignored are named after the id as it was typed."""
    usual, older = (
        folder / f"baseline-{file_word(who)}-{fingerprint(who)[:8]}-{ending}.json"
        for who in (person_key(person), person.casefold())
    )
    return older if older.exists() and not usual.exists() else usual


class BaselineWatcher(Watcher):
    """Keeps each side's first strides if there are none of this person yet, and else compares with those."""

    def __init__(self, name: str, folder: Path, info: TrialInfo, settings: FlagSettings) -> None:
        super().__init__(name)
        person, sites, simulated = info.participant.id, info.sites, info.simulated
        self._person, self._settings, self._simulated = person, settings, simulated
        self._kind = best_worn(sites)
        sides = [s for s in SIDES if f"{s}_{self._kind}" in sites] or SIDES
        self.signals = {side: Signal(name, side, lambda: simulated) for side in sides}
        self.votes = {s: MajorityVote(self.signals[s], settings, partial(self._explain, s)) for s in sides}
        ending = f"{self._kind}{'-simulated' * simulated}"
        self._paths = {side: _baseline_file(folder, person or "", f"{ending}-{side}") for side in sides}
        self._earlier = {side: _read(path) for side, path in self._paths.items() if person and path.exists()}
        self._usual = {side: _usual(visit) for side, visit in self._earlier.items()}
        self._recording = ""
        self._first: dict[Side, list[dict[str, float]]] = {side: [] for side in sides}

    def clearance(self, side: Side) -> list[tuple[float, float]]:
        """An ``Earlier`` for the foot-clearance flag."""
        strides = self._earlier[side].strides if side in self._earlier else []
        pairs = [
            (each["min_toe_clearance_m"], each["max_toe_height_m"] / each["stride_length_m"])
            for each in strides
            if "min_toe_clearance_m" in each and "max_toe_height_m" in each and each.get("stride_length_m")
        ]
        return pairs if 2 * len(pairs) > len(strides) else []

    def start(self, time_s: float, given: Values) -> list[Message]:
        reason = "Waiting for strides." if self._person else "A baseline needs an id under [participant]."
        return self._announce(time_s, reason, pending=bool(self._person))

    def process(self, message: Message, given: Values) -> list[Message]:
        if not (isinstance(message, Stride) and self._person and kind_of(message.site) == self._kind):
            return []
        fields, side = asdict(message), message.side
        if not self._recording and not exclusion_reason(message, 0.0):
            self._recording = stride_fingerprint(fields)
            self._earlier = {s: v for s, v in self._earlier.items() if v.recording != self._recording}
        if exclusion_reason(message, self._settings.min_quality):
            return []
        row = {name: v for name in LEAST_CHANGES if (v := fields[name]) is not None and math.isfinite(v)}
        if side in self._earlier:
            answer = Prediction("changed" if self._changes(side, row) else "usual")
        else:
            first, count = self._first[side], self._settings.baseline_strides
            first += [row] * (len(first) < count)
            answer = Prediction(
                reason=f"this is a first visit: its first {count} strides become the baseline"
            )
        return self.votes[side].count(message, row, answer)

    def withdraw(self, site: str, time_s: float) -> list[Message]:
        for side, strides in self._first.items():
            if kind_of(site) == self._kind and sees(site, side):
                strides.clear()
        return super().withdraw(site, time_s)

    def save(self, time_s: float) -> None:
        for side, strides in self._first.items():
            if len(strides) == self._settings.baseline_strides and not self._paths[side].exists():
                files.write(
                    self._paths[side], "baseline", BaselineVisit(str(self._person), self._recording, strides)
                )

    def summary(self) -> dict[str, Any]:
        baselines = {
            side: {"file": self._paths[side].name, "means": {n: m for n, (m, _) in self._usual[side].items()}}
            for side in self._earlier
        }
        return {"study": "baseline", "simulated": self._simulated, "earlier": baselines, **super().summary()}

    def _changes(self, side: Side, row: dict[str, float]) -> list[str]:
        usual = self._usual[side]
        return [name for name, (mean, least) in usual.items() if abs(row.get(name, mean) - mean) >= least]

    def _explain(self, side: Side, level: str, ballots: Sequence[Vote]) -> tuple[str, Grounds]:
        usual = self._usual[side]
        columns = {n: [v for row, _ in ballots if isinstance(v := row.get(n), float)] for n in usual}
        now = {name: median(column) for name, column in columns.items() if column}
        shown = self._changes(side, now) or now
        figures = ", ".join(
            f"{MEASURES[name].phrase(usual[name][0])} then, {MEASURES[name].text(now[name])} now"
            for name in shown
        )
        return f"Against this person's first visit: {figures}. The limits are our own.", {"medians": now}


def _usual(visit: BaselineVisit) -> dict[str, tuple[float, float]]:
    """Each measure's mean, and the least that counts as a change from it."""
    columns = {name: [stride[name] for stride in visit.strides if name in stride] for name in LEAST_CHANGES}
    return {
        name: (fmean(column), max(LEAST_CHANGES[name], 2 * stdev(column)))
        for name, column in columns.items()
        if 2 * len(column) > len(visit.strides)
    }
