import pytest
from PySide6.QtCore import Qt

from gaitlive.domain.presentation.results import flags, tug
from gaitlive.gui.activities import ACTIVITIES, Choice, timer
from gaitlive.gui.terminal_screen import briefs
from gaitlive.pipeline.core import Pipeline
from gaitlive.pipeline.origins import Recording, Simulation
from gaitlive.pipeline.stepping import steps
from gaitlive.pipeline.trial import choose_activity, describe_trial
from gaitlive.setup.file import read_setup
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Entry, Stage, Summary, Trigger
from gaitlive.stream.sites import COLUMNS
from tests.gui.looking import cells, clipped, unexplained
from tests.gui.trial import Clock, new_state, samples, stride, walk

SIZES = [(1366, 700), (1920, 1010)]
TRUNK = ["lower_back", "sternum", "head"]


def fits_stale_and_ended(window, state, clock, folder):
    """Give the headline of the view's result in both states, at either size."""
    headlines = []
    for size, messages in zip(SIZES, ([], [End(state.now_s)]), strict=True):
        clock.now_s += 5
        state.update(messages)
        window.resize(*size)
        window.save_screenshot(folder / "view.png")
        assert (clipped(window), unexplained(window.view)) == ([], [])
        headlines.append(window.view.result.headline.text())
    return headlines


def demo(name, duration_s, clock=None, entries=()):
    """The state after a demo has gone through the real engine and models, short of its end."""
    origin = Simulation(name, duration_s)
    source = origin.open()
    info = describe_trial(origin, source, {})
    pipeline = Pipeline.of(info)
    state = new_state(info.sites, clock, participant=info.participant)
    for step in list(steps(source, 5, entries=entries))[:-1]:
        state.update([each for message in step for each in (*pipeline.process(message), message)])
    return state


@pytest.mark.parametrize(
    ("sites", "offered", "opens"),
    [
        (["left_foot"], ["walking"], "walking"),
        (["left_foot", "left_belt"], ["walking", "treadmill"], "treadmill"),
        (["left_insole"], ["walking", "treadmill"], "walking"),
        (["lower_back"], ["walking", "tug", "walk_test"], "walking"),
        (TRUNK, ["walking", "tug", "walk_test", "posturography"], "posturography"),
    ],
)
def test_the_sites_choose_the_views(sites, offered, opens):
    choice = Choice(new_state(sites), None)
    assert (choice.offered(), choice.current()) == ([*offered, "feedback"], opens)


def test_a_test_comes_forward_only_with_a_result_and_unless_a_view_was_named():
    state = new_state(["lower_back"])
    free, named = Choice(state, None), Choice(state, "walking")
    state.update(
        [samples("lower_back", 0, 6.01), Stage(2, "tug", "rising", 1), Stage(4, "tug", "turning", 4)]
    )
    assert (free.current(), named.current(), timer(state, "tug")) == (
        "walking",
        "walking",
        ("This test", "5.0 s"),
    )
    assert [step.text for step in tug.steps(state) if step.tone != "muted"] == ["▶ turning"]
    state.update([Stage(6, "tug", "", 6), Summary(6, "tug_mean", {"unscored": [{}]})])
    state.update([Stage(6, "walk_test", "1 pass", 0)])
    assert free.current() == "walking"
    state.update([Summary(7, "tug", [{}])])
    assert (free.current(), named.current()) == ("tug", "walking")


def test_keys_change_the_view_and_a_hidden_one_is_not_drawn(shown, qtbot):
    state = new_state(["left_foot", "left_shank", "lower_back"])
    window = shown(state, [*walk(0, 3, ["left"]), stride("left", 2.9, ankle_rom_deg=24)])
    walking = window.view
    assert list(walking.ankle.plot.filled["left"].getData()[1]) == [24]
    qtbot.keyClick(window, Qt.Key.Key_F2)
    assert window.view is walking
    qtbot.keyClick(window, Qt.Key.Key_F3)
    state.update([*walk(3, 3, ["left"]), Stage(5, "posturography", "trial", 5)])
    window.redraw()
    assert window.view.result.headline.text() == "Waiting for the person to rise"
    assert (walking.isVisible(), len(walking.trend.plot.filled["left"].points())) == (False, 4)
    qtbot.keyClick(window, Qt.Key.Key_F1)
    assert (walking.isVisible(), len(walking.trend.plot.filled["left"].points())) == (True, 7)


@pytest.mark.parametrize(
    ("origin", "setup", "opens"),
    [
        (Simulation("TUG-frail"), "", "tug"),
        (Simulation("walk-test"), "", "walk_test"),
        (Simulation("fatigue"), "", None),
        (Simulation("tug"), '[Window]\nActivity = "Walk test"', "walk_test"),
        (Recording("tug"), "", None),
    ],
)
def test_the_setup_then_the_demo_name_the_activity(tmp_path, origin, setup, opens):
    (tmp_path / "setup.toml").write_text(f"[participant]\n{setup}")
    assert choose_activity(origin, read_setup(tmp_path / "setup.toml")) == opens


def test_an_unknown_activity_is_refused_with_the_known_ones(tmp_path):
    (tmp_path / "setup.toml").write_text('[window]\nactivity = "dance"')
    with pytest.raises(InputError, match=r"no activity 'dance'.*walking, treadmill"):
        read_setup(tmp_path / "setup.toml")


@pytest.mark.parametrize("size", SIZES)
def test_every_view_fits_and_says_why_it_is_empty_with_every_site(shown, qtbot, tmp_path, size):
    window = shown(new_state(list(COLUMNS)), [Trigger(0, "left_foot", 1, "off", "", 0)], size=size)
    for activity in ACTIVITIES.values():
        qtbot.keyClick(window, getattr(Qt.Key, f"Key_{activity.key}"))
        window.save_screenshot(tmp_path / "view.png")
        assert (window.guide.instructions.toPlainText(), clipped(window)) == (activity.instructions, [])
        assert not unexplained(window.view)


def test_a_timed_up_and_go_shows_every_item_against_its_limits(shown, tmp_path):
    clock = Clock()
    state = demo("tug", 16, clock, [Entry(0, "mini_bestest", 20.0)])
    window = shown(state, [])
    view, items = window.view, cells(window.view.items.table)
    assert clipped(window) == []
    assert view.result.headline.text().endswith(" s: low fall risk")
    assert (len(items), sum(" *" in label for label in items)) == (23, 5)
    assert items["Turn: peak angular velocity, °/s"][1:] == ["≥ 120.79", "≤ 89.26", "low"]
    assert items["Walk duration, s"][1:3] == ["≤ 5.54", "≥ 8.71"]
    assert cells(view.scales.table)["Mini-BESTest"] == ["20", "≥ 24", "≤ 11", "medium"]
    assert all(step.text().endswith(" s") for step in view.steps)
    assert flags.details(state, "fall_risk", None).tables["The scale's items"] == tug.items_table(state)
    assert briefs(state)["tug"][0].endswith("low fall risk.")
    clock.now_s = 5
    assert tug.verdict(state).headline == "No data for 5 s"
    assert flags.verdict(state, "fall_risk", None).headline == "Low fall risk"
    stale, ended = fits_stale_and_ended(window, state, clock, tmp_path)
    assert (stale, ended.endswith("low fall risk")) == ("No data for 10 s", True)


def test_a_walk_test_and_its_steps_show_without_foot_sensors(shown, qtbot, tmp_path):
    clock = Clock()
    state = demo("walk-test", 35, clock)
    window = shown(state, [])
    view = window.view
    assert clipped(window) == []
    assert view.result.headline.text().startswith("Under way: 1 pass, ")
    assert float(cells(view.timing.table)["Stride time, s"][0]) == pytest.approx(1.1, abs=0.1)
    assert not any(
        "–" in cell.text for table in (view.timing, view.quality) for row in table.table.rows for cell in row
    )
    assert briefs(state)["walk_test"]
    qtbot.keyClick(window, Qt.Key.Key_F1)
    assert {"Stance time, s", "Step length, cm"} < set(cells(window.view.sides.table))
    assert all(len(trend.plot.filled["right"].points()) > 10 for trend in window.view.trends)
    qtbot.keyClick(window, Qt.Key.Key_F4)
    assert fits_stale_and_ended(window, state, clock, tmp_path) == ["No data for 5 s", "Unknown"]


def test_posturography_shows_what_is_done_and_what_is_left(shown, tmp_path):
    clock = Clock()
    state = demo("posturography", 20, clock)
    window = shown(state, [])
    table = cells(window.view.features.table)
    assert clipped(window) == []
    assert table["Trials"] == ["1 done", *["to do"] * 5]
    assert [row[0] != "–" == row[1] for row in list(table.values())[2:]] == [True] * 12
    assert "Posturography: " in briefs(state)["posturography"][0]
    assert fits_stale_and_ended(window, state, clock, tmp_path) == [
        "No data for 5 s",
        "1 of 6 conditions done",
    ]
