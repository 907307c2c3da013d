"""Each placed sensor's signal, with a tick or a remedy for everything that is checked."""

from collections.abc import Sequence

from gaitlive.domain.presentation.readouts import side_of, site_name
from gaitlive.gui.layout import column, row, scrolling
from gaitlive.gui.start.controls import Banner, Prose, discard
from gaitlive.gui.start.page import PageFrame, StartPage
from gaitlive.gui.start.parts import ListedSensor, StatusNote
from gaitlive.gui.start.sparkline import Sparkline
from gaitlive.gui.widgets import ElidedText, EvenCard, Text
from gaitlive.stream.sites import COLUMNS, SIDES

_MOST_CHECKS = 5
_MOST_IN_ONE_COLUMN = 3
_ADVICE = "Move each sensor in turn, and see that the trace with its name responds."


class SignalCard(EvenCard):
    def __init__(self, site: str, sensor: ListedSensor) -> None:
        super().__init__(side_of(site))
        self._checks = [Banner(small=True) for _ in range(_MOST_CHECKS)]
        self._trace, self._remedies = Sparkline(captioned=True), Prose()
        name = Text(site_name(site), "heading", side_of(site))
        title = row(name, None, ElidedText(f"{sensor.title}, {sensor.place}", "caption"))
        self.fill(title, row(*self._checks, None, spacing_px=4), (self._trace, 1), self._remedies)

    def show_sensor(self, sensor: ListedSensor) -> None:
        notes = [StatusNote(check.words, check.tone) for check in sensor.checks]
        for at, banner in enumerate(self._checks):
            banner.show_note(notes[at] if at < len(notes) else None)
        self._trace.show_sensor(sensor)
        self._remedies.setText(" ".join(check.remedy for check in sensor.checks if check.remedy))
        self._remedies.setVisible(bool(self._remedies.text()))


class SignalsPage(StartPage):
    def __init__(self, frame: PageFrame) -> None:
        super().__init__(frame)
        self.cards: dict[str, SignalCard] = {}
        self._verdict, self._columns = Banner(), {side: column() for side in SIDES}
        self.setLayout(column(self._verdict, (scrolling(row(*self._columns.values())), 1)))

    def enter(self) -> None:
        for card in self.cards.values():
            for cards in self._columns.values():
                cards.removeWidget(card)
            discard(card)
        placed = [(sensor.site, sensor) for sensor in self._session.sensor_manager.sensors() if sensor.site]
        placed.sort(key=lambda pair: (side_of(pair[0]) is None, list(COLUMNS).index(pair[0])))
        self.cards = {sensor.place: SignalCard(site, sensor) for site, sensor in placed}
        for site, sensor in placed:
            side = side_of(site) or min(SIDES, key=lambda side: self._columns[side].count())
            cards = self._columns[side if len(placed) > _MOST_IN_ONE_COLUMN else "left"]
            cards.addWidget(self.cards[sensor.place], 1)

    def refresh(self) -> None:
        sensors = [sensor for sensor in self._session.sensor_manager.sensors() if sensor.place in self.cards]
        for sensor in sensors:
            self.cards[sensor.place].show_sensor(sensor)
        text, tone = signals_note(sensors)
        self._verdict.show_note(StatusNote(f"{text} {_ADVICE}" if tone == "good" else text, tone))


def signals_note(sensors: Sequence[ListedSensor]) -> StatusNote:
    """Sum up the checks of these placed sensors."""
    if not sensors:
        return StatusNote("No sensor has a site yet. Go back to Sensors, and place them.", "caution")
    tones = [{check.tone for check in sensor.checks} for sensor in sensors]
    faulty = [each.site or "" for each, own in zip(sensors, tones, strict=True) if own & {"alert", "caution"}]
    if faulty:
        text = f"Signals that need attention: {', '.join(map(site_name, faulty)).lower()}."
        return StatusNote(text, "alert" if any("alert" in own for own in tones) else "caution")
    if any("muted" in own for own in tones):
        return StatusNote("Checking the signals. Keep the sensors still for a moment.")
    return StatusNote("All signals are good.", "good")
