"""The first page: begin a session, try it without sensors, or look at earlier results."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from gaitlive.gui.activities import ACTIVITIES
from gaitlive.gui.layout import column, row
from gaitlive.gui.start.controls import SPACING_PX, Banner, Dropdown, Panel, Prose
from gaitlive.gui.start.page import PageFrame, StartPage
from gaitlive.gui.start.parts import StatusNote
from gaitlive.gui.start.result_list import ResultList
from gaitlive.gui.widgets import Text
from gaitlive.stream.messages import Participant

_FIRST_TIME = """Four steps lead to a trial:

1  Say who is being measured.
2  Find the sensors, and shake each to place it.
3  Check their signals.
4  Choose the activity, and start.

The setup is saved for next time."""


class HomePage(StartPage):
    def __init__(self, frame: PageFrame) -> None:
        super().__init__(frame)
        archive = self._session.archive
        self.outcome, self._outcome_bar = Banner(), QWidget()
        self.report_last = self._action("Report", self._report_last, "main")
        self._outcome_bar.setLayout(row((self.outcome, 1), self.report_last))
        self._last_setup = Prose()
        self.go_on = self._action("Continue", lambda: frame.go("activity"), "main")
        self.new = self._action("New participant", lambda: self._measure(Participant()))
        measuring = Panel(
            Text("Measure", "title"),
            self._last_setup,
            None,
            self.go_on,
            self.new,
            self._action("Open a setup file…", self._open_setup),
        )
        self.demos = Dropdown(self._session.demos())
        self.demos.setAccessibleName("Demo")
        trying = Panel(
            Text("Without sensors", "title"),
            Prose("Watch a simulated participant, or play a recording as if it were live."),
            None,
            row(
                (self.demos, 1), self._action("Play demo", lambda: self._session.play_demo(self.demos.value))
            ),
            row(
                self._action("Play a file…", lambda: self._replay(self._ask_file("Play a recording"))),
                self._action("Play a folder…", lambda: self._replay(self._ask_folder("Play a recording"))),
            ),
        )
        self.results = ResultList()
        self._folder = Prose(role="caption")
        self._of_any = self._action("Report", lambda: self._report([r.folder for r in self.results.chosen()]))
        self._of_one = [
            self._action("Progress", self._report_progress),
            self._action("Replay", lambda: self._session.replay(self.results.chosen()[0].folder)),
        ]
        self._again = self._action(
            "Measure again", lambda: self._measure(self.results.chosen()[0].participant)
        )
        self._show = self._action("Show folder", self._show_folder)
        self.results.tree.itemActivated.connect(self._of_any.click)
        earlier = Panel(
            Text("Earlier results", "title"),
            (self.results, 1),
            row(
                self._of_any,
                *self._of_one,
                self._again,
                None,
                self._action("Other results…", self._report_other),
            ),
            row((self._folder, 1), self._show, self._action("Change folder…", self._move_results)),
        )
        left = column((measuring, 3), (trying, 2), spacing_px=SPACING_PX)
        self.setLayout(column(self._outcome_bar, (row((left, 2), (earlier, 3), spacing_px=SPACING_PX), 1)))
        self.results.show_results(archive.results)

    def enter(self) -> None:
        plan, placed = (
            self._session.plan,
            any(sensor.site for sensor in self._session.sensor_manager.sensors()),
        )
        last = f"{self._who_and_where()}\nActivity: {ACTIVITIES[plan.activity].title}"
        self._last_setup.setText(last if placed else _FIRST_TIME)
        self.go_on.show_text(f"Continue with {(plan.participant.id or 'this setup')[:24]}")
        self.go_on.setVisible(placed)
        self.new.setObjectName("action" if placed else "main")
        self.new.style().polish(self.new)
        self.refresh()
        next(each for each in (self.report_last, self.go_on, self.new) if each.isVisibleTo(self)).setFocus()

    def refresh(self) -> None:
        outcome, archive = self._session.outcome, self._session.archive
        self._outcome_bar.setVisible(outcome is not None)
        self.outcome.show_note(outcome.note if outcome else None)
        self.report_last.setVisible(bool(outcome and outcome.folder))
        self.results.show_results(archive.results)
        self._folder.setText(f"Saved in {archive.folder}")
        chosen = self.results.chosen()
        self._of_any.setEnabled(bool(chosen))
        for button in self._of_one:
            button.setEnabled(len(chosen) == 1)
        self._again.setEnabled(len(chosen) == 1 and not chosen[0].simulated)
        self._show.setEnabled(bool(archive.results))

    def listens_to(self) -> list[str]:
        return []

    def _measure(self, participant: Participant) -> None:
        self._session.plan.change_participant(participant)
        self._frame.go("participant")

    def _open_setup(self) -> None:
        if path := self._ask_setup():
            note = self._session.open_setup(path, with_participant=True)
            self._frame.go("participant")
            self._frame.tell(note)

    def _replay(self, recording: Path | None) -> None:
        if recording:
            self._session.replay(recording)

    def _show_folder(self) -> None:
        folder = self._session.archive.folder
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(folder)):
            self._frame.tell(
                StatusNote(f"No file manager could be started. The results are in {folder}", "caution")
            )

    def _report_last(self) -> None:
        if self._session.outcome and self._session.outcome.folder:
            self._report([self._session.outcome.folder])

    def _report_other(self) -> None:
        if folder := self._ask_folder("Choose a trial's results"):
            self._report([folder])

    def _report(self, folders: Sequence[Path]) -> None:
        self._session.archive.report(folders)
        self._frame.tell(StatusNote("Writing the report."))

    def _report_progress(self) -> None:
        self._session.archive.report_progress(self.results.chosen()[0])
        self._frame.tell(StatusNote("Writing the report of all this participant's trials."))
