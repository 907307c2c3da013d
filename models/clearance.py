"""Whether a foot clears the floor, from several signs, since no one of them is sure."""

from collections.abc import Callable, Mapping, Sequence
from statistics import median

from gaitlive.domain.evidence import OUR_LIMIT, against_minimum
from gaitlive.domain.measures import MEASURES
from gaitlive.models.baseline import Baseline
from gaitlive.models.flag import RollingFlag, WindowVerdict, known, withheld
from gaitlive.models.settings import FlagSettings, pace_allowance
from gaitlive.stream.messages import Evidence, Message, Stride
from gaitlive.stream.sites import Side

AMPLE_M = 0.04
"""A toe that passes this high is clear of the floor, however the foot is held."""
OTHER_FOOT_SHARE = 0.6
SCUFF_SHARE = 1 / 3
CLEARANCE_DROP_M = 0.01
PEAK_DROP_SHARE = 0.35

_MAIN_SIGNS = ("min_toe_clearance_m", "max_toe_height_m", "foot_strike_angle_deg")

Earlier = Callable[[Side], Sequence[tuple[float, float]]]
"""Gives a foot's baseline strides from an earlier visit: clearance, and peak toe height over length."""


class FootClearance(RollingFlag):
    """One foot's clearance. A sign that is present has to clear its limit by a margin to go."""

    name = "foot_clearance"
    levels = ("normal", "reduced", "low")

    def __init__(self, side: Side, settings: FlagSettings, earlier: Earlier | None = None) -> None:
        super().__init__(side, settings)
        self._foot, self._earlier, self._whose = side, earlier, "its own baseline"
        self.peak_m: float | None = None
        """The usual peak toe height, while the flag is known."""
        self._other_peak_m: float | None = None
        self._usual_dip, self._usual_peak = _baselines(settings.baseline_strides)
        self._signs = (False,) * 6

    @property
    def is_low(self) -> bool:
        return self.rank == 2

    def add(self, stride: Stride, excluded: str, other_peak_m: float | None) -> list[Message]:
        values = known(
            stride.min_toe_clearance_m,
            stride.max_toe_height_m,
            stride.foot_strike_angle_deg,
            stride.speed_m_s,
            stride.scuffs,
            stride.stride_length_m,
        )
        if excluded or not values or values[5] <= 0:
            return self.skip(stride.detected_at_s, excluded or withheld(stride))
        self._other_peak_m = other_peak_m
        return self.count(stride, (*values[:5], values[1] / values[5]))

    def expire(self) -> list[Message]:
        self.peak_m, self._signs = None, (False,) * 6
        return super().expire()

    def withdraw(self, time_s: float) -> list[Message]:
        self._usual_dip, self._usual_peak = _baselines(self._settings.baseline_strides)
        return super().withdraw(time_s)

    def _carry_over(self) -> None:
        """Not before the first strides, which show whether the earlier visit is this very recording."""
        if self._earlier and (strides := self._earlier(self._foot)):
            self._usual_dip, self._usual_peak = _baselines(len(strides))
            self._whose = "an earlier visit's baseline"
            for dip_m, rise in strides:
                self._usual_dip.update(dip_m, dip_m)
                self._usual_peak.update(rise, rise)
        self._earlier = None

    def _judge(self) -> WindowVerdict:
        self._carry_over()
        dips, peaks, angles, speeds, scuffs, rises = zip(*self._window, strict=True)
        dip_m, peak_m, angle_deg, rise = median(dips), median(peaks), median(angles), median(rises)
        strides, scuffed = len(scuffs), len(scuffs) - scuffs.count(0)
        self.peak_m, other_m = peak_m, self._other_peak_m
        self._usual_dip.update(dips[-1], dip_m)
        self._usual_peak.update(rises[-1], rise)

        settings, allowance = self._settings, pace_allowance(median(speeds))
        peak_limit_m, angle_limit_deg = (
            settings.peak_toe_height_m * allowance,
            settings.strike_angle_deg * allowance,
        )
        close, sunken, flat, uneven, scuffing, ample = self._signs
        close, sunken, flat, uneven, scuffing, ample = self._signs = (
            dip_m < settings.toe_clearance_m + 0.004 * close,
            peak_m < peak_limit_m + 0.007 * sunken,
            angle_deg < angle_limit_deg + 1.5 * flat,
            other_m is not None and peak_m < (OTHER_FOOT_SHARE + 0.1 * uneven) * other_m,
            scuffed / strides >= SCUFF_SHARE - 0.2 * scuffing,
            dip_m >= AMPLE_M - 0.005 * ample,
        )
        fallen = self._usual_dip.fallen or self._usual_peak.fallen
        others = fallen + (0 if ample else sunken + flat + uneven)
        low = (scuffing and others >= 1) or (close and others >= 2)
        rank = 2 if low else int(scuffing or fallen or close + others >= 2)

        def evidence() -> list[Evidence]:
            raised = rank > 0 and not ample
            found = [
                Evidence("min_toe_clearance_m", dip_m, settings.toe_clearance_m, OUR_LIMIT, raised and close),
                Evidence("max_toe_height_m", peak_m, peak_limit_m, OUR_LIMIT, raised and sunken),
                Evidence("foot_strike_angle_deg", angle_deg, angle_limit_deg, OUR_LIMIT, raised and flat),
                Evidence("scuffed_strides", scuffed, SCUFF_SHARE * strides, OUR_LIMIT, scuffing),
            ]
            if raised and uneven and other_m is not None:
                found.append(
                    Evidence("other_toe_height_m", other_m, peak_m / OTHER_FOOT_SHARE, OUR_LIMIT, True)
                )
            if self._usual_dip.fallen:
                found.append(Evidence("baseline_clearance_m", self._usual_dip.mean, None, self._whose, True))
            if self._usual_peak.fallen:
                found.append(
                    Evidence("peak_drop_share", 1 - rise / self._usual_peak.mean, None, self._whose, True)
                )
            if ample:
                found.append(Evidence("ample_clearance_m", dip_m, AMPLE_M, OUR_LIMIT))
            return found

        return WindowVerdict(
            rank, (dip_m / 0.007, peak_m / 0.015, angle_deg / 4, scuffed / 4, others), evidence
        )

    def _reason(self, rank: int, found: Mapping[str, Evidence]) -> str:
        signs, height = [found[key] for key in _MAIN_SIGNS], MEASURES["min_toe_clearance_m"].quantity
        text = f"Last {found['strides'].value:.0f} strides: {', '.join(map(against_minimum, signs))}."
        if (scuffed := found["scuffed_strides"]).abnormal:
            text += f" Scuffs in {scuffed.value:.0f} swings."
        if other := found.get("other_toe_height_m"):
            text += f" The other toe peaks at {height(other.value)}."
        if baseline := found.get("baseline_clearance_m"):
            text += f" Clearance is down from {baseline.source} of {height(baseline.value)}."
        if drop := found.get("peak_drop_share"):
            text += f" The peak is {drop.value:.0%} below {drop.source}."
        if rank:
            return f"{text} The limits are our own."
        if ample := found.get("ample_clearance_m"):
            return f"{text} We count about {height(ample.limit)} or more as ample."
        limits = ", ".join(MEASURES[sign.measure].quantity(sign.limit) for sign in signs)
        return f"{text} A flag takes two of these under our limits ({limits})."


def _baselines(strides: int) -> tuple[Baseline, Baseline]:
    """The peak's is for each metre of stride, so that slowing down is not taken for tiring."""
    return Baseline(strides, min_drop=CLEARANCE_DROP_M), Baseline(strides, min_drop_share=PEAK_DROP_SHARE)
