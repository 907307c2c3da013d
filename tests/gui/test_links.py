from gaitlive.domain.presentation.results import sensors
from gaitlive.gui.sidebar import SensorsCard
from gaitlive.gui.terminal import Log
from gaitlive.stream.messages import End, Health, LinkState
from tests.gui.test_terminal import render
from tests.gui.trial import new_state, walk

LINK = LinkState(3, "left_foot", True, False, 300, 1234, 2, 0.08, 75, 0.007)
WORDS = "battery 75%, 1,234 bytes unreadable, 2 duplicates, wait 7 ms"


def linked_state():
    state = new_state()
    state.update([*walk(0, 3), Health(3, "left_foot", 100, 0), LINK])
    return state


def test_every_view_shows_the_link(qtbot):
    state = linked_state()
    card = SensorsCard(state)
    qtbot.addWidget(card)
    card.refresh()
    assert (card.links["left_foot"].text(), card.links["right_foot"].isHidden()) == (WORDS, True)
    assert [cell.text() for cell in card.rows["left_foot"]][2:] == ["~8.0%", "high loss"]
    assert WORDS in render(state, 120, 40)
    assert WORDS in list(Log(state).lines([End(3)]))[-1]


def test_a_stall_or_a_lost_link_shows_at_once():
    state = linked_state()
    for connected, remark in ((True, "no data"), (False, "no link")):
        state.update([LinkState(3.4, "left_foot", connected, True, 300)])
        assert sensors.rows(state)[0][3:] == (remark, "alert")
