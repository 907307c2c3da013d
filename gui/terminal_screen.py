"""The terminal view's picture of a trial, for any width and any encoding."""

import unicodedata
from collections.abc import Iterator

import numpy as np
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from gaitlive.gui import readouts
from gaitlive.gui.foot import SIGNAL_S, Foot
from gaitlive.gui.readouts import SIDE_COLOURS, SensorRow, Tone
from gaitlive.gui.state import TrialState, sites_of
from gaitlive.stream.messages import FlagName
from gaitlive.stream.sites import SIDES, Side

_STYLES: dict[Tone, str] = {
    "good": "bold green",
    "caution": "bold black on yellow",
    "alert": "bold white on red",
    "muted": "dim",
}
_ASCII = str.maketrans(
    {"–": "-", "—": "-", "−": "-", "°": " deg", "±": "+/-", "≥": ">=", "≤": "<=", "×": "x", "’": "'"}
)
_PHASE_MARKS = {"swing": "#", "stance": "_", "rest": "."}
_NOTICE_STYLES = {"error": "bold red", "warning": "bold", "info": "dim"}
_KEYS = "Grade left 1-3, right 7-9; withdraw 4, 0; quit q"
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


def phase_strip(foot: Foot, now_s: float, width: int) -> str:
    """Draw the last seconds of phases, one character for each moment. Unknown is blank."""
    moments_s = now_s - SIGNAL_S / _MAX_STRIP * np.arange(width)[::-1]
    marks = np.full(width, " ")
    for start_s, end_s, phase in foot.spans():
        marks[(moments_s >= start_s) & (moments_s <= end_s)] = _PHASE_MARKS[phase]
    return "".join(marks)


class Screen:
    """A rich renderable. On a short terminal the longest texts are cut first, until the trial has ended."""

    def __init__(self, state: TrialState, *, with_keys: bool) -> None:
        self._state, self._with_keys = state, with_keys
        self._sides = [side for side in SIDES if state.status(sites_of(side)) != "absent"]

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
            (f" {readouts.clock_text(state.elapsed_s)}  ", ""),
            (state.title, "bold"),
            (f"  {readouts.participant_text(state.participant)}", "dim"),
        ]
        if state.stimulation.shown:
            yield from self._stimulation()
        yield [(readouts.figures_text(state), "")]
        for side in self._sides:
            yield from self._foot(side, width)
        yield from self._flag("fall_risk", None)
        sensors = readouts.sensor_rows(state)
        links = [readouts.link_text(state, site) for site in state.sensors]
        per_line = 1 if any(links) else max(width // _SENSOR_WIDTH, 1)
        for first in range(0, len(sensors), per_line):
            parts = [part for sensor in sensors[first : first + per_line] for part in _sensor(sensor)]
            yield [*parts, (links[first], "dim")]
        for notice in state.notices[: None if state.ended else _LIVE_NOTICES]:
            yield [(readouts.notice_text(notice), _NOTICE_STYLES[notice.level])]
        if not state.ended:
            keys = "Read-only. q: leave" if state.read_only else _KEYS
            yield [("# swing  _ stance  . rest" + (f"  {keys}" if self._with_keys else ""), "dim")]

    def _stimulation(self) -> Iterator[_Paragraph]:
        stimulation, ended = self._state.stimulation, self._state.ended
        headline, tone, detail = stimulation.reading(ended=ended)
        yield [("Stimulation: ", "bold"), (headline, _STYLES[tone]), (f". {detail}", "")]
        for line in stimulation.channel_lines(ended=ended):
            yield [(f"  {line}", "")]
        if stimulation.has_controls and self._with_keys and not ended:
            yield [("  Stop: Space or Esc. Arm: A, then Y", "bold")]

    def _foot(self, side: Side, width: int) -> Iterator[_Paragraph]:
        state, foot = self._state, self._state.feet[side]
        name = (f"{side.capitalize():6}", f"bold {SIDE_COLOURS[side]}")
        if state.status(sites_of(side)) in ("waiting", "stale"):
            yield [name, (readouts.foot_status(state, side), "dim")]
        else:
            strip = phase_strip(foot, state.now_s or 0.0, max(min(width - 6, _MAX_STRIP), 1))
            yield [name, (strip, SIDE_COLOURS[side])]
            if foot.strides:
                yield [(f"  Last stride: {readouts.stride_text(foot.strides[-1])}", "")]
        yield from self._flag("foot_clearance", side)
        yield from self._flag("foot_elevation", side)
        if foot.entered_grade:
            yield [(f"  Grade entered: {foot.entered_grade}", "")]

    def _flag(self, name: FlagName, side: Side | None) -> Iterator[_Paragraph]:
        headline, tone, reason = readouts.verdict(self._state, name, side)
        title = f"{'  ' if side else ''}{readouts.FLAG_TITLES[name]}: "
        yield [(title, "bold"), (headline, _STYLES[tone]), (f". {reason}", "dim" if tone == "muted" else "")]


def _wrap(parts: _Paragraph, console: Console, options: ConsoleOptions) -> list[Text]:
    """Break a paragraph into lines, with those after the first indented."""
    text = Text.assemble(*((printable(piece, options.encoding), style) for piece, style in parts))
    text.rstrip()
    first = text.wrap(console, options.max_width, overflow="fold")[0]
    rest = text[len(text.plain) - len(text.plain[len(first) :].lstrip()) :]
    indent = min(4, options.max_width // 10)
    lines = rest.wrap(console, options.max_width - indent, overflow="fold")
    return [first, *(Text(" " * indent) + line for line in lines if line)]


def _sensor(sensor: SensorRow) -> _Paragraph:
    text = f"{sensor.name:13}{sensor.rate:>7}, loss {sensor.loss:>5} "
    padding = " " * (_SENSOR_WIDTH - len(text + sensor.remark))
    return [(text, ""), (sensor.remark, _STYLES[sensor.tone]), (padding, "")]
