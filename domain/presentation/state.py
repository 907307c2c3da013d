"""What the views know of a trial. It needs no Qt, and does not grow with the trial's length."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from msgspec.structs import replace

from gaitlive.domain.falls import Falls
from gaitlive.domain.pauses import PAUSED
from gaitlive.domain.presentation.butterfly import Butterfly
from gaitlive.domain.presentation.controls import Hold, Playback
from gaitlive.domain.presentation.leg import Leg
from gaitlive.domain.presentation.notices import Notices
from gaitlive.domain.presentation.reception import Reception, SensorStatus, sites_of
from gaitlive.domain.presentation.stimulation import Goal, StimulationState
from gaitlive.domain.presentation.stopwatch import HeldClock, Stopwatch
from gaitlive.domain.strides import SENSOR_FAULT, StrideContext, longest_pause_s, withdrawn_site
from gaitlive.stream.entries import CONDITION, FALL_DISMISSED, checked_entry
from gaitlive.stream.messages import (
    Activity,
    ActivityName,
    Elevation,
    End,
    Entry,
    Event,
    Flag,
    Health,
    Incident,
    Label,
    LinkState,
    Message,
    Notice,
    Participant,
    Phase,
    Samples,
    Stage,
    Stimulation,
    Stride,
    Summary,
    Trigger,
)
from gaitlive.stream.sites import KINDS, SIDES, Side, best_kind, kind_of

RECENT_S = 10.0
"""The live figures rest on the strides of this last stretch, or of a slow walker's last few."""
RECENT_STRIDES = 3

_MAX_CHANGES = 20

FlagKey = tuple[str, Side | None]
Send = Callable[[Label | Entry], None]


class TrialState(Reception):
    """Folds messages into what the views draw. ``clock`` gives wall time in seconds."""

    def __init__(
        self,
        title: str,
        participant: Participant,
        sites: Sequence[str],
        *,
        simulated: bool = False,
        start_s: float | None = None,
        read_only: bool = False,
        switch: Callable[[bool], None] | None = None,
        goal: Goal | None = None,
        playback: Playback | None = None,
        hold: Hold | None = None,
        chosen: str | None = None,
        clock: Callable[[], float],
    ) -> None:
        self.title, self.participant, self.simulated = title, participant, simulated
        self.read_only, self.playback, self._hold = read_only, playback, playback or hold
        self.chosen = chosen
        """What the trial is for, such as ``tug``, if the user has said."""
        self.over = False
        """Whether the results are whole. Unlike ``ended``, it outlasts going back in a replay."""
        self._switch, self._goal = switch, goal
        clock = playback.clock if playback else HeldClock(clock, hold) if hold else clock
        super().__init__(sites, start_s, clock, seekable=playback is not None)

    def rewind(self) -> None:
        super().rewind()
        self.legs = {k: {side: Leg(self.traces[sites_of(side, k)[0]]) for side in SIDES} for k in KINDS}
        """By kind of site, then by side."""
        self.feet = self.legs["foot"]
        self.butterflies = {
            kind: Butterfly([self.traces[site] for site in sites_of(None, kind)])
            for kind in ("treadmill", "belt")
        }
        self.flags: dict[FlagKey, Flag] = {}
        self.flag_changes: defaultdict[FlagKey, deque[Flag]] = defaultdict(lambda: deque(maxlen=_MAX_CHANGES))
        self.summaries: dict[str, Any] = {}
        self.stages: dict[str, Stage] = {}
        """Of the tests that have ever begun, each ``since_s`` the start of the test."""
        self.grades: dict[Side, Elevation | None] = dict.fromkeys(SIDES)
        self.entries: dict[str, float | str] = {}
        self.marks: deque[Entry] = deque(maxlen=_MAX_CHANGES)
        """The latest changes of condition."""
        self.walk_s: tuple[float, float] | None = None
        """The first and last contact of the latest unbroken walk."""
        self.doing: ActivityName = "unknown"
        self.falls = Falls()
        self.recent_s = RECENT_S
        """How far back the live figures reach."""
        self.stopwatch, self._context = Stopwatch(), StrideContext()
        self._notices = Notices()
        self.stimulation = StimulationState(self._clock, self._switch, self._goal)

    def update(self, messages: Iterable[Message]) -> None:
        """Take in a batch of messages."""
        chunks: defaultdict[str, list[bytes]] = defaultdict(list)
        others = []
        for message in messages:
            if isinstance(message, Samples):
                chunks[message.site].append(message.data)
            else:
                others.append(message)
        for site, data in chunks.items():
            self._add_samples(Samples(site, b"".join(data)))
        for message in others:
            self._add(self._context.mark(message))

    @property
    def paused(self) -> bool:
        """Whether recording goes on, but strides do not count."""
        return PAUSED in self.entries

    @property
    def held(self) -> bool:
        """Whether a replay stands still, which leaves no mark in its results."""
        return bool(self._hold and self._hold.paused)

    @property
    def is_running(self) -> bool:
        """Whether the walk goes on before the user's eyes."""
        return not (self.ended or self.paused or self.held or (self.playback and self.playback.seeking))

    @property
    def notices(self) -> list[Notice]:
        """The latest notice of each kind: the gravest first, then the newest."""
        return self._notices.gravest_first()

    def best_of(self, kinds: Sequence[str] = KINDS) -> str | None:
        """Return the kind to show: the best that gives strides, or else the best that the trial has."""
        counts = {kind: sum(leg.stride_count for leg in self.legs[kind].values()) for kind in kinds}
        return best_kind(counts) or next((kind for kind in kinds if self.worn(kind)), None)

    def recent_strides(self, kind: str) -> list[Stride]:
        """Return the strides of the last ``recent_s``: of the trial, or once it is over, of its walking."""
        until_s = self.walk_s and self.walk_s[1] if self.ended else self.now_s
        if until_s is None or self.is_stale(kind):
            return []
        return [
            stride
            for leg in self.legs[kind].values()
            for stride in leg.strides_after(until_s - self.recent_s)
        ]

    def can_grade(self, side: Side) -> bool:
        return self.can_enter and self.status(sites_of(side)) in ("live", "stale")

    def grade(self, side: Side, level: Elevation | None, send: Send) -> None:
        """Send the user's grade, which holds from the newest sample on, if it changes anything."""
        now_s = self.now_s
        if now_s is not None and self.can_grade(side) and level != self.grades[side]:
            self.grades[side] = level
            send(Label(now_s, side, level))

    @property
    def can_enter(self) -> bool:
        elsewhere = self.playback and (self.playback.looking_back or self.playback.seeking)
        return not (self.read_only or self.ended or self.now_s is None or elsewhere)

    @property
    def can_type(self) -> bool:
        """Not while armed, since a text field would take the space bar from the stop key."""
        return self.can_enter and not self.stimulation.may_be_armed

    def enter(self, name: str, value: float | str | None, send: Send) -> None:
        """Send an entry as `grade` does a grade. Raise `InputError` if it cannot be one."""
        entry = checked_entry(name, value, self.now_s or 0.0)
        if self.can_enter and entry.value != self.entries.get(entry.name):
            self._add(self._context.mark(entry))
            send(entry)

    def dismiss_fall(self, send: Send) -> None:
        """Say that the latest fall that stands was none."""
        for fall in self.falls.standing[-1:]:
            self.enter(FALL_DISMISSED, round(fall.happened_at_s, 2), send)

    def toggle_pause(self, send: Send) -> None:
        """Hold a replay or pause a live trial, or go on with either."""
        if self._hold is None:
            self.enter(PAUSED, None if self.paused else "yes", send)
        else:
            self._hold.pause(not self.held)

    def _add(self, message: Message) -> None:
        if isinstance(message, Stimulation | Trigger | Stride):
            self.stimulation.add(message)
        match message:
            case Phase() | Event() | Stride() if kind_of(message.site) in KINDS:
                self._add_detection(message)
            case Flag():
                key = message.flag, message.side
                if key not in self.flags or self.flags[key].level != message.level:
                    self.flag_changes[key].append(message)
                self.flags[key] = message
            case Summary():
                self.summaries[message.key] = message.content
            case Stage() if message.stage or message.test in self.stages:
                self._add_stage(message)
            case Label():
                self.grades[message.side] = message.level
            case Entry():
                self._add_entry(message)
                self.falls.add(message)
            case Activity() if message.site is None:
                self.doing = message.activity
            case Incident():
                self.falls.add(message)
            case Health():
                self.sensors.setdefault(message.site, SensorStatus()).health = message
            case LinkState():
                self.sensors.setdefault(message.site, SensorStatus()).link = message
            case Notice():
                self._notices.add(message)
                if site := withdrawn_site(message):
                    for leg in self.legs.get(kind_of(site), {}).values():
                        leg.invalidate(site, SENSOR_FAULT)
            case End():
                self.ended = self.over = True

    def _add_detection(self, message: Phase | Event | Stride) -> None:
        kind = kind_of(message.site)
        leg = self.legs[kind][message.side]
        if isinstance(message, Phase):
            leg.add_phase(message)
        elif isinstance(message, Stride):
            leg.add_stride(message)
            if kind in self.butterflies:
                self.butterflies[kind].add(message)
            if message.stride_time_s:
                self.recent_s = max(RECENT_S, 5.0 * round(RECENT_STRIDES * message.stride_time_s / 5))
            contact_s = message.initial_contact_s
            if self.walk_s is None or contact_s - self.walk_s[1] > longest_pause_s(message):
                self.walk_s = contact_s if message.start_s is None else message.start_s, contact_s
            self.walk_s = self.walk_s[0], max(self.walk_s[1], contact_s)
        elif message.event == "initial_contact":
            leg.contacts_s.append(message.time_s)

    def _add_stage(self, stage: Stage) -> None:
        before = self.stages.get(stage.test)
        if stage.stage and before and before.stage and stage.test == "tug":  # It times each stage afresh.
            stage = replace(stage, since_s=before.since_s)
        self.stages[stage.test] = stage

    def _add_entry(self, entry: Entry) -> None:
        if entry.name == CONDITION and entry.value != self.entries.get(CONDITION):
            self.marks.append(entry)
        if entry.value is None:
            self.entries.pop(entry.name, None)
        else:
            self.entries[entry.name] = entry.value
        self.stopwatch.mark(entry)
        self.stimulation.paused = self.paused
