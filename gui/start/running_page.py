"""What stands behind a trial's window."""

from PySide6.QtGui import QKeySequence, QShortcut

from gaitlive.gui.layout import column, row
from gaitlive.gui.start.controls import Banner, Panel, Prose
from gaitlive.gui.start.page import PageFrame, StartPage
from gaitlive.gui.widgets import Text


class RunningPage(StartPage):
    """The keys that stop the current must not go dead just because this window is in front."""

    def __init__(self, frame: PageFrame) -> None:
        super().__init__(frame)
        self._state = Banner()
        self._keys_hint = Prose("Here, Space or Esc ends the trial, and with it the stimulation.")
        self._stop_keys = QShortcut(self)
        self._stop_keys.setKeys([QKeySequence("Space"), QKeySequence("Esc")])
        self._stop_keys.activated.connect(self._session.stop)
        stop = self._action("End the trial", self._session.stop)
        panel = Panel(Text("Trial under way", "title"), self._state, self._keys_hint, row(None, stop))
        self.setLayout(column(None, row(None, (panel, 2), None), None))

    def enter(self) -> None:
        self.setFocus()  # A second press of Enter must not end what the first has started.
        self._stop_keys.setEnabled(self._session.stimulating)
        self._keys_hint.setVisible(self._session.stimulating)

    def refresh(self) -> None:
        self._state.show_note(self._session.running)
