"""The panels that any activity's view has: header, flags, figures, sensors and notices."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QSizePolicy, QWidget

from gaitlive.gui import readouts
from gaitlive.gui.state import TrialState
from gaitlive.gui.widgets import Card, ElidedText, Paragraph, Text, ToneIcon, column, row, set_tone
from gaitlive.stream.messages import FlagName
from gaitlive.stream.sites import FEET, Side


class Header(QWidget):
    """Who is walking, for how long, and whether the data are real and live."""

    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self.status, self._clock = Text(role="badge"), Text(role="title")
        participant = ElidedText(readouts.participant_text(state.participant), "caption")
        simulated = [Text("Simulated walker", "badge")] if state.simulated else []
        title = ElidedText(state.title, "title")
        self.setLayout(row(title, participant, None, *simulated, self.status, self._clock, spacing_px=14))

    def refresh(self) -> None:
        text, tone = readouts.trial_status(self._state)
        self.status.setText(text)
        set_tone(self.status, "ended" if self._state.ended else tone)
        self._clock.setText(readouts.clock_text(self._state.elapsed_s))


class FlagPanel(QWidget):
    """A flag's level and its whole reason."""

    def __init__(self, state: TrialState, name: FlagName, side: Side | None, *, large: bool) -> None:
        super().__init__()
        self._state, self._name, self._side = state, name, side
        self.headline = ElidedText(role="headline")
        self.headline.setProperty("large", large)
        self.reason = Paragraph(min_lines=2)
        self._icon = ToneIcon(self.headline)
        self._banner = QFrame()
        self._banner.setObjectName("banner")
        self._banner.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        inside = row(self._icon, (self.headline, 1))
        margin_px = 6 if large else 3
        inside.setContentsMargins(8, margin_px, 8, margin_px)
        self._banner.setLayout(inside)
        title = [] if large else [Text(readouts.FLAG_TITLES[name], "heading")]
        self.setLayout(column(row(*title, (self._banner, 1)), (self.reason, 1), spacing_px=4))

    def refresh(self) -> None:
        headline, tone, reason = readouts.verdict(self._state, self._name, self._side)
        self.headline.setText(headline)
        self.reason.show_text(reason)
        self._icon.show_tone(tone)
        for widget in (self._banner, self.headline, self.reason):
            set_tone(widget, tone)


class FiguresCard(Card):
    """Speed, cadence, stride length and the count of strides."""

    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self._title = Text(role="heading")
        self.values = {figure.name: Text(role="figure") for figure in readouts.figures(state)}
        grid = QGridLayout()
        for index, (name, _, unit) in enumerate(readouts.figures(state)):
            caption = Text(f"{name}, {unit}" if unit else name, "caption")
            grid.addLayout(column(caption, self.values[name], spacing_px=0), *divmod(index, 2))
            grid.setColumnStretch(index % 2, 1)
        self.fill(self._title, grid)

    def refresh(self) -> None:
        self._title.setText(readouts.figures_title(self._state))
        for figure in readouts.figures(self._state):
            self.values[figure.name].setText(figure.value)


class SensorsCard(Card):
    """Each sensor's measured rate and loss, and under those the state of its link."""

    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self.rows: dict[str, list[Text]] = {}
        self.links: dict[str, ElidedText] = {}
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(1)
        self._grid.setHorizontalSpacing(12)
        self._grid.setColumnStretch(0, 1)
        self._add_row([Text("Sensors", "heading"), Text("Rate", "caption"), Text("Loss", "caption")])
        self.fill(self._grid)

    def refresh(self) -> None:
        for site, (*texts, tone) in zip(self._state.sensors, readouts.sensor_rows(self._state), strict=True):
            if site not in self.rows:
                self.rows[site] = [Text(side=FEET.get(site)), Text(), Text(), Text(role="remark")]
                self._add_row(self.rows[site])
                self.links[site] = ElidedText(role="caption")
                self._grid.addWidget(self.links[site], 2 * len(self.rows) + 1, 0, 1, 4)
            link = readouts.link_text(self._state, site)
            self.links[site].setText(link)
            self.links[site].setVisible(bool(link))
            for cell, text in zip(self.rows[site], texts, strict=True):
                cell.setText(text)
            set_tone(self.rows[site][-1], tone)

    def _add_row(self, cells: list[Text]) -> None:
        for index, cell in enumerate(cells):
            alignment = Qt.AlignmentFlag.AlignRight if index in (1, 2) else Qt.AlignmentFlag.AlignLeft
            self._grid.addWidget(cell, 2 * len(self.rows), index, alignment)


class NoticesCard(Card):
    """The notices, gravest first, under a count of those that need attention."""

    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self.count = Text(role="remark")
        self.text = Paragraph(min_lines=2)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.fill(row(Text("Notices", "heading"), None, self.count), (self.text, 1))

    def refresh(self) -> None:
        notices = self._state.notices
        levels = [notice.level for notice in notices if notice.level != "info"]
        self.count.setText(f"{len(levels)} to check" if levels else "")
        set_tone(self.count, "alert" if "error" in levels else "caution" if levels else "muted")
        self.text.show_text("\n\n".join(map(readouts.notice_text, notices)) or "Nothing to report.")
        set_tone(self.text, "good" if notices else "muted")
