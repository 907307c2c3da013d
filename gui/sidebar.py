"""The column beside every view: fall risk, the models' flags, figures, sensors and notices."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.results import activity, flags, sensors
from gaitlive.domain.presentation.state import FlagKey, TrialState
from gaitlive.gui.layout import column, row, scrolling
from gaitlive.gui.panels import VerdictPanel, flag_panel
from gaitlive.gui.widgets import Card, ElidedText, Paragraph, Text, set_tone

_MOST_WITH_LINKS = 4


class FiguresCard(Card):
    """What the person is doing, with their speed, cadence, stride length and the count of strides."""

    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self._title = Text(role="heading")
        self.doing, self.why = Text(role="remark"), Paragraph(min_lines=1)
        self.values = {figure.name: Text(role="figure") for figure in readouts.figures(state)}
        grid = QGridLayout()
        for index, (name, _, unit) in enumerate(readouts.figures(state)):
            caption = Text(f"{name}, {unit}", "caption")
            grid.addLayout(column(caption, self.values[name], spacing_px=0), *divmod(index, 2))
            grid.setColumnStretch(index % 2, 1)
        self.fill(row(self._title, None, self.doing), self.why, grid)

    def refresh(self) -> None:
        self._title.setText(readouts.figures_title(self._state))
        doing, tone, why = activity.verdict(self._state)
        self.doing.setText(doing)
        set_tone(self.doing, tone)
        self.why.show_text(why or "Straight strides are being counted." * bool(doing))
        set_tone(self.why, "good" if tone == "caution" else "muted")
        for figure in readouts.figures(self._state):
            self.values[figure.name].setText(figure.value)


class SensorsCard(Card):
    """Each sensor's measured rate and loss, and the state of its link: under those, or else as their tip."""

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
        self._grid.setContentsMargins(0, 0, 0, 0)
        self.fill(scrolling(self._grid, fitted=True))

    def refresh(self) -> None:
        for site, (*texts, tone) in zip(self._state.sensors, sensors.rows(self._state), strict=True):
            if site not in self.rows:
                self.rows[site] = [Text(side=readouts.side_of(site)), Text(), Text(), Text(role="remark")]
                self._add_row(self.rows[site])
                self.links[site] = ElidedText(role="caption")
                self._grid.addWidget(self.links[site], 2 * len(self.rows) + 1, 0, 1, 4)
            link = sensors.link_text(self._state, site)
            self.links[site].setText(link)
            self.links[site].setVisible(bool(link) and len(self._state.sensors) <= _MOST_WITH_LINKS)
            for cell, text in zip(self.rows[site], texts, strict=True):
                cell.setText(text)
                cell.setToolTip(link)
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
        lines = (
            f"{readouts.clock_text(self._state.since_start_s(each.time_s))} {readouts.notice_text(each)}"
            for each in notices
        )
        self.text.show_text("\n\n".join(lines) or "Nothing to report.")
        set_tone(self.text, "good" if notices else "muted")


class ModelsCard(Card):
    """The flags of trained models. It is hidden until there is one."""

    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self.panels: dict[FlagKey, tuple[ElidedText, VerdictPanel]] = {}
        self._list = column(spacing_px=2)
        self.fill(scrolling(self._list, fitted=True))
        self.hide()

    def refresh(self) -> None:
        for key in flags.of_models(self._state):
            if key not in self.panels:
                self.panels[key] = ElidedText(role="heading", side=key[1]), flag_panel(self._state, *key)
                self._list.addLayout(column(*self.panels[key], spacing_px=2))
                self.show()
        for key, (title, panel) in self.panels.items():
            title.setText(flags.title(self._state, *key))
            panel.refresh()


class Sidebar(QWidget):
    """The column beside every view."""

    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self.fall_risk = flag_panel(state, "fall_risk", None, large=True)
        self.models, self.figures = ModelsCard(state), FiguresCard(state)
        self.sensors, self.notices = SensorsCard(state), NoticesCard(state)
        self._title, self._risk_card = Text(role="title"), Card()
        self._risk_card.fill(row(self._title, None, Text("not a diagnosis", "caption")), self.fall_risk)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(column(self._risk_card, self.models, self.figures, self.sensors, (self.notices, 1)))

    def refresh(self, *, of_walking: bool) -> None:
        for card in (self._risk_card, self.figures):
            card.setVisible(of_walking)
        self._title.setText(flags.title(self._state, "fall_risk", None))
        for panel in (self.fall_risk, self.models, self.figures, self.sensors, self.notices):
            panel.refresh()
