import random

import pytest

import gaitlive
from gaitlive.models.feedback import FeedbackSettings, Trainer
from gaitlive.pipeline.assessment import Assessment
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Entry, Feedback, Notice, Participant, Stride, Summary, Tick
from gaitlive.stream.sensor_faults import REWIRED
from gaitlive.stream.sites import FEET
from gaitlive.stream.trial_info import TrialInfo
from tests.app.commands import save_walk


def stride(site, contact_s, side=None, **fields):
    usual = {"start_s": contact_s - 1, "stride_time_s": 1.0, "turning": False, "stance_time_s": 0.6}
    return Stride(
        site, side or site.split("_")[0], contact_s + 0.2, contact_s - 0.4, contact_s, **usual | fields
    )


def angles(values, start_s=1, site="left_foot", **fields):
    return [
        stride(site, start_s + k, foot_strike_angle_deg=value, **fields) for k, value in enumerate(values)
    ]


def steer(time_s, **entries):
    return [Entry(time_s, f"feedback_{key}", value) for key, value in entries.items()]


class Trial:
    def __init__(self, sites=FEET, **settings):
        usual = {"measure": "strike_angle", "side": "left", "baseline_strides": 5, "adapt": False}
        self.trainer, self.out = Trainer(FeedbackSettings(**usual | settings), list(sites), 0.7), []

    def feed(self, *batches):
        """Return the strides judged."""
        ordered = sorted((m for batch in batches for m in batch), key=lambda m: m.known_at_s)
        new = [out for message in ordered for out in self.trainer.process(message)]
        self.out += new
        return [message for message in new if isinstance(message, Feedback)]

    @property
    def runs(self):
        return self.trainer.process(End(1e6))[0].content["runs"]

    @property
    def targets(self):
        return [change["target"] for change in self.runs[-1]["targets"]]


def test_it_is_silent_until_it_is_turned_on():
    trial = Trial(measure="off")
    trial.feed(angles([10] * 20), [Tick(21), End(22)], steer(3, side="right", cues="yes"))
    assert trial.out == []


def test_the_first_target_is_a_step_beyond_the_baseline_and_a_band():
    trial = Trial()
    assert trial.feed(angles([9, 10, -30, 11, 10])) == []
    judged = trial.feed(angles([11.4, 11.6, 30, 31], 6), angles([12] * 9, site="right_foot"))
    assert [(f.measured, f.result) for f in judged] == [(11, "under"), (12, "hit"), (30, "hit"), (31, "over")]
    assert {(f.low, f.high, f.side, f.unit) for f in judged} == {(12, 30, "left", "deg")}
    [run] = trial.runs
    assert run["baseline"] == pytest.approx({"value": 10, "spread": 1.4826, "cadence_steps_min": 120})
    assert (run["hits"], run["judged"], run["success_percent"]) == (2, 4, 50)


def test_each_side_has_its_own_baseline_and_score():
    trial = Trial(measure="toe_clearance", side="both")
    trial.feed(
        [stride("left_foot", k, min_toe_clearance_m=0.02 + 0.01 * (k > 5)) for k in range(1, 9)],
        [stride("right_foot", k + 0.5, min_toe_clearance_m=-0.004) for k in range(1, 9)],
    )
    found = [(run["side"], run["targets"][0]["target"], run["hits"], run["judged"]) for run in trial.runs]
    assert found == [("left", 2.5, 3, 3), ("right", 0.5, 0, 3)]  # A scuffing toe is never on target.


@pytest.mark.parametrize(
    ("value", "fields", "why"),
    [
        (15, {"turning": True}, "turning"),
        (None, {"turning": None, "reason": "gyroscope clipped"}, "clipped"),
        (15, {"activity": "running"}, "running"),
        (15, {"invalid": "side uncertain"}, "side uncertain"),
        (15, {"quality": 0.5}, "lost"),
        (None, {"reason": "sensor placement"}, "placement"),
        (float("nan"), {}, "could not be measured"),
    ],
)
def test_a_doubtful_stride_is_neither_hit_nor_miss_and_the_reason_is_told(value, fields, why):
    trial = Trial()
    assert trial.feed(angles([10] * 5), angles([value] * 3, 6, **fields)) == []
    assert why in trial.out[-1].content["runs"][0]["reason"]
    assert [f.judged for f in trial.feed(angles([15], 9))] == [1]
    assert (trial.out[-1].content["runs"][0]["reason"], trial.runs[0]["left_out"]) == ("", 3)


def test_strides_that_overlap_a_pause_are_not_judged():
    setup = {"flags": {}, "feedback": {"measure": "strike_angle", "baseline_strides": 5}}
    assessment = Assessment(TrialInfo("walk", Participant(), tuple(FEET), setup=setup))
    messages = [*angles([10] * 12), Entry(7.5, "paused", "yes"), Entry(9.5, "paused", None), End(13)]
    out = [each for message in messages for each in assessment.process(message)]
    assert [each.initial_contact_s for each in out if isinstance(each, Feedback)] == [6, 7, 11, 12]


def lengths(site, from_s, until_s, length_m, lead_s=0.0):
    return [stride(site, k - lead_s, "left", stride_length_m=length_m) for k in range(from_s, until_s)]


def test_only_the_best_sensor_judges_though_another_is_ahead():
    trial = Trial([*FEET, "lower_back"], measure="stride_length")
    judged = trial.feed(lengths("left_foot", 2, 21, 1.0), lengths("lower_back", 1, 21, 1.2, 0.1))
    assert [(f.site, f.initial_contact_s) for f in judged] == [("left_foot", k) for k in range(7, 21)]


def test_another_sensor_takes_over_from_a_dead_one_with_a_baseline_of_its_own():
    trial = Trial([*FEET, "lower_back"], measure="stride_length")
    trial.feed(lengths("left_foot", 1, 9, 1.0), lengths("lower_back", 1, 30, 1.2, 0.1))
    found = [(run["from"], run["active"], run["targets"][0]["target"], run["judged"]) for run in trial.runs]
    assert found == [("foot", False, 105, 3), ("lower_back", True, 125, 6)]


def test_step_length_is_not_guessed_from_worn_sensors():
    trial = Trial([*FEET, "lower_back"], measure="step_length")
    assert trial.feed([stride("lower_back", k, "left", step_length_m=0.6) for k in range(1, 20)]) == []
    assert "needs a force treadmill" in trial.runs[0]["reason"]


def cycles(from_s, until_s, left_m, right_m, **left_fields):
    return [
        each
        for k in range(from_s, until_s)
        for each in (
            stride("treadmill", k, "left", step_length_m=left_m, turning=None, **left_fields),
            stride("treadmill", k + 0.5, "right", step_length_m=right_m, turning=None),
        )
    ]


def test_a_symmetry_is_judged_once_a_cycle_against_a_band_around_even():
    trial = Trial(["treadmill"], measure="step_symmetry")
    judged = trial.feed(
        cycles(1, 7, 0.4, 0.6),
        cycles(7, 8, 0.5, 0.5),
        cycles(8, 9, 0.6, 0.4),
        cycles(9, 10, 0.5, 0.5, invalid="cross-over"),
        cycles(10, 11, 0.5, 0.5)[1:],
    )
    assert [(f.measured, f.result) for f in judged] == [(-40, "under"), (0, "hit"), (40, "over")]
    assert {(f.side, f.low, f.high) for f in judged} == {(None, -38, 38)}
    trial.feed(steer(12, nudge="harder"))
    assert trial.targets == [38, 36]


def test_the_therapist_nudges_and_types_within_the_bounds():
    trial = Trial()
    trial.feed(angles([10] * 5))
    for entry in ({"nudge": "harder"}, {"nudge": "Harder"}, {"nudge": "easier"}, {"target": 24.0}):
        trial.feed(steer(6, **entry))
    trial.feed(steer(7, nudge="harder"), steer(8, nudge="harder"))
    assert trial.targets == [12, 14, 16, 14, 24, 25]


def test_a_new_baseline_starts_afresh_and_another_measure_loses_nothing():
    trial = Trial(target=5)
    trial.feed(angles([10] * 7), steer(8, measure="toe_clearance"), steer(9, measure="strike_angle"))
    assert [(f.low, f.judged) for f in trial.feed(angles([10], 10))] == [(5, 3)]
    assert [(f.low, f.judged) for f in trial.feed(steer(11, baseline="again"), angles([16] * 6, 12))] == [
        (18, 1)
    ]
    assert trial.feed(steer(20, measure="off"), angles([16] * 3, 21)) == []
    assert [(run["judged"], run["active"]) for run in trial.runs] == [(3, False), (1, False)]


@pytest.mark.parametrize(
    ("entry", "remedy"),
    [
        ({"target": 40.0}, "from -15 to 25 deg"),
        ({"target": "high"}, "from -15 to 25 deg"),
        ({"measure": "speed"}, "toe_clearance"),
        ({"side": 1.0}, "like both"),
        ({"adapt": "maybe"}, "yes or no"),
        ({"success_percent": 0.7}, "from 50 to 90"),
        ({"nudge": "up"}, "harder or easier"),
        ({"colour": "red"}, "measure"),
    ],
)
def test_a_bad_entry_gets_a_remedy_and_changes_nothing(entry, remedy):
    trial = Trial()
    trial.feed(angles([10] * 5), steer(6, **entry))
    assert isinstance(trial.out[-1], Notice)
    assert remedy in trial.out[-1].text
    assert [f.low for f in trial.feed(angles([10], 7))] == [12]


@pytest.mark.parametrize(
    "settings", [{"measure": "speed"}, {"measure": "toe_clearance", "target": 0.02}, {"baseline_strides": 0}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=r"\[feedback\]"):
        FeedbackSettings(**settings)


@pytest.mark.parametrize("aim", [50, 70, 90])
def test_an_adapting_target_holds_the_success_rate_in_a_bounded_summary(aim):
    noise = random.Random(aim)
    trial = Trial(adapt=True, success_percent=aim)
    judged = trial.feed(angles([10] * 5), angles([noise.gauss(15, 2) for _ in range(1500)], 6))
    assert 100 * judged[-1].hits / judged[-1].judged == pytest.approx(aim, abs=3)
    assert len(trial.targets) <= 60
    assert (trial.targets[0], trial.targets[-1]) == (12, trial.feed(angles([15], 2000))[0].low)


def test_it_follows_neither_a_tiring_walker_down_nor_an_eager_one_up_without_end():
    tiring, eager, overshooting = (Trial(adapt=True) for _ in range(3))
    tiring.feed(angles([8, 9, 10, 11, 12] + [0] * 200))
    eager.feed(angles([0] * 5 + [min(2 + k / 10, 20) for k in range(400)]))
    overshooting.feed(angles([10] * 5 + [40] * 200))
    assert min(tiring.targets) == 9
    assert max(eager.targets) == 12
    assert overshooting.targets == [12]
    assert [each.runs[0]["held_at"] for each in (tiring, eager, overshooting)] == ["easiest", "hardest", None]


def test_fading_follows_its_schedule_on_both_sides_while_scoring_goes_on():
    trial = Trial(side="both", fade=True)
    values = [10] * 5 + [15] * 160
    judged = trial.feed(angles(values), angles(values, 1.5, "right_foot"))
    blocks = [[True] * shown + [False] * (20 - shown) for shown in (20, 20, 15, 15, 10, 10, 5, 5)]
    for run in trial.runs:
        assert [f.shown for f in judged if f.side == run["side"]] == [s for block in blocks for s in block]
        assert (run["hits"], run["judged_unshown"], run["hits_unshown"]) == (160, 60, 60)
    assert trial.feed(steer(170, fade="no"), angles([15], 171))[0].shown


def test_a_steady_target_does_not_repeat_its_summary():
    trial = Trial()
    trial.feed(angles([10] * 100))
    assert sum(isinstance(message, Summary) for message in trial.out) == 5


def test_analysing_a_walk_writes_the_table_and_the_summary(tmp_path):
    (tmp_path / "setup.toml").write_text(
        '[feedback]\nMeasure = "Strike angle"\ntarget = 10\nbaseline_strides = 5\n'
        "[entries]\nfeedback_adapt = false\ncohort = 'MS'"
    )
    results = gaitlive.analyze(
        save_walk(tmp_path / "walk", 20), tmp_path / "out", setup=tmp_path / "setup.toml"
    )
    rows = results.table("feedback")
    angles_deg = {
        (row["site"], row["initial_contact_s"]): row["foot_strike_angle_deg"] for row in results.strides
    }
    assert {(row["side"], row["result"], row["low"]) for row in rows} == {
        ("left", "hit", 10),
        ("right", "under", 10),
    }
    assert all(row["measured"] == round(angles_deg[row["site"], row["initial_contact_s"]]) for row in rows)
    runs = results.summary["feedback"]["runs"]
    assert [run["success_percent"] for run in runs] == [100, 0]
    assert sum(run["judged"] for run in runs) == len(rows) > 10
    assert results.summary["entries"] == {"cohort": "MS"}


def test_a_baseline_from_a_miswired_sensor_is_taken_again():
    trial = Trial()
    rewired = Notice(6.5, "left_foot", "warning", REWIRED, "")
    trial.feed(angles([-20] * 5), [rewired], angles([10] * 5, 7))
    fresh = Trial()
    fresh.feed(angles([10] * 5))
    assert [run["baseline"] for run in trial.runs] == [fresh.runs[0]["baseline"]]
