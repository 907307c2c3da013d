"""Choosing the activity, and a last look at everything before it starts."""

from functools import partial

from PySide6.QtWidgets import QGridLayout, QWidget

from gaitlive.gui.activities import ACTIVITIES
from gaitlive.gui.layout import column, row, scrolling
from gaitlive.gui.start.controls import SPACING_PX, Action, Banner, Panel, Prose, discard, rule, tab_through
from gaitlive.gui.start.form import Form
from gaitlive.gui.start.page import PageFrame, StartPage
from gaitlive.gui.start.parts import StatusNote
from gaitlive.gui.start.signals_page import signals_note
from gaitlive.gui.widgets import Text


class ActivityPage(StartPage):
    def __init__(self, frame: PageFrame) -> None:
        super().__init__(frame)
        self._plan = self._session.plan
        self.choices: dict[str, Action] = {}
        self.readiness: dict[str, Banner] = {}
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(SPACING_PX)
        for line, (name, activity) in enumerate(ACTIVITIES.items()):
            self.choices[name] = self._action(activity.title, partial(self._choose, name), "stage")
            self.choices[name].setCheckable(True)
            self.readiness[name] = Banner()
            for place, part in enumerate((self.choices[name], Prose(self._session.needs(name)))):
                grid.addWidget(part, line, place)
            grid.addLayout(column(None, self.readiness[name], None, spacing_px=0), line, 2)
            grid.setRowStretch(line, 1)
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(2, 1)
        choosing = Panel(Text("Activity, and the sensors it needs", "title"), (scrolling(grid), 1))
        self._title, self._instructions, self.form = Text(role="title"), Prose(), Form([])
        self._settings = column(self.form)
        self.signals, self.extras, self._extras_bar = Banner(), Banner(), QWidget()
        self._drop = self._action("Leave out", self._drop_extras)
        self._extras_bar.setLayout(row((self.extras, 1), self._drop))
        self._summary, self._folder = Prose(), Prose(role="caption")
        details = column(
            self._instructions,
            self._settings,
            rule(),
            self._summary,
            self.signals,
            self._extras_bar,
            None,
            spacing_px=10,
        )
        chosen = Panel(
            self._title,
            (scrolling(details), 1),
            Text("Results are saved in", "heading"),
            row((self._folder, 1), self._action("Change folder…", self._move_results)),
        )
        self.setLayout(row((choosing, 3), (chosen, 2), spacing_px=SPACING_PX))

    def enter(self) -> None:
        activity = ACTIVITIES[self._plan.activity]
        self._title.setText(activity.title)
        self._instructions.setText(activity.instructions)
        discard(self.form)
        self.form = Form(self._plan.setting_fields(), self._plan.enter_setting)
        self.form.show_texts(self._plan.setting_values())
        self._settings.addWidget(self.form)
        tab_through(*self.choices.values(), *self.form.inputs.values(), self._drop)
        for name, choice in self.choices.items():
            choice.setChecked(name == self._plan.activity)
            text, tone = self._session.readiness(name)
            self.readiness[name].show_note(
                StatusNote(text, tone if choice.isChecked() or tone != "alert" else "muted")
            )
        self._summary.setText(self._who_and_where())
        extras = self._plan.extras()
        self.extras.show_note(extras)
        self._extras_bar.setVisible(extras is not None)

    def refresh(self) -> None:
        self.signals.show_note(
            signals_note([sensor for sensor in self._session.sensor_manager.sensors() if sensor.site])
        )
        self._folder.setText(str(self._session.archive.folder))

    def commit(self) -> bool:
        return self.form.commit()

    def _choose(self, name: str) -> None:
        self.form.commit()
        self.choices[name].setFocus()
        self._plan.activity = name
        self.enter()

    def _drop_extras(self) -> None:
        self._plan.drop_extras()
        self._choose(self._plan.activity)
