"""The terminal view: a live screen on a terminal, plain lines anywhere else."""

import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.live import Live

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.results import activity, flags, sensors
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.keyboard import keyboard
from gaitlive.gui.terminal_screen import TerminalScreen, briefs, printable
from gaitlive.stream.entries import CONDITION
from gaitlive.stream.messages import Activity, Flag, Incident, Message, Notice
from gaitlive.stream.sites import Side

_POLL_S = 0.03
_REFRESH_S = 0.1
_PROGRESS_S = 10.0


def run_terminal(state: TrialState, poll: Callable[[], list[Message]], send: Send) -> None:
    """Run the view to its end, as `gaitlive.gui.show_terminal` describes."""
    console = Console()
    if console.is_terminal and not console.is_dumb_terminal:
        _run_live(console, state, poll, send)
        return
    log = Log(state)
    while not state.ended:
        for line in log.lines(poll()):
            print(printable(line, console.encoding), flush=True)
        time.sleep(_POLL_S)


def _run_live(console: Console, state: TrialState, poll: Callable[[], list[Message]], send: Send) -> None:
    with keyboard() as read_keys:
        screen = TerminalScreen(state, with_keys=read_keys is not None)
        with Live(screen, console=console, auto_refresh=False, vertical_overflow="crop") as live:
            refreshed_s = -_REFRESH_S
            while not state.ended:
                messages = poll()
                state.update(messages)
                if any(isinstance(message, Incident) for message in messages):
                    console.bell()
                for key in read_keys().lower() if read_keys else "":
                    if key == "q":
                        return
                    press(state, key, send)
                if not state.ended and time.monotonic() - refreshed_s >= _REFRESH_S:
                    refreshed_s = time.monotonic()
                    live.refresh()
                time.sleep(_POLL_S)


def press(state: TrialState, key: str, send: Send) -> None:
    """Do what the window does for this key."""
    state.stimulation.press(key)
    if key == activity.DISMISS_KEY.lower():
        state.dismiss_fall(send)
    if key == "p":
        state.toggle_pause(send)
    if key in readouts.CONDITION_KEYS:
        state.enter(CONDITION, readouts.CONDITION_KEYS[key], send)
    for side, levels in readouts.GRADE_KEYS.items():
        if key in levels:
            state.grade(side, levels[key], send)


class Log:
    """Plain lines for each change of a flag's level, each result, notice and silence, and sparse progress."""

    def __init__(self, state: TrialState, clock: Callable[[], float] = time.monotonic) -> None:
        self._state, self._clock = state, clock
        self._levels: dict[tuple[str, Side | None], str] = {}
        self._notices: dict[tuple[str | None, str], str] = {}
        self._silent: set[str] = set()
        self._arming = self._doing = ""
        self._condition: float | str | None = None
        self._paused = False
        self._told: dict[str, list[str]] = {}
        self._progress_at_s: float | None = None

    def lines(self, messages: list[Message]) -> Iterator[str]:
        """Take in a batch of messages, and give the lines that it calls for."""
        state = self._state
        state.update(messages)
        if self._progress_at_s is None:
            self._progress_at_s = self._clock()
            mark = "SIMULATED" if state.simulated else ""
            about = [state.title, readouts.participant_text(state.participant), mark]
            yield " | ".join(part for part in about if part)
        for message in messages:
            if isinstance(message, Flag):
                yield from self._flag(message)
            elif isinstance(message, Notice):
                yield from self._notice(message)
            elif isinstance(message, Incident):
                yield self._line(f"{activity.fall_verdict(state, message).headline.upper()}.", message.time_s)
            elif isinstance(message, Activity) and message.site is None:
                yield from self._activity(message)
        yield from self._results()
        yield from self._silences()
        yield from self._stimulation()
        if state.ended or self._clock() - self._progress_at_s >= _PROGRESS_S:
            self._progress_at_s = self._clock()
            parts = [
                f"{row.name} {row.rate}, loss {row.loss}, {sensors.link_text(state, site)}".removesuffix(", ")
                for site, row in zip(state.sensors, sensors.rows(state), strict=True)
            ]
            devices = "; ".join([*parts, *state.stimulation.channel_lines(ended=state.ended)])
            yield self._line(f"{readouts.trial_status(state)[0]}. {readouts.figures_text(state)}. {devices}")

    def _flag(self, flag: Flag) -> Iterator[str]:
        if flag.level != self._levels.get((flag.flag, flag.side), "unknown"):
            self._levels[flag.flag, flag.side] = flag.level
            title = flags.title(self._state, flag.flag, flag.side)
            yield self._line(f"{title}: {flags.of(flag).headline}. {flag.reason}", flag.time_s)

    def _activity(self, activity_now: Activity) -> Iterator[str]:
        """Setting off and stopping are told only after something that does not count."""
        told = self._doing
        self._doing = activity.uncounted_text(activity_now.activity)
        if self._doing or (told and activity_now.activity != "unknown"):
            yield self._line(self._doing or f"{activity.TITLES[activity_now.activity]}.", activity_now.time_s)

    def _notice(self, notice: Notice) -> Iterator[str]:
        if notice.text != self._notices.get((notice.site, notice.code)):
            self._notices[notice.site, notice.code] = notice.text
            yield self._line(readouts.notice_text(notice), notice.time_s)

    def _results(self) -> Iterator[str]:
        """A test's result is told when it comes. What changes with every stride waits for the end."""
        state = self._state
        if (condition := state.entries.get(CONDITION)) != self._condition:
            self._condition = condition
            yield self._line(f"Condition: {condition or 'none'}.")
        if state.paused != self._paused:
            self._paused = state.paused
            yield self._line("Paused: strides do not count." if state.paused else "Started again.")
        for test, lines in briefs(state).items():
            is_over = test in state.stages and not state.stages[test].stage
            if (is_over or state.ended) and lines != self._told.get(test):
                yield from (self._line(line) for line in lines if line not in self._told.get(test, []))
                self._told[test] = lines

    def _stimulation(self) -> Iterator[str]:
        headline, _, detail = self._state.stimulation.reading(ended=self._state.ended)
        if self._state.stimulation.shown and self._arming != headline + detail:
            self._arming = headline + detail
            yield self._line(f"Stimulation: {headline}. {detail}".rstrip())

    def _silences(self) -> Iterator[str]:
        for site in self._state.sensors:
            status = self._state.status([site])
            if status == "stale" and site not in self._silent:
                self._silent.add(site)
                yield self._line(f"{readouts.site_name(site)}: no data.")
            elif status == "live" and site in self._silent:
                self._silent.remove(site)
                yield self._line(f"{readouts.site_name(site)}: data again.")

    def _line(self, text: str, time_s: float | None = None) -> str:
        elapsed_s = self._state.elapsed_s if time_s is None else self._state.since_start_s(time_s)
        return f"{readouts.clock_text(elapsed_s):>5}  {text}"
