"""Each measure's values over a person's trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gaitlive.domain.clinical_tests import DISTANCE
from gaitlive.domain.measures import MEASURES, Measure
from gaitlive.domain.presentation.readouts import Cell
from gaitlive.report.measures import MIN_STRIDES, OF_EACH_FOOT
from gaitlive.report.references import Range, range_of
from gaitlive.report.visit import Visit
from gaitlive.stream.sites import SIDES, Side

_OF_THE_WALK = ("speed_m_s", "cadence_steps_min", "stride_length_m", "stride_time_cv_percent")
_ASYMMETRIES = {
    "stance_time_s": Measure("Stance, left − right", "%", 0),
    "step_length_m": Measure("Step length, left − right", "%", 0),
}
_TUG = Measure("Timed Up and Go", "s", 1)
_DISTANCE = Measure("Six-minute distance", "m", 0)


@dataclass
class ProgressSeries:
    measure: Measure
    side: Side | None
    usual: Range | None
    values: dict[int, float] = field(default_factory=dict)
    """By the trial's number, from 1."""
    sensors: set[str] = field(default_factory=set)

    @property
    def sensors_differ(self) -> bool:
        return len(self.sensors) > 1

    @property
    def cell(self) -> Cell:
        return Cell(self.measure.label_of(self.side), side=self.side)


@dataclass(frozen=True)
class _Reading:
    measure: Measure
    value: float | None
    side: Side | None = None
    sensor: str = ""
    usual: Range | None = None


def courses(visits: Sequence[Visit]) -> list[ProgressSeries]:
    found: dict[tuple[Measure, Side | None], ProgressSeries] = {}
    for number, visit in enumerate(visits, 1):
        for each in (*_of_walking(visit), *_of_tests(visit)):
            course = found.setdefault(
                (each.measure, each.side), ProgressSeries(each.measure, each.side, None)
            )
            if each.value is not None:
                course.values[number], course.usual = each.value, each.usual
                course.sensors.add(each.sensor)
    return [course for course in found.values() if course.values]


def _of_walking(visit: Visit) -> Iterator[_Reading]:
    for name in (*_OF_THE_WALK, *OF_EACH_FOOT):
        for side in SIDES if name in OF_EACH_FOOT else (None,):
            figures = visit.statistic(name, side or "trial")
            sensor = figures["from"] or ""
            usual = range_of(name, sensor, visit.info.participant)
            yield _Reading(
                MEASURES[name],
                figures["mean"] if figures["n"] >= MIN_STRIDES else None,
                side,
                sensor,
                usual,
            )
    for name, measure in _ASYMMETRIES.items():
        if min(visit.statistic(name, side)["n"] for side in SIDES) >= MIN_STRIDES:
            yield _Reading(
                measure, visit.asymmetry(name)["percent"], sensor=visit.statistic(name)["from"] or ""
            )


def _of_tests(visit: Visit) -> Iterator[_Reading]:
    summary = visit.summary
    yield _Reading(_TUG, summary.get("tug_mean", {}).get("features", {}).get("Total Duration [s]"))
    yield _Reading(_DISTANCE, summary.get("walk_test", {}).get("features", {}).get(DISTANCE))
    sway = summary.get("posturography", {}).get("features", {})
    for level in ("low", "medium", "high"):
        gains = [gain for side in SIDES if (gain := sway.get(f"{level}_{side}_head_pelvis_gain")) is not None]
        measure = Measure("Head-to-pelvis gain", f"{level} speed", 2)
        yield _Reading(measure, sum(gains) / len(gains) if gains else None)
    for scale in summary.get("clinical_scales", {}).values():
        digits = {"points": 0, "s": 1}.get(scale["unit"], 2)
        yield _Reading(Measure(scale["label"], scale["unit"], digits), scale["value"])
