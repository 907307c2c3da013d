"""What every page of the start screen is."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal, Protocol

from PySide6.QtWidgets import QFileDialog, QWidget

from gaitlive.domain.presentation.readouts import participant_text, site_name
from gaitlive.gui.start.controls import Action
from gaitlive.gui.start.parts import StartSessionProtocol, StatusNote
from gaitlive.stream.sites import COLUMNS

PageName = Literal["home", "participant", "sensors", "signals", "activity", "running"]

_LONGEST_LINE = 120


class PageFrame(Protocol):
    session: StartSessionProtocol

    def go(self, name: PageName) -> None: ...

    def tell(self, note: StatusNote | None) -> None: ...

    def attempt(self, action: Callable[[], object]) -> None:
        """Do it, and show its `InputError` if it has one."""


class StartPage(QWidget):
    def __init__(self, frame: PageFrame) -> None:
        super().__init__()
        self._frame, self._session = frame, frame.session

    def enter(self) -> None:
        """The page has come to the front."""

    def refresh(self) -> None:
        """Bring it up to date. This is called several times a second."""

    def commit(self) -> bool:
        """Take what was typed, and say whether the user may go on."""
        return True

    def listens_to(self) -> list[str]:
        """The places of the sensors that are to be connected."""
        return [sensor.place for sensor in self._session.sensor_manager.sensors() if sensor.site]

    def _who_and_where(self) -> str:
        who = participant_text(self._session.plan.participant)[:_LONGEST_LINE] or "not given"
        placed = {sensor.site for sensor in self._session.sensor_manager.sensors()}
        sites = [site_name(site).lower() for site in COLUMNS if site in placed]
        return f"Participant: {who}\nSensors: {', '.join(sites) or 'none'}"

    def _action(self, text: str, action: Callable[[], object], role: str = "action") -> Action:
        return Action(text, partial(self._frame.attempt, action), role)

    def _ask_file(self, title: str, kinds: str = "", folder: Path | None = None) -> Path | None:
        name, _ = QFileDialog.getOpenFileName(self, title, str(folder or ""), kinds)
        return Path(name) if name else None

    def _ask_folder(self, title: str) -> Path | None:
        name = QFileDialog.getExistingDirectory(self, title, str(self._session.archive.folder))
        return Path(name) if name else None

    def _ask_setup(self) -> Path | None:
        return self._ask_file("Open a setup file", "Setup files (*.toml);;All files (*)")

    def _move_results(self) -> None:
        if folder := self._ask_folder("Choose the folder for results"):
            self._session.archive.move_to(folder)
