"""What the engine finds in a walk, besides its strides."""

from typing import Any, Literal

from gaitlive.stream.messages.base import Detection, Instant

EventName = Literal["heel_off", "toe_off", "initial_contact", "foot_flat", "mid_stance"]
PhaseName = Literal["unknown", "rest", "stance", "swing"]
ActivityName = Literal["walking", "stairs", "running", "cycling", "still", "other", "unknown"]


class Event(Detection, frozen=True):
    """A gait event, which happened at ``time_s`` and was known at ``detected_at_s``."""

    event: EventName
    time_s: float


class Phase(Detection, frozen=True):
    """What a foot is doing from ``time_s`` on. It is unknown while warming up and after a gap."""

    phase: PhaseName
    time_s: float


class Bout(Instant, frozen=True):
    """An unbroken walk, as the lower back shows it. ``time_s`` is when it was known to be over."""

    start_s: float
    end_s: float
    steps: int
    cadence_steps_min: float | None = None
    step_length_m: float | None = None
    speed_m_s: float | None = None


class Turn(Instant, frozen=True):
    """A change of heading, positive to the left. ``time_s`` is when it was known to be over."""

    start_s: float
    end_s: float
    angle_deg: float


class Activity(Instant, frozen=True):
    """What the person has been doing since ``since_s``.

    Without a ``site``, it is the verdict of all sensors. With one, it is that sensor's news of what gives no
    strides: ``cycling`` or ``running`` when that begins, and ``other`` when it ends.
    ``still`` is taking no steps.
    """

    site: str | None
    activity: ActivityName
    since_s: float


class Incident(Instant, frozen=True):
    """A fall or a stumble, which happened at ``happened_at_s`` and was known at ``time_s``."""

    site: str
    kind: Literal["fall", "stumble"]
    happened_at_s: float


class Stage(Instant, frozen=True):
    """How far a test has got, in a word or two for the user. It is empty when none is under way."""

    test: Literal["tug", "walk_test", "posturography"]
    stage: str
    since_s: float


class TugTest(Instant, frozen=True):
    """One Timed Up and Go. With a ``reason``, it was begun but cannot be scored."""

    start_s: float
    end_s: float
    turn_start_s: float | None
    turn_end_s: float | None
    phases_s: dict[str, tuple[float, float]]
    features: dict[str, float | None]
    reason: str = ""
    walk_m: float | None = 3.0
    """The course's length one way, or None if the steps contradict the length that was set."""


class Summary(Instant, frozen=True):
    """One top-level key of ``summary.json``. A later one with the same key replaces it."""

    key: str
    content: Any
