"""What the start screen shows and steers. No method waits, and any may raise `InputError`."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Protocol

from gaitlive.domain.presentation.readouts import Tone
from gaitlive.domain.presentation.trace import Array
from gaitlive.stream.messages import Participant


class StatusNote(NamedTuple):
    text: str
    tone: Tone = "neutral"


class Field(NamedTuple):
    """Something to type, or with ``choices``, to pick: their titles by their values."""

    key: str
    label: str
    hint: str = ""
    choices: Mapping[str, str] = {}


class Check(NamedTuple):
    words: str
    tone: Tone
    remedy: str = ""


class ListedSensor(NamedTuple):
    place: str
    """Its port or address, which tells it from every other."""
    title: str
    site: str | None
    possible_sites: tuple[str, ...]
    checks: tuple[Check, ...]
    """The first is of its link."""
    trace: Array
    """Rows of a time, which is negative, and the angular rate or the force. NaN breaks the line."""


class Result(NamedTuple):
    folder: Path
    time: datetime
    participant: Participant
    title: str
    stride_count: int
    simulated: bool


class Outcome(NamedTuple):
    """How the last trial ended, and its results if it left any."""

    note: StatusNote
    folder: Path | None = None


class SetupEditorProtocol(Protocol):
    """Who is measured, and how."""

    activity: str

    @property
    def participant(self) -> Participant: ...

    def participant_fields(self) -> Sequence[Field]: ...

    def participant_values(self) -> Mapping[str, str]: ...

    def enter_participant(self, key: str, text: str) -> StatusNote | None: ...

    def change_participant(self, participant: Participant) -> None: ...

    def setting_fields(self) -> Sequence[Field]: ...

    def setting_values(self) -> Mapping[str, str]: ...

    def enter_setting(self, key: str, text: str) -> None: ...

    def extras(self) -> StatusNote | None:
        """What an opened setup file holds that the start screen does not edit."""

    def drop_extras(self) -> None: ...


class SensorManagerProtocol(Protocol):
    """The sensors at hand."""

    search_note: StatusNote | None
    shake_note: StatusNote | None
    asked_site: str | None

    @property
    def searching(self) -> bool: ...

    def sensors(self) -> Sequence[ListedSensor]: ...

    def search(self) -> None: ...

    def drivers(self) -> Mapping[str, str]:
        """Their titles, by their names."""

    def link_fields(self, driver: str) -> Sequence[Field]: ...

    def add(self, driver: str, texts: Mapping[str, str]) -> None: ...

    def remove(self, place: str) -> None: ...

    def assign(self, place: str, site: str | None) -> None: ...

    def ask_for_shake(self, site: str | None) -> None: ...


class ResultsArchiveProtocol(Protocol):
    """Earlier results, and their reports."""

    @property
    def folder(self) -> Path: ...

    @property
    def results(self) -> Sequence[Result]:
        """The newest first."""

    def move_to(self, folder: Path) -> None: ...

    def report(self, folders: Sequence[Path]) -> None: ...

    def report_progress(self, result: Result) -> None: ...


class StartSessionProtocol(Protocol):
    outcome: Outcome | None

    @property
    def plan(self) -> SetupEditorProtocol: ...

    @property
    def sensor_manager(self) -> SensorManagerProtocol: ...

    @property
    def archive(self) -> ResultsArchiveProtocol: ...

    @property
    def running(self) -> StatusNote | None:
        """What is going on, for as long as a trial lasts."""

    @property
    def stimulating(self) -> bool:
        """Whether the trial under way has a stimulator."""

    def poll(self, listen_to: Sequence[str]) -> StatusNote | None:
        """Keep the sensors at these places connected, and no others. Return any news."""

    def open_setup(self, path: Path, *, with_participant: bool) -> StatusNote: ...

    def needs(self, activity: str) -> str: ...

    def readiness(self, activity: str) -> StatusNote:
        """Whether the sensors will do. With an alert, it cannot be started."""

    def demos(self) -> Mapping[str, str]:
        """Their titles, by their names."""

    def start(self) -> None: ...

    def play_demo(self, name: str) -> None: ...

    def replay(self, recording: Path) -> None: ...

    def stop(self) -> None: ...
