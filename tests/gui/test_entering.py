from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from gaitlive.domain.presentation.state import TrialState
from gaitlive.stream.messages import ChannelState, End, Entry, Flag, Participant, Stimulation, Summary
from tests.gui.looking import cells, clipped
from tests.gui.trial import Clock, new_state, walk

KEYS = {"\n": Qt.Key.Key_Return, "\t": Qt.Key.Key_Tab, "\b": Qt.Key.Key_Backspace, "\x1b": Qt.Key.Key_Escape}


def press(qtbot, window, keys):
    for key in keys:
        qtbot.keyClick(QApplication.focusWidget() or window, KEYS.get(key, key))


def test_conditions_are_marked_by_key_or_typed_and_typing_presses_no_other_key(shown, qtbot):
    sent = []
    window = shown(new_state(), walk(0, 2), sent.append)
    press(qtbot, window, "wwtm<b>1 wait</b>\nn")
    names = ["walking", "walking while talking", "<b>1 wait</b>", None]
    assert sent == [Entry(1.99, "condition", name) for name in names]
    assert window.sheet is None


def test_scores_and_labels_are_checked_given_and_withdrawn(shown, qtbot):
    sent = []
    window = shown(new_state(), [*walk(0, 2), Entry(0, "site", "ward")], sent.append)
    press(qtbot, window, "s82\n")
    sheet = window.sheet
    assert (sent, sheet.remark.toPlainText()[:46]) == ([], "Not entered. Mini-BESTest: 82 is not a score. ")
    press(qtbot, window, "\b\b20,5\n100\t")
    for field, keys in (
        (sheet.fields["site"], "\b\n"),
        (sheet.fields["cohort"], "MS\n"),
        (sheet.new_name, "EDSS\n3\n"),
    ):
        field.setFocus()
        field.selectAll()
        press(qtbot, window, keys)
    given = [("mini_bestest", 20.5), ("fim_total", 100), ("site", None), ("cohort", "MS"), ("edss", 3)]
    assert [(entry.name, entry.value) for entry in sent] == given
    assert sheet.fields["edss"].text() == "3"
    sheet.fields["conley"].setFocus()
    press(qtbot, window, "1\x1b")
    assert (window.sheet, len(sent)) == (None, 5)


def test_one_label_too_many_is_refused_but_a_key_still_marks(shown, qtbot, monkeypatch):
    monkeypatch.setattr("gaitlive.gui.sheets.MAX_NAMES", 1)
    sent = []
    window = shown(new_state(), [*walk(0, 1), Entry(0, "site", "ward")], sent.append)
    press(qtbot, window, "s20\n")
    assert "1 entries at most" in window.sheet.remark.toPlainText()
    press(qtbot, window, "\x1bw")
    assert [entry.name for entry in sent] == ["condition"]


def test_nothing_is_typed_while_armed_so_that_space_always_stops(shown, qtbot):
    wishes, sent = [], []
    state = TrialState("t", Participant(), ["left_foot"], switch=wishes.append, clock=Clock())
    channels = (ChannelState("ttl", 1, False, 0, 0),)
    window = shown(state, [*walk(0, 2, ["left"]), Stimulation(2, False, "", channels)], sent.append)
    press(qtbot, window, "may")
    assert (wishes, window.sheet.fields["condition"].text()) == ([], "ay")
    state.update([Stimulation(2, True, "", channels)])
    window.redraw()
    press(qtbot, window, "ms ")
    assert (window.sheet, wishes, sent) == (None, [False], [])
    press(qtbot, window, "i ")
    assert (window.sheet.title.text(), wishes) == ("Foot clearance, left", [False, False])
    press(qtbot, window, "\b")
    assert (window.sheet, len(wishes)) == (None, 2)


def test_nothing_is_entered_before_the_first_sample_or_after_the_end():
    state, sent = new_state(), []
    state.enter("condition", "walking", sent.append)
    state.update([*walk(0, 1), End(1)])
    state.enter("condition", "walking", sent.append)
    assert (sent, state.entries) == ([], {})


def test_a_models_flag_says_that_it_is_simulated_and_opens_to_its_grounds(shown, qtbot):
    final = {"support": {"ms": 0.8}, "contributions": [{"feature": "<i>width", "value": 0.15, "effect": 0.2}]}
    model = {"study": "treadmill", "simulated": True, "flags": {"person": {"final": final}}}
    flags = [Flag(1, "cohort", None, "unknown", "Waiting."), Flag(2, "cohort", None, "ms", "Wide steps.")]
    window = shown(new_state(), [*walk(0, 2), *flags, Summary(2, "models", {"cohort": model})])
    title, panel = window.sidebar.models.panels["cohort", None]
    assert (title.text(), panel.headline.text()) == ("Cohort (simulated model)", "ms")
    assert panel.reason.toPlainText() == "Wide steps."
    assert clipped(window) == []
    qtbot.mouseClick(panel.banner, Qt.MouseButton.LeftButton)
    grounds, changes = (cells(table) for _, table in window.sheet.tables)
    assert grounds["<i>width"] == ["0.15", "+0.20"]
    assert list(changes.items())[1:] == [("0:02", ["ms"]), ("0:01", ["Unknown"])]
    assert "ms 80%" in window.sheet.method.toPlainText()
    assert not window.view.isVisible()
