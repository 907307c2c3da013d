"""Who is to be measured."""

from gaitlive.gui.layout import column, row, scrolling
from gaitlive.gui.start.controls import Panel, Prose
from gaitlive.gui.start.form import Form
from gaitlive.gui.start.page import PageFrame, StartPage
from gaitlive.gui.widgets import Text


class ParticipantPage(StartPage):
    def __init__(self, frame: PageFrame) -> None:
        super().__init__(frame)
        self.form = Form(self._session.plan.participant_fields(), self._enter, columns=2)
        panel = Panel(
            Text("Who is being measured?", "title"),
            Prose("Every field is optional. Leave empty what you do not know."),
            (scrolling(column((self.form, 1))), 1),
        )
        self.setLayout(row(None, (panel, 8), None))

    def enter(self) -> None:
        self.form.show_texts(self._session.plan.participant_values())
        self.form.inputs["id"].setFocus()

    def commit(self) -> bool:
        return self.form.commit()

    def _enter(self, key: str, text: str) -> None:
        if cleared := self._session.plan.enter_participant(key, text):
            self.form.show_texts(self._session.plan.participant_values())
            self._frame.tell(cleared)
