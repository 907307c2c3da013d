"""The first stage for every sensor: keep the samples that are measurements, and account for the rest."""

import math
from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np

from gaitlive.online.kernel import Array, Record, Records, kernel, load, norm
from gaitlive.stream.messages import Health, Message, Notice
from gaitlive.stream.sites import COLUMNS, GAP_S, IMU_COLUMNS, MIN_RATE_HZ

CLOCK_SLACK_S = 2e-6
"""Times read from text are not exact."""

_IMU_LIMITS = (2000.0, 10000.0)  # m/s² and deg/s that no body-worn sensor reads
_MOVING_DEG_S = 20.0
_STEPS = 256  # how many intervals the rate is measured over
_MAX_STEP = 1.75  # in sample periods; anything longer has lost a sample
_MAX_PERIOD_S = 1.001 / MIN_RATE_HZ
_NAMED_GAPS = 5
_MAX_EMPTY_ROWS = 300
_ALL_COLUMNS = "Record all three axes of both the accelerometer and the gyroscope."

_REPORT_TIME, _REPORT_PERIOD, _REPORT_LOSS, _REPORT_GAP, _REPORT_EMPTY = range(5)

_STATE = np.dtype(
    [
        *((name, "i8") for name in ("samples", "invalid", "repeated", "gaps", "steps_seen")),
        *((name, "f8") for name in ("first_s", "last_s", "period_s", "report_s", "missing")),
        *((name, "f8") for name in ("recent_samples", "recent_missing")),
        ("is_sampled", "?"),  # as opposed to a treadmill that only tells its speed now and then
        ("last", "f8", 6),
        ("empty_rows", "i8", 6),  # how many rows in a row have lacked each of an IMU's channels, but not all
        ("steps_s", "f8", _STEPS),
    ],
    align=True,
)


@kernel
def _is_imu_reading(row: Array, last: Array) -> bool:
    """In range, not all zeros, and not the ``last`` angular rate held in mid-movement to fill a loss."""
    zeros = True
    for channel in range(6):
        if not abs(row[1 + channel]) < _IMU_LIMITS[channel // 3]:
            return False
        zeros &= row[1 + channel] == 0.0
    x, y, z = load(row, 4)
    held = (x, y, z) == load(last, 3) and norm((x, y, z)) > _MOVING_DEG_S
    all_clipped = min(abs(x), abs(y), abs(z)) > 0.95 * max(abs(x), abs(y), abs(z))
    return not zeros and (all_clipped or not held)


@kernel
def _empty_channels(empty_rows: Array, row: Array) -> int:
    """Count an invalid row. Return a bit for each channel that has just been empty for too long."""
    found, has_any = 0, False
    for channel in range(6):
        has_any |= math.isfinite(row[1 + channel])
    for channel in range(6 * has_any):
        empty_rows[channel] = 0 if math.isfinite(row[1 + channel]) else empty_rows[channel] + 1
        found += (empty_rows[channel] == _MAX_EMPTY_ROWS) << channel
    return found


@kernel
def _period_s(steps_s: Array) -> float:
    """The usual interval between samples: the mean of those that are too short to hide a loss."""
    mean_s = period_s = math.inf
    for cut in (1.0, 1.45, 1.45, 1.45, _MAX_STEP):
        total_s, count = 0.0, 0
        for step_s in steps_s:
            if step_s <= cut * period_s:
                total_s, count = total_s + step_s, count + 1
        period_s = total_s / count
        mean_s = period_s if math.isinf(mean_s) else mean_s
    return period_s if period_s > 0.25 * mean_s else mean_s  # else the times come in bursts


@kernel
def _take(states: Records, rows: Array, imu: bool) -> tuple[Array, Array]:
    state: Record = states[0]
    width = rows.shape[1]
    kept, reports = np.empty((len(rows), width + 1)), np.empty((len(rows), 5))
    count = reported = 0
    for row in rows:
        now_s = row[0]
        if not math.isfinite(now_s) or (state.samples and now_s <= state.last_s):
            state.repeated += 1
            continue
        has_force_or_speed = math.isfinite(row[1]) or math.isfinite(row[-1])
        if not (_is_imu_reading(row, state.last) if imu else has_force_or_speed):
            state.invalid += 1
            empty = _empty_channels(state.empty_rows, row) if imu else 0
            if empty:
                reports[reported, _REPORT_TIME], reports[reported, _REPORT_EMPTY] = now_s, empty
                reported += 1
            continue
        state.empty_rows[:] = 0
        if not state.samples:
            state.first_s, state.last_s, state.report_s = now_s, now_s, now_s + 1.0
        step_s, missing = now_s - state.last_s, 0.0
        if state.is_sampled and state.period_s and step_s > _MAX_STEP * state.period_s:
            missing = step_s / state.period_s - 1.0
        gap = state.is_sampled and step_s > GAP_S + CLOCK_SLACK_S and (missing > 0 or not state.period_s)
        state.is_sampled |= math.isfinite(row[1])
        if state.samples:
            state.steps_s[state.steps_seen % _STEPS] = min(step_s, 1.0)
            state.steps_seen += 1
        state.samples += 1
        state.gaps += gap
        state.missing += missing
        state.recent_samples += 1
        state.recent_missing += missing
        state.last_s = now_s
        due = gap or now_s >= state.report_s - CLOCK_SLACK_S
        if due or state.steps_seen == 16:
            state.period_s = _period_s(state.steps_s[: min(state.steps_seen, _STEPS)])
        if due:
            report = reports[reported]
            report[_REPORT_TIME], report[_REPORT_PERIOD] = now_s, state.period_s
            report[_REPORT_LOSS] = state.recent_missing / (state.recent_missing + state.recent_samples)
            report[_REPORT_GAP], report[_REPORT_EMPTY] = step_s if gap else 0.0, 0.0
            reported += 1
            state.report_s = now_s + 1.0
            state.recent_samples *= 0.6
            state.recent_missing = 0.6 * min(state.recent_missing, state.recent_samples * 2)
        for column in range(width):
            kept[count, column] = row[column]
            if column:
                state.last[column - 1] = row[column]
        kept[count, width] = missing / (missing + 1.0)
        count += state.period_s <= _MAX_PERIOD_S or not state.is_sampled
    return kept[:count], reports[:reported]


def _columns(are_meant: Iterable[int]) -> str:
    return " and ".join(compress(IMU_COLUMNS[1:], are_meant))


class Intake:
    """Passes a site's valid samples in order of time, and reports its rate, loss and gaps.

    Invalid and repeated rows are left out, and so is everything while the rate is too low to analyse.
    """

    def __init__(self, site: str) -> None:
        self._site = site
        self._is_imu = COLUMNS[site] == IMU_COLUMNS
        self._state = np.zeros(1, _STATE)
        self._gaps_named = 0
        self._too_slow = False
        self.last_passed_s: float | None = None

    def process(self, rows: Array) -> tuple[Array, list[Message]]:
        """Return the rows, with one more column for the share lost of the interval before each."""
        kept, reports = _take(self._state, rows, self._is_imu)
        if len(kept):
            self.last_passed_s = kept.item(-1, 0)
        return kept, self._messages(reports) if len(reports) else []

    def finish(self, time_s: float) -> list[Message]:
        """The error of an IMU that has given nothing, for want of a column."""
        state = self._state[0]
        if state["samples"] or not state["empty_rows"].any():
            return []
        text = f"{self._site} was not analysed, for it never had a value in {_columns(state['empty_rows'])}."
        return [Notice(time_s, self._site, "error", "empty_column", f"{text} {_ALL_COLUMNS}")]

    def _messages(self, reports: Array) -> list[Message]:
        messages: list[Message] = []
        for time_s, period_s, loss, gap_s, empty in reports.tolist():
            if empty:
                columns = _columns(int(empty) >> channel & 1 for channel in range(6))
                text = f"{self._site} has no values in {columns}, so its samples are left out. {_ALL_COLUMNS}"
                messages.append(Notice(time_s, self._site, "warning", "empty_column", text))
                continue
            messages.append(Health(time_s, self._site, 1 / period_s, loss))
            if gap_s:
                if self._gaps_named < _NAMED_GAPS:
                    messages.append(self._gap_notice(time_s, gap_s))
            elif period_s > _MAX_PERIOD_S and self._state[0]["is_sampled"] and not self._too_slow:
                self._too_slow = True
                text = (
                    f"{self._site} delivers {1 / period_s:.0f} samples a second, too few to analyse. "
                    f"Set the sensor to {MIN_RATE_HZ:.0f} Hz or more; 100 Hz is a good choice."
                )
                messages.append(Notice(time_s, self._site, "warning", "low_rate", text))
        return messages

    def _gap_notice(self, time_s: float, gap_s: float) -> Notice:
        self._gaps_named += 1
        text = (
            f"{self._site} has no valid samples for {gap_s:.2f} s before {time_s:.2f} s, and no stride "
            "is measured across that. Check the sensor's link and battery."
        )
        if self._gaps_named == _NAMED_GAPS:
            text += " Further gaps are only counted."
        return Notice(time_s, self._site, "warning", "gap", text)

    def summary(self) -> dict[str, Any]:
        """The whole trial's figures."""
        state = self._state[0]
        samples, duration_s = int(state["samples"]), float(state["last_s"] - state["first_s"])
        expected = samples + float(state["missing"])
        return {
            "samples": samples,
            "duration_s": duration_s,
            "rate_hz": (expected - 1) / duration_s if duration_s else None,
            "loss": 1 - samples / expected if samples else None,
            "gaps": int(state["gaps"]),
            "invalid_samples": int(state["invalid"]),
            "repeated_samples": int(state["repeated"]),
        }
