"""The window's frame: it polls, paces the drawing of its view, and takes the screenshot."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication

from gaitlive.domain.presentation.controls import Controls
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.activities import Choice
from gaitlive.gui.bars import EntryButtons, Guide, Tabs
from gaitlive.gui.fall_alarm import FallAlarm
from gaitlive.gui.layout import GUTTER_PX, column, row
from gaitlive.gui.panels import Header, VerdictPanel
from gaitlive.gui.patient.coach import Coach
from gaitlive.gui.patient.view import FeedbackView
from gaitlive.gui.sheets import DetailsSheet, EntriesSheet
from gaitlive.gui.sidebar import Sidebar
from gaitlive.gui.stimulation_card import StimulationCard
from gaitlive.gui.theme import style_sheet
from gaitlive.gui.top_window import MIN_SIZE, TopWindow
from gaitlive.gui.transport import PlaybackBar, TrialButtons
from gaitlive.gui.views.base import View
from gaitlive.gui.views.feet import FeetView
from gaitlive.gui.views.fes import FesView
from gaitlive.gui.views.posturography import PosturographyView
from gaitlive.gui.views.steps import StepsView
from gaitlive.gui.views.treadmill import TreadmillView
from gaitlive.gui.views.tug import TugView
from gaitlive.gui.views.walk_test import WalkTestView
from gaitlive.stream.atomic import atomic_write
from gaitlive.stream.messages import Message

_FRAME_MS = 30
_FRAMES_PER_REFRESH = 6
_EMS = QSize(110, 56)
_LAYOUT_PASSES = 6


_VIEWS: dict[str, type[View]] = {
    "treadmill": TreadmillView,
    "tug": TugView,
    "walk_test": WalkTestView,
    "posturography": PosturographyView,
    "fes": FesView,
}


class Window(TopWindow):
    """A trial's header, tabs, view and sidebar. `finished` fires once the ended trial is drawn."""

    finished = Signal()
    closed = Signal()

    def __init__(
        self,
        state: TrialState,
        poll: Callable[[], list[Message]],
        send: Send,
        activity: str | None = None,
        controls: Controls | None = None,
    ) -> None:
        super().__init__(state.title, style_sheet, _EMS)
        self._state, self._poll, self._send = state, poll, send
        self._frames = self._rewinds = 0
        self._choice = Choice(state, activity)
        self._views: dict[str, View] = {}
        self._opened: VerdictPanel | None = None
        self.sheet: DetailsSheet | EntriesSheet | None = None
        self.header, self.guide, self.sidebar = Header(state), Guide(state), Sidebar(state)
        self.tabs, self.entering = Tabs(self._choice, self._choose), EntryButtons(state, send, self._type_in)
        self.buttons = TrialButtons(state, send, controls)
        self.playback = PlaybackBar(state, state.playback) if state.playback else None
        self.stimulation = StimulationCard(state, self)
        self.stimulation.escaped.connect(self._close_sheet)
        self.coach, self.fall_alarm = Coach(state, send), FallAlarm(state, send)
        self._pages = column()
        self.setMinimumSize(MIN_SIZE)
        main = column(self.guide, (self._pages, 1), spacing_px=4)
        layout = column(
            row((self.header, 1), self.buttons, spacing_px=14),
            row((self.tabs, 1), self.entering),
            self.fall_alarm,
            self.stimulation,
            (row((main, 11), (self.sidebar, 4)), 1),
            *([self.playback] if self.playback else []),
            spacing_px=6,
        )
        layout.setContentsMargins(GUTTER_PX, GUTTER_PX, GUTTER_PX, GUTTER_PX)
        self.setLayout(layout)
        QShortcut(QKeySequence("Ctrl+Q"), self).activated.connect(self.close)
        QShortcut(QKeySequence("I"), self).activated.connect(self._open_next)
        self.timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self._frame)
        self.redraw()

    @property
    def view(self) -> View:
        """The view of the activity in front."""
        name = self._choice.current()
        if name not in self._views:
            self._views[name] = self._new_view(name)
            self._pages.addWidget(self._views[name])
        return self._views[name]

    def redraw(self) -> None:
        """Bring everything in sight up to date with the state."""
        front = self.sheet or self.view
        for view in sorted(self._views.values(), key=lambda view: view is front):
            view.setVisible(view is front)
        self._refresh_controls()
        self.sidebar.refresh(of_walking=self._choice.current() != "posturography")
        self.stimulation.always_shows_currents = self._choice.current() == "fes"
        for part in (self.tabs, self.stimulation, front):
            part.refresh()
        self._animate()

    def open_details(self, panel: VerdictPanel) -> None:
        """Show what a flag or a result rests on, in place of the view."""
        if panel.details:
            self._show_sheet(DetailsSheet(panel.details, self._close_sheet))
            self._opened = panel
            self.redraw()

    def save_screenshot(self, path: Path) -> None:
        self.redraw()
        for _ in range(_LAYOUT_PASSES):  # Each pass lets a paragraph's new height climb one layout further.
            QApplication.sendPostedEvents()
        png = QBuffer()
        self.grab().save(png, "PNG")
        atomic_write(path, bytes(png.data().data()))

    def closeEvent(self, event: QCloseEvent) -> None:
        self.timer.stop()
        self.coach.close()
        self.fall_alarm.silence()
        self.closed.emit()

    def _new_view(self, name: str) -> View:
        if name == "feedback":
            return FeedbackView(self._state, self._send, self.coach)
        walking = FeetView if self._state.worn("foot") else StepsView
        return _VIEWS.get(name, walking)(self._state, self._send)

    def _frame(self) -> None:
        state, was_over = self._state, self._state.over
        messages = self._poll()
        if state.playback and state.playback.rewinds != self._rewinds:
            self._rewinds = state.playback.rewinds
            state.rewind()
            self.coach.rewind()
        state.update(messages)
        self.coach.add(messages)
        self._frames += 1
        if state.over and not was_over:
            self.redraw()
            self.finished.emit()
        elif state.playback and state.playback.seeking:
            self._refresh_controls()
        elif self._frames % _FRAMES_PER_REFRESH == 0:
            self.redraw()
        else:
            self.stimulation.refresh()
            self._animate()

    def _refresh_controls(self) -> None:
        self.guide.refresh(self._choice.current(), self.buttons.remark())
        for part in (self.header, self.buttons, self.entering, self.playback, self.fall_alarm):
            if part:
                part.refresh()

    def _animate(self) -> None:
        if self.sheet is None:
            self.view.animate()
        elif isinstance(self.sheet, EntriesSheet) and not self._state.can_type:
            self._close_sheet()

    def _choose(self, name: str) -> None:
        self._choice.choose(name)
        self._close_sheet()

    def _open_next(self) -> None:
        panels = [
            panel
            for part in (self.view, self.sidebar)
            for panel in part.findChildren(VerdictPanel)
            if panel.details and panel.isVisibleTo(part)
        ]
        if later := panels[panels.index(self._opened) + 1 :] if self._opened in panels else panels:
            self.open_details(later[0])
        else:
            self._close_sheet()

    def _type_in(self, name: str) -> None:
        sheet = EntriesSheet(self._state, self._send, self._close_sheet)
        self._show_sheet(sheet)
        self.redraw()
        sheet.begin(name)

    def _close_sheet(self) -> None:
        self._show_sheet(None)
        self.redraw()

    def _show_sheet(self, sheet: DetailsSheet | EntriesSheet | None) -> None:
        if self.sheet:
            self.sheet.hide()
            self.sheet.deleteLater()
            self.setFocus()  # A hidden field would go on taking the keys.
        self.sheet, self._opened = sheet, None
        if sheet:
            for view in self._views.values():
                view.hide()
            self._pages.addWidget(sheet)
            sheet.show()
