"""The page on one trial, from simulated and real walks."""

import base64
import csv
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from statistics import fmean

import pytest
from msgspec.structs import replace

from gaitlive import analyze
from gaitlive.domain.presentation.readouts import SIDE_COLOURS, Cell
from gaitlive.pipeline.batch import run_steps
from gaitlive.pipeline.origins import Simulation
from gaitlive.pipeline.stepping import steps
from gaitlive.pipeline.trial import describe_trial, entries_of
from gaitlive.report import write_report
from gaitlive.report.page import Finding, Grid, Picture, html
from gaitlive.report.sections.curves import swings
from gaitlive.report.trial_page import trial_page
from gaitlive.report.visit import read_visit
from gaitlive.setup.file import read_setup
from gaitlive.stream.codec import Packer
from gaitlive.stream.messages import Entry, Samples
from gaitlive.stream.recording import RecordingWriter
from tests.models.live import stored
from tests.shared import shared

TYPED = "<script>alert(1)</script> $\\frac{a}{$ \"&' {{7*7}} </style>"
SETUP = f"""
[participant]
id = '''{TYPED}'''
[entries]
mini_bestest = 10
[feedback]
measure = "toe_clearance"
side = "right"
baseline_strides = 5
[[model]]
path = "model"
[[trigger]]
channel = 2
side = "right"
on = "toe_off"
off = "initial_contact"
adapt = {{measure = "foot_strike_angle_deg", target = 15.0, min_intensity = 0.1, max_intensity = 1.0}}
"""
MARKS = [
    Entry(1.0, "condition", "=1+1"),
    Entry(14.0, "paused", "yes"),
    Entry(18.0, "paused", None),
    Entry(20.0, "condition", TYPED),
]


def simulate(folder, scenario, duration_s, setup="", marks=(), keep_samples=False):
    (folder / "setup.toml").write_text(setup, "utf-8")
    origin = Simulation(scenario, duration_s)
    source = origin.open()
    info = describe_trial(origin, source, read_setup(folder / "setup.toml"))
    trial_steps = list(steps(source, 1.0, entries=entries_of(info)))
    for mark in marks:
        next(step for step in trial_steps if step[-1].known_at_s >= mark.time_s).insert(-1, mark)
    if keep_samples:
        recording, packer = RecordingWriter(folder / "trial.mcap", info), Packer("source")
        for samples in (message for step in trial_steps for message in step if isinstance(message, Samples)):
            recording.add(packer.pack(samples))
        recording.close()
    run_steps(iter(trial_steps), info, folder)
    return folder


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walk")
    stored(
        folder / "model", classes=("<b>a</b>", "<i>" + "W" * 60), features=(("gyr_range_deg_s", 400, 200),)
    )
    return simulate(folder, "foot-drop", 34, SETUP, MARKS)


@pytest.fixture(scope="module")
def written(walk, tmp_path_factory):
    return write_report([walk], tmp_path_factory.mktemp("page"))


@pytest.fixture
def copy(walk, tmp_path):
    return shutil.copytree(walk, tmp_path / "copy")


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def figures(self):
        sources = (attrs["src"] for tag, attrs in self.tags if tag == "img")
        return [base64.b64decode(source.partition(",")[2]).decode() for source in sources]


def page_of(folder):
    return trial_page(read_visit(folder))


def blocks(page, kind, title=""):
    sections = (section for section in page.sections if section.title.startswith(title))
    return [block for section in sections for block in section.blocks if isinstance(block, kind)]


def rows(page, title):
    """The rows of a section's tables, by their first cells."""
    found = [row for grid in blocks(page, Grid, title) for row in grid.table]
    texts = [[cell.text if isinstance(cell, Cell) else cell for cell in row] for row in found]
    return {first: rest for first, *rest in texts}


def findings(page):
    return {finding.title: finding for finding in blocks(page, Finding)}


def rendered(page, title):
    return Parsed(html(page._replace(sections=[s for s in page.sections if s.title.startswith(title)])))


def edit_summary(folder, change):
    summary = json.loads((folder / "summary.json").read_bytes())
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary))


def edit_table(path, change):
    with path.open(encoding="utf-8", newline="") as file:
        table = change(list(csv.reader(file)))
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(table)


def test_the_page_needs_nothing_else_and_typed_text_stays_text(written):
    page = Parsed(written.read_text("utf-8"))
    assert not {tag for tag, _ in page.tags} & {"script", "link", "a", "iframe", "object", "i"}
    assert all(attrs["src"].startswith("data:image/svg+xml") for _, attrs in page.tags if "src" in attrs)
    policy = next(attrs["content"] for _, attrs in page.tags if "http-equiv" in attrs)
    assert policy.startswith("default-src 'none'")
    assert "url(" not in page.text
    assert page.text.count(TYPED) >= 4
    assert "Conditions begin at the dotted lines: (1) =1+1, (2) <script>" in page.text
    assert not any("alert" in figure for figure in page.figures())
    assert page.text.index("SIMULATED.") < page.text.index("Low clearance") < page.text.index("Toe and heel")


def test_the_sides_differ_in_colour_and_in_dash(written):
    curves = next(figure for figure in Parsed(written.read_text("utf-8")).figures() if "Toe height" in figure)
    dashed = set(re.findall(r"stroke-dasharray[^\"]*stroke: (#\w+)", curves))
    assert SIDE_COLOURS["left"] in curves
    assert dashed & set(SIDE_COLOURS.values()) == {SIDE_COLOURS["right"]}


def test_it_prints_in_chromium_with_nothing_past_the_margin(written, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and shutil.which("pdftotext")):
        pytest.skip("needs chromium and pdftotext on PATH")
    options = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    options += " disable-component-update no-pdf-header-footer"
    options += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    pdf = tmp_path / "report.pdf"
    command = [chromium, *(f"--{option}" for option in options.split()), f"--user-data-dir={tmp_path}"]
    home = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"), str(tmp_path))
    command += [f"--print-to-pdf={pdf}", written.as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=180, env=os.environ | home)
    printed = Parsed(subprocess.check_output(["pdftotext", "-bbox", pdf, "-"], encoding="utf-8"))
    widths = [float(attrs["width"]) for tag, attrs in printed.tags if tag == "page"]
    words = [attrs for tag, attrs in printed.tags if tag == "word"]
    assert 3 <= len(widths) <= 8
    assert max(float(word["xmax"]) for word in words) < widths[0] - 40
    text = " ".join(printed.text.split())
    assert "Heel height, cm" in text, "the figures were not drawn"
    assert "<script>alert(1)</script>" in text


def test_flags_come_with_their_reasons(walk):
    summary, found = read_visit(walk).summary, findings(page_of(walk))
    reason = summary["foot_clearance"]["right"]["last_known"]["reason"]
    assert found["Foot clearance, right"].verdict == ("Low clearance", "alert", reason)
    assert found["Foot elevation, left"].verdict.headline == "Unimpaired"
    assert found["Grade, left"].verdict.tone == "neutral"
    assert "Dual-task cost of <script>" in found["Conditions"].verdict.reason


def test_a_flag_that_lapsed_or_was_worse_says_so(copy):
    def change(summary):
        flag = summary["foot_clearance"]["left"]
        flag["worst"] = {"level": "low", "time_s": 12.0, "reason": "Scuffs."}
        flag["final"] = {"level": "unknown", "time_s": 30.0, "reason": "No strides for 8 s."}

    edit_summary(copy, change)
    _, verdict, more = findings(page_of(copy))["Foot clearance, left"]
    assert verdict.headline == "Normal clearance"
    assert more == "At worst, from 0:12: low clearance. Unknown from 0:30 on. No strides for 8 s."


def test_paused_strides_are_left_out_of_plots_as_of_the_summary(walk):
    visit = read_visit(walk)
    assert "paused: " in rows(page_of(walk), "Data quality")["Right foot"][2]
    for side, curves in swings(visit).items():
        figures = visit.summary["statistics"][side]["max_toe_height_m"]
        assert len(curves) == figures["n"] == len(visit.values("max_toe_height_m", side))
        assert curves[:, :, 0].max(axis=1).mean() == pytest.approx(figures["mean"], abs=0.002)


def test_each_assessment_of_the_walk(walk):
    page, summary = page_of(walk), read_visit(walk).summary
    reference = rows(page, "Walking against")
    assert reference["Foot-strike angle, right, °"][1:3] == ["12.7 to 29.9", "▼ below"]
    assert reference["Foot-strike angle, left, °"][2] == "within"
    assert reference["Stance, %"][-1] == "none for this sensor"
    assert rows(page, "Clinical")["Mini-BESTest"] == ["10", "≥ 24", "≤ 11", "high"]
    bursts = (walk / "triggers.csv").read_text().count(",on,")
    assert rows(page, "Functional")["2"][:3] == ["right", "toe off to initial contact", str(bursts)]
    (run,) = summary["feedback"]["runs"]
    assert rows(page, "Training")["Toe clearance, right, cm"][4].startswith(
        f"{run['hits']} of {run['judged']} "
    )
    assert "gyr_range_deg_s" in rows(page, "Models")
    assert set(rows(page, "Methods")) == {"Source", "Macciò et al.", "PhysioNet", "GSTRIDE"}


def test_the_flags_say_when_the_leg_may_have_been_stimulated(copy):
    assert "stimulated" not in rendered(page_of(copy), "Flags").text
    edit_summary(copy, lambda summary: summary["setup"].update(stimulator=[{"driver": "rehamove3"}]))
    assert "stimulated leg" in rendered(page_of(copy), "Flags").text


def test_a_child_is_not_set_against_adults(copy):
    edit_summary(copy, lambda summary: summary["participant"].update(age_y=9))
    page = page_of(copy)
    assert rows(page, "Walking against")["Speed, m/s"][1:] == ["–", "", "none"]
    assert len(blocks(page, Picture)) >= 3


def test_a_misplaced_sensor_gives_no_angles_or_heights(copy):
    notice = {
        "time_s": 9.0,
        "site": "right_foot",
        "level": "warning",
        "code": "placement",
        "text": "Move it.",
    }
    edit_summary(copy, lambda summary: summary["notices"].append(notice))
    page = page_of(copy)
    assert page.warnings == ["Move it."]
    assert rows(page, "Left against")["Toe clearance, cm"][1:3] == ["–", "–"]
    assert list(swings(read_visit(copy))) == ["left"]


def test_results_of_the_first_release(copy):
    """They have fewer tables, columns and keys."""
    keys = (
        "format_version name participant sites simulated setup stride_count notices notices_left_out streams"
    )
    keys += " statistics fall_risk foot_clearance foot_elevation"

    def change(summary):
        for key in set(summary) - set(keys.split()):
            del summary[key]
        summary["setup"] = {"flags": summary["setup"]["flags"]}
        for figures in summary["statistics"].values():
            del figures["step_length_m"], figures["stride_width_m"], figures["ankle_rom_deg"]
            for each in figures.values():
                if isinstance(each, dict):
                    each.pop("from", None)

    def first_columns(table):
        end = table[0].index("ankle_mid_swing_deg")
        return [row[:end] for row in table if "paused" not in row]

    speed = rows(page_of(copy), "Walking against")["Speed, m/s"]
    edit_summary(copy, change)
    edit_table(copy / "strides.csv", first_columns)
    for table in ("entries", "feedback", "bouts", "normalised"):
        (copy / f"{table}.csv").unlink()
    page = page_of(copy)
    assert (rows(page, "Walking against")["Speed, m/s"], page.warnings) == (speed, [])
    assert len(blocks(page, Picture)) == 5


def test_strides_deleted_by_hand_are_noticed(copy):
    edit_table(copy / "strides.csv", lambda table: table[:-6])
    assert "one of them was edited" in page_of(copy).warnings[0]


def test_a_figure_does_not_grow_with_its_trial(walk):
    visit = read_visit(walk)
    vars(visit)["strides"] = [
        replace(stride, initial_contact_s=stride.initial_contact_s + start_s)
        for start_s in range(0, 7200, 34)
        for stride in visit.strides
    ]
    (figure,) = rendered(trial_page(visit), "Stride by stride").figures()
    assert "2:00:00" in figure
    assert len(figure) < 400_000


def test_a_walk_with_no_stride_that_counts_has_three_figures_and_says_what_they_show(tmp_path):
    page = page_of(simulate(tmp_path, "healthy", 8, '[entries]\npaused = "yes"'))
    assert len(blocks(page, Picture)) >= 3
    assert "strides that were left out" in blocks(page, Picture, "Left against right")[0].caption
    assert not blocks(page, Grid, "Left against right")


def test_no_walking_gives_a_page_with_the_reason(tmp_path):
    page = Parsed(write_report([simulate(tmp_path, "healthy", 0.9)]).read_text("utf-8"))
    assert "No strides were found" in page.text
    assert "The trial ended before this could be judged." in page.text
    assert not page.figures()


def test_the_timed_up_and_go_has_every_item_and_the_times_of_its_age(tmp_path):
    page = page_of(simulate(tmp_path, "tug-frail", 35, "[participant]\nage_y = 72"))
    assert findings(page)["Timed Up and Go"].verdict.headline.endswith("s: high fall risk")
    assert len(blocks(page, Grid, "Timed")[-1].table) == 1 + 22
    found = rows(page, "Timed")
    assert found["Gait speed, m/s"][1:] == ["≥ 1.13", "≤ 0.72", "high"]
    assert found["70 to 79"][-1].endswith("s, slower")
    assert found["60 to 69"][-1] == ""
    assert "Sitting down" in rendered(page, "Timed").figures()[0]
    assert len(blocks(page, Picture)) >= 4


def test_the_walk_test_against_the_expected_distance(tmp_path):
    page = page_of(simulate(tmp_path, "walk-test", 25, "[entries]\nsix_minute_distance_m = 256"))
    assert rows(page, "Walk test")["Expected of a healthy person of this age and sex"][:2] == ["512", "50"]
    assert findings(page)["Walk test"].verdict.headline.startswith("256 m")
    visit = read_visit(tmp_path)
    assert {stride.site for stride in visit.strides} == {"left_shank", "right_shank", "lower_back"}
    assert_each_stride_counts_once(visit)


def assert_each_stride_counts_once(visit):
    for side in ("left", "right"):
        for name in ("stride_time_s", "stride_length_m", "step_length_m", "swing_time_s"):
            values, figures = visit.values(name, side), visit.summary["statistics"][side][name]
            assert len(values) == figures["n"]
            assert not values or fmean(values) == pytest.approx(figures["mean"], abs=1e-5)


def test_posturography_says_that_it_has_no_reference(tmp_path):
    page = rendered(page_of(simulate(tmp_path, "posturography", 20)), "Posturography")
    assert "no normal values" in page.text
    assert "Gain, head to pelvis" in page.figures()[0]


def test_the_butterfly_has_its_path_only_with_the_samples(tmp_path):
    page = page_of(simulate(tmp_path, "treadmill", 12, keep_samples=True))
    assert "Centre of pressure" in rendered(page, "Treadmill").figures()[0]
    assert rows(page, "Walking against")["Stance, %"][1] == "60.3 to 65.2"
    assert "when the trial was run" in page.facts["Date"]
    assert len(blocks(page, Picture)) >= 4
    (tmp_path / "trial.mcap").unlink()
    assert "gaitlive replay" in blocks(page_of(tmp_path), Picture, "Treadmill")[0].caption


@pytest.mark.parametrize(
    ("recording", "sites"),
    [
        ("stroke_treadmill/pp02_fixed_speed", "*_[fsb]*"),
        ("stroke_treadmill/pp02_fixed_speed", "right_foot"),
        ("stroke_treadmill/pp02_fixed_speed", "*_shank"),
        ("mobilised/HA001_Test11_Trial1", "lower_back"),
        ("fukuchi/WBDS04_T05", "*_belt"),
        ("gaitpdb/GaCo01_01", "*_insole"),
    ],
)
def test_real_walks_have_three_figures_whichever_sensors_were_worn(tmp_path, recording, sites):
    (tmp_path / "walk").mkdir()
    for file in shared(f"data/recordings/{recording}").glob(f"{sites}.csv"):
        (tmp_path / "walk" / file.name).write_text("".join(file.read_text().splitlines(True)[:2500]))
    visit = read_visit(analyze(tmp_path / "walk", tmp_path / "out").folder)
    assert len(blocks(trial_page(visit), Picture)) >= 3
    assert_each_stride_counts_once(visit)
