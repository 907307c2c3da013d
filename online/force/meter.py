"""From the events and rows of one kind of force site to a stride, and what is wrong with it."""

from collections.abc import Sequence

import numpy as np

from gaitlive.online.force import faults, features
from gaitlive.online.force.draft import Draft, Landing, add_times, marks_of, quality
from gaitlive.online.force.faults import PlateFault
from gaitlive.online.force.features import OTHER, OUTWARD, Marks, Point
from gaitlive.online.force.frames import EMPTY_PLATE_N, FORCE, TIME
from gaitlive.online.force.settings import TreadmillSettings
from gaitlive.online.force.signals import ForceTrace, Signals, between, covers, plate_trace, summed_trace
from gaitlive.online.force.travel import Speedometer, Travels
from gaitlive.online.kernel import Array
from gaitlive.stream.messages import Event, Participant, Stride
from gaitlive.stream.sites import GAP_S, SIDES, Side

_FORCE_NAMES = {"initial_contact": "contact", "toe_off": "toe_off", "mid_stance": "mid_stance"}
_EMPTY_S, _IN_STEP_S = 0.05, 1.0
_CROSSED_M = 0.015
_SHORTEST_STRIDE_M = 0.05


class ForceStrideMeter:
    """Measures the strides of one plate, or of a pair of belts or insoles, in the order that they end."""

    def __init__(
        self, kind: str, signals: Signals, participant: Participant, settings: TreadmillSettings
    ) -> None:
        self._kind, self._signals = kind, signals
        self._sites = {side: kind if kind == "treadmill" else f"{side}_{kind}" for side in SIDES}
        self._speedometer = Speedometer(signals, self._sites, participant.height_m, settings)
        self._weighing = faults.Weighing(participant.mass_kg)
        self._belts = {side: faults.Belt(site) for side, site in self._sites.items() if kind == "belt"}
        self._placed: dict[Side, tuple[float, Point]] = {}  # each foot's last contact, and the stride to it
        self._shifts = dict.fromkeys(SIDES, (0, 0.0))  # the count and mean of valid strides' signed shifts

    def measure(
        self, landing: Landing, events: Sequence[Event], now_s: float, known: Sequence[PlateFault]
    ) -> tuple[Stride, list[PlateFault]]:
        """The stride, and its faults besides the ``known``.

        ``events`` are the latest of both feet. No row after ``now_s`` is read.
        """
        draft, site = Draft(landing), self._sites[landing.side]
        draft.faults += known
        rows = {side: self._signals.rows(self._sites[side], draft.from_s - GAP_S, now_s) for side in SIDES}
        own = rows[draft.side]
        draft.values["quality"] = quality(own[between(own[:, TIME], draft.from_s, draft.contact_s)])
        travels = self._speedometer.given(draft, now_s)
        if self._belts and (fault := self._belts[draft.side].check(own, draft.toe_off_s, draft.contact_s)):
            draft.faults.append(fault)
        if landing.start_s is None:
            draft.reasons.append("the walk's first swing has no stance before it")
        else:
            add_times(draft)
            self._add_both_feet(draft, rows, events, travels)
        invalid = "; ".join(dict.fromkeys(fault.cause for fault in draft.faults))
        own_events = site, draft.side, now_s, draft.toe_off_s, draft.contact_s
        stride = Stride(*own_events, **draft.values, reason="; ".join(draft.reasons), invalid=invalid)
        return stride, draft.faults[len(known) :]

    def _add_both_feet(
        self,
        draft: Draft,
        rows: dict[Side, Array],
        events: Sequence[Event],
        travels: Travels | None,
    ) -> None:
        other, site = OTHER[draft.side], self._sites[draft.side]
        times_s = rows[other][:, TIME]
        if not covers(times_s[times_s <= draft.contact_s + GAP_S], draft.from_s, draft.contact_s):
            draft.reasons.append(f"{self._sites[other]} has no signal for this stride")
            return
        if self._kind != "treadmill" and rows[other][:, FORCE].max() < EMPTY_PLATE_N:
            draft.faults.append(faults.unloaded(self._sites[other]))
            draft.reasons.append("the other foot's force is missing")
            return
        plate = self._kind == "treadmill"
        trace = plate_trace(rows[other]) if plate else summed_trace((rows[draft.side], rows[other]))
        marks = marks_of(draft, events)
        if self._kind != "insole":
            stepping = any(
                e.side == other and abs(e.time_s - draft.from_s) < _IN_STEP_S
                for e in events
                if e.event == "toe_off"
            )
            self._check_forces(draft, trace, rows, marks is not None, stepping)
        if marks is None:
            draft.reasons.append("the other foot did not take one step within this stance")
            return
        draft.values |= features.support_times(marks)
        inside = [event for event in events if draft.from_s <= event.time_s < draft.contact_s]
        forces_n = np.interp([event.time_s for event in inside], trace.time_s, trace.force_n).tolist()
        names = [f"force_{event.side}_{_FORCE_NAMES[event.event]}_n" for event in inside]
        draft.values |= zip(names, forces_n, strict=True)
        if len(set(names)) < 6:
            draft.reasons.append("a mid-stance is missing")
        if trace.x_m is None:
            draft.reasons.append(
                f"no centre of pressure from {'the plate' if plate else f'both {self._kind}s'}"
            )
            return
        self._add_footprints(draft, trace, marks, travels, site)
        self._add_crossing(draft, trace, marks)

    def _check_forces(
        self, draft: Draft, trace: ForceTrace, rows: dict[Side, Array], in_order: bool, stepping: bool
    ) -> None:
        """``stepping`` says that the other foot was being followed as the stride began."""
        site = self._sites[draft.side]
        mean_n = features.mean(trace.time_s, trace.force_n, draft.from_s, draft.contact_s)
        if self._belts:
            mean_n -= sum(belt.zero_n for belt in self._belts.values())
            if abs(self._belts[OTHER[draft.side]].zero_n) > faults.DRIFT_N:
                draft.faults.append(self._belts[OTHER[draft.side]].drift())
            inside = between(trace.time_s, draft.from_s, draft.contact_s)
            empty_s = trace.time_s[inside][trace.force_n[inside] < EMPTY_PLATE_N]
            if len(empty_s) * (draft.contact_s - draft.from_s) > _EMPTY_S * (inside.stop - inside.start):
                # Out of order, that is running.
                if in_order:
                    failed = draft.side if empty_s[0] < draft.toe_off_s else OTHER[draft.side]
                    draft.faults.append(faults.unloaded(self._sites[failed]))
                return
            if (stepping and not in_order) or any(
                faults.has_second_foot(each, draft.contact_s, mean_n) for each in rows.values()
            ):
                draft.faults.append(faults.cross_over(site))
        if in_order and (fault := self._weighing.check(site, mean_n)):
            draft.faults.append(fault)

    def _add_footprints(
        self, draft: Draft, trace: ForceTrace, marks: Marks, travels: Travels | None, site: str
    ) -> None:
        side, other = draft.side, OTHER[draft.side]
        soles = {
            side: features.sole(trace, marks.other_off_s, marks.other_contact_s),
            other: features.sole(trace, marks.toe_off_s, marks.contact_s),
        }
        travels = travels or self._speedometer.estimated(draft, tuple(soles.values()))
        if travels is None:
            draft.reasons.append("the belt's speed is unknown: give belt_speed_m_s under [treadmill]")
            return
        if marks.next_off_s is None or trace.time_s[-1] < marks.next_off_s + features.WINDOW_S / 2:
            draft.reasons.append("the walk ends before this foot bears the weight alone")
            return
        heel = features.spot(
            trace, marks.next_off_s, min(marks.next_off_s + features.WINDOW_S, trace.time_s[-1])
        )
        first = features.step(
            soles[side].heel, travels[side], soles[other].heel, travels[other], marks.other_contact_s
        )
        second = features.step(soles[other].heel, travels[other], heel, travels[side], marks.contact_s)
        if first[1] + second[1] < _SHORTEST_STRIDE_M:
            draft.reasons.append("the feet do not move forward on the belt")
            return
        draft.values |= features.stride_figures(side, first, second, marks.contact_s - marks.start_s)
        crossed = min(OUTWARD[other] * first[0], OUTWARD[side] * second[0]) < -_CROSSED_M
        if crossed and self._kind == "treadmill":
            draft.faults.append(faults.cross_over(site))
        for foot, landed_s in ((side, marks.start_s), (other, marks.other_contact_s)):
            placed_s, stride = self._placed.get(foot, (None, (0.0, 0.0)))
            angle_deg = features.progression_deg(foot, soles[foot], travels[foot], stride)
            draft.values[f"{foot}_progression_deg"] = angle_deg if placed_s == landed_s else None
            if placed_s != landed_s or angle_deg is None:
                cause = (
                    "was not placed by a measured stride" if placed_s != landed_s else "does not roll forward"
                )
                draft.reasons.append(f"the {foot} foot {cause}")
        self._placed[side] = marks.contact_s, (first[0] + second[0], first[1] + second[1])

    def _add_crossing(self, draft: Draft, trace: ForceTrace, marks: Marks) -> None:
        assert trace.x_m is not None
        if (point := features.crossing(trace, marks)) is None:
            draft.reasons.append("the butterfly does not cross itself")
            return
        shift_m = point[0] - features.mean(trace.time_s, trace.x_m, marks.start_s, marks.contact_s)
        draft.values |= {"crossing_x_m": point[0], "crossing_y_m": point[1], "lateral_shift_m": abs(shift_m)}
        count, mean_m = self._shifts[draft.side]
        mean_m += (shift_m - mean_m) / (count + 1)
        if not draft.faults:
            self._shifts[draft.side] = count + 1, mean_m
        if count:
            draft.values["lateral_deviation_m2"] = (shift_m - mean_m) ** 2
        else:
            draft.reasons.append("no earlier crossing to deviate from")
