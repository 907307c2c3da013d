"""The header, and the panel that shows a flag or a result."""

from collections.abc import Callable
from functools import partial
from typing import Protocol, cast

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.readouts import Details, Verdict
from gaitlive.domain.presentation.results import flags
from gaitlive.domain.presentation.state import TrialState
from gaitlive.gui.layout import column, row
from gaitlive.gui.tone_icon import ToneIcon
from gaitlive.gui.widgets import ElidedText, Paragraph, Text, set_tone
from gaitlive.stream.sites import Side


class Header(QWidget):
    """Who is walking, for how long, and whether the data are real and live."""

    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self.status, self.clock = Text(role="badge"), Text(role="title")
        participant = ElidedText(readouts.participant_text(state.participant), "caption")
        simulated = [Text("Simulated walker", "badge")] if state.simulated else []
        title = ElidedText(state.title, "title")
        self.setLayout(row(title, participant, None, *simulated, self.status, self.clock, spacing_px=14))

    def refresh(self) -> None:
        text, tone = readouts.trial_status(self._state)
        self.status.setText(text)
        set_tone(self.status, "ended" if self._state.ended else tone)
        self.clock.setText(readouts.trial_clock(self._state))


class VerdictPanel(QWidget):
    """A level or a result, with its whole reason. Given ``details``, its banner opens them in the window."""

    def __init__(
        self,
        read: Callable[[], Verdict],
        details: Callable[[], Details] | None = None,
        *,
        title: str = "",
        large: bool = False,
        reason_lines: int = 2,
    ) -> None:
        super().__init__()
        self._read, self.details = read, details
        self.headline = ElidedText(role="headline")
        self.headline.setProperty("large", large)
        self.reason = Paragraph(min_lines=reason_lines)
        self._icon = ToneIcon(self.headline)
        self._opener = Text("»" if details else "", "opener")
        self.banner = QFrame()
        self.banner.setObjectName("banner")
        self.banner.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        if details:
            self.banner.setCursor(Qt.CursorShape.PointingHandCursor)
        inside = row(self._icon, (self.headline, 1), self._opener, spacing_px=6)
        margin_px = 5 if large else 3
        inside.setContentsMargins(8, margin_px, 8, margin_px)
        self.banner.setLayout(inside)
        heading = [Text(title, "heading")] if title else []
        self.setLayout(column(row(*heading, (self.banner, 1)), (self.reason, 1), spacing_px=4))
        self.reason.setVisible(reason_lines > 0)

    def refresh(self) -> None:
        headline, tone, reason = self._read()
        self.headline.setText(headline)
        self.reason.show_text(reason)
        self._icon.show_tone(tone)
        for widget in (self.banner, self.headline, self.reason, self._opener):
            set_tone(widget, tone)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.details:
            cast(Opener, self.window()).open_details(self)


class Opener(Protocol):
    def open_details(self, panel: VerdictPanel) -> None: ...


def flag_panel(
    state: TrialState, name: str, side: Side | None, *, title: str = "", large: bool = False
) -> VerdictPanel:
    about = state, name, side
    return VerdictPanel(
        partial(flags.verdict, *about), partial(flags.details, *about), title=title, large=large
    )
