"""The terminal view's picture of a trial, for any width and any encoding."""

import unicodedata
from collections.abc import Iterator

import numpy as np
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.leg import Leg
from gaitlive.domain.presentation.readouts import SIDE_COLOURS, Tone
from gaitlive.domain.presentation.reception import sites_of
from gaitlive.domain.presentation.results import (
    activity,
    conditions,
    flags,
    posturography,
    sensors,
    treadmill,
    tug,
    walk_test,
)
from gaitlive.domain.presentation.state import TrialState
from gaitlive.domain.presentation.trace import SIGNAL_S
from gaitlive.stream.entries import CONDITION
from gaitlive.stream.sites import SIDES, Side

_STYLES: dict[Tone, str] = {
    "good": "bold green",
    "caution": "bold black on yellow",
    "alert": "bold white on red",
    "neutral": "bold",
    "muted": "dim",
}
_ASCII = str.maketrans(
    {
        "–": "-",
        "—": "-",
        "−": "-",
        "°": " deg",
        "±": "+/-",
        "≥": ">=",
        "≤": "<=",
        "×": "x",
        "’": "'",
        "“": '"',
        "”": '"',
    }
)
_PHASE_MARKS = {"swing": "#", "stance": "_", "rest": "."}
_NOTICE_STYLES = {"error": "bold red", "warning": "bold", "info": "dim"}
_GRADE_KEYS = "Grade left 1-3, right 7-9; withdraw 4, 0. "
_KEYS = "Condition: w walking, t talking, n none. Pause: p. Quit: q"
_MAX_STRIP = 80
_SENSOR_WIDTH = 49
_LIVE_NOTICES = 2

_Paragraph = list[tuple[str, str]]
"""Pieces of text, each with its style."""


def printable(text: str, encoding: str) -> str:
    """Return text as one line that the terminal can encode and will not take for a command."""
    text = "".join(character if character.isprintable() else " " for character in text)
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        letters = unicodedata.normalize("NFKD", text.translate(_ASCII))
        return "".join(c for c in letters if not unicodedata.combining(c)).encode("ascii", "replace").decode()
    return text


def phase_strip(leg: Leg, now_s: float, width: int) -> str:
    """Draw the last seconds of phases, one character for each moment. Unknown is blank."""
    moments_s = now_s - SIGNAL_S / _MAX_STRIP * np.arange(width)[::-1]
    marks = np.full(width, " ")
    for start_s, end_s, phase in leg.spans():
        marks[(moments_s >= start_s) & (moments_s <= end_s)] = _PHASE_MARKS[phase]
    return "".join(marks)


def briefs(state: TrialState) -> dict[str, list[str]]:
    """Each assessment's result in a few lines, by the key of its summary. Most trials have few of them."""
    return {
        "treadmill": treadmill.brief(state),
        "conditions": conditions.brief(state),
        "tug": tug.brief(state),
        "walk_test": walk_test.brief(state),
        "posturography": posturography.brief(state),
    }


class TerminalScreen:
    """A rich renderable. On a short terminal the longest texts are cut first, until the trial has ended."""

    def __init__(self, state: TrialState, *, with_keys: bool) -> None:
        self._state, self._with_keys = state, with_keys

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width = options.max_width
        paragraphs = [_wrap(parts, console, options) for parts in self._paragraphs(width)]
        limit = max(map(len, paragraphs))
        while limit > 1 and not self._state.ended:
            if sum(min(len(lines), limit) for lines in paragraphs) < options.size.height:
                break
            limit -= 1
        for lines in paragraphs:
            if len(lines) > limit:
                lines[limit - 1].truncate(max(width - 3, 0))
                lines[limit - 1].append("...")
            yield from lines[:limit]

    def _paragraphs(self, width: int) -> Iterator[_Paragraph]:
        state = self._state
        status, tone = readouts.trial_status(state)
        yield [
            *([("SIMULATED", "reverse"), (" ", "")] if state.simulated else []),
            (status, _STYLES[tone]),
            (f" {readouts.trial_clock(state)}  ", ""),
            (state.title, "bold"),
            (f"  {readouts.participant_text(state.participant)}", "dim"),
        ]
        for fall in state.falls.standing[-1:]:
            key = f" If it was none, press {activity.DISMISS_KEY.lower()}." * (
                self._with_keys and state.can_enter
            )
            yield [(f" {activity.fall_verdict(state, fall).headline.upper()} ", _STYLES["alert"]), (key, "")]
        if state.stimulation.shown:
            yield from self._stimulation()
        condition = f". Condition: {state.entries[CONDITION]}" if CONDITION in state.entries else ""
        doing, tone, why = activity.verdict(state)
        if doing or why:
            yield [(doing, _STYLES[tone]), (". " * bool(doing and why) + why, "")]
        yield [(readouts.figures_text(state) + condition, "")]
        kind = "foot" if state.worn("foot") else state.best_of()
        for side in SIDES:
            if kind and state.status(sites_of(side, kind)) != "absent":
                yield from self._leg(side, kind, width)
        for name, whose in [("fall_risk", None), *flags.of_models(state)]:
            yield from self._flag(name, whose, flags.title(state, name, whose))
        for lines in briefs(state).values():
            yield from ([(line, "")] for line in lines)
        rows = sensors.rows(state)
        links = [sensors.link_text(state, site) for site in state.sensors]
        per_line = 1 if any(links) else max(width // _SENSOR_WIDTH, 1)
        for first in range(0, len(rows), per_line):
            parts = [part for sensor in rows[first : first + per_line] for part in _sensor(sensor)]
            yield [*parts, (links[first], "dim")]
        for notice in state.notices[: None if state.ended else _LIVE_NOTICES]:
            yield [(readouts.notice_text(notice), _NOTICE_STYLES[notice.level])]
        if not state.ended:
            keys = (
                "Read-only. q: leave" if state.read_only else _GRADE_KEYS * bool(state.worn("foot")) + _KEYS
            )
            yield [("# swing  _ stance  . rest" + (f"  {keys}" if self._with_keys else ""), "dim")]

    def _stimulation(self) -> Iterator[_Paragraph]:
        stimulation, ended = self._state.stimulation, self._state.ended
        headline, tone, detail = stimulation.reading(ended=ended)
        yield [("Stimulation: ", "bold"), (headline, _STYLES[tone]), (f". {detail}", "")]
        for line in stimulation.currents(ended=ended):
            yield [("  ", ""), (f" {line} ", "bold reverse" if stimulation.confirming else "bold")]
        for line in stimulation.channel_lines(ended=ended):
            yield [(f"  {line}", "")]
        if stimulation.has_controls and self._with_keys and not ended:
            yield [("  Stop: Space or Esc. Arm: A, then Y", "bold")]

    def _leg(self, side: Side, kind: str, width: int) -> Iterator[_Paragraph]:
        state, leg = self._state, self._state.legs[kind][side]
        name = (f"{side.capitalize():6}", f"bold {SIDE_COLOURS[side]}")
        if state.status(sites_of(side, kind)) in ("waiting", "stale"):
            yield [name, (readouts.leg_status(state, side, kind), "dim")]
        else:
            strip = phase_strip(leg, state.now_s or 0.0, max(min(width - 6, _MAX_STRIP), 1))
            yield [name, (strip, SIDE_COLOURS[side])]
            if leg.strides:
                yield [(f"  Last stride: {readouts.stride_text(leg.strides[-1])}", "")]
        if kind == "foot":
            for flag in ("foot_clearance", "foot_elevation"):
                yield from self._flag(flag, side, f"  {flags.title(state, flag, None)}")
        if state.grades[side]:
            yield [(f"  Grade entered: {state.grades[side]}", "")]

    def _flag(self, name: str, side: Side | None, title: str) -> Iterator[_Paragraph]:
        headline, tone, reason = flags.verdict(self._state, name, side)
        yield [
            (f"{title}: ", "bold"),
            (headline, _STYLES[tone]),
            (f". {reason}", "dim" if tone == "muted" else ""),
        ]


def _wrap(parts: _Paragraph, console: Console, options: ConsoleOptions) -> list[Text]:
    """Break a paragraph into lines, with those after the first indented."""
    text = Text.assemble(*((printable(piece, options.encoding), style) for piece, style in parts))
    text.rstrip()
    first = text.wrap(console, options.max_width, overflow="fold")[0]
    rest = text[len(text.plain) - len(text.plain[len(first) :].lstrip()) :]
    indent = min(4, options.max_width // 10)
    lines = rest.wrap(console, options.max_width - indent, overflow="fold")
    return [first, *(Text(" " * indent) + line for line in lines if line)]


def _sensor(sensor: sensors.SensorRow) -> _Paragraph:
    text = f"{sensor.name:13}{sensor.rate:>7}, loss {sensor.loss:>5} "
    padding = " " * (_SENSOR_WIDTH - len(text + sensor.remark))
    return [(text, ""), (sensor.remark, _STYLES[sensor.tone]), (padding, "")]
