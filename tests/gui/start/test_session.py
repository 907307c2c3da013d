"""Whole sessions at the start screen, on emulated sensors behind the real links."""

import re
import tomllib
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest

from gaitlive.pipeline.origins import Sensors
from gaitlive.results import Results
from tests.drivers.sensors.rigging import needs_linux
from tests.gui.start.clinic import Worn

pytestmark = needs_linux

ID = "../<b>Zoë</b> & co"


def stride_sites(results):
    table = next(results.glob("*/strides.csv"), None)
    return [line.partition(",")[0] for line in table.read_text().splitlines()[1:]] if table else []


def test_a_first_session_gives_strides_a_report_and_a_setup_for_next_time(
    arrive, bench, plug_in, home, browser
):
    left, right, spare = (Worn(bench, driver) for driver in ("movella_dot", "ximu3", "ximu3"))
    for sensor in (right, spare):
        plug_in(sensor.place, "x-IMU3")
    therapist = arrive()
    assert not therapist.misses()

    therapist.presses("New participant")
    therapist.fills("ID", ID)
    therapist.fills("Height, m", "1,72")
    assert not therapist.misses()
    therapist.presses("Next")

    therapist.waits_for("Found 3 new sensors")
    therapist.waits_for(lambda: therapist.reads().count("Connected") == 3)
    left.doing = right.doing = "shake"
    sensor_manager = therapist.session.sensor_manager
    therapist.waits_for(lambda: sum((each.trace[:, 1] > 200).any() for each in sensor_manager.sensors()) == 2)
    therapist.presses("Left foot")
    therapist.waits_for("More than one moved")
    assert sensor_manager.blocks() == []
    left.doing = right.doing = "rest"
    therapist.waits_for("Shake the sensor for the left foot")
    left.doing = "shake"
    therapist.waits_for(f"Left foot: Movella DOT ({left.place})")
    left.doing = "rest"
    therapist.picks(therapist.page.rows[right.place].site, "Right foot")
    assert not therapist.misses()
    therapist.presses("Next")

    therapist.waits_for("All signals are good")
    checks = therapist.reads(therapist.page.cards[left.place])
    assert re.search(r"Connected \| (59|60|61) Hz \| \d% lost \| Gravity 9.8 m/s²", checks)
    therapist.waits_for(lambda: therapist.reads().count("Battery 75%") == 2)
    therapist.waits_for(lambda: not spare.rig.connected)
    assert not therapist.misses()
    therapist.presses("Next", "Timed Up and Go", "Start the trial")
    assert "it cannot start yet. Missing: lower back" in therapist.reads()
    assert not therapist.misses()
    assert not (home / "results").exists()

    therapist.presses("Walking", "Start the trial")
    therapist.waits_for("The trial is in its own window")
    left.doing, right.doing = "left_foot", "right_foot"
    assert not therapist.screen.close()
    therapist.waits_for(
        lambda: min(map(stride_sites(home / "results").count, ("left_foot", "right_foot"))) >= 2
    )
    therapist.presses("End the trial")
    therapist.waits_for("The results are in")
    (folder,) = (home / "results").iterdir()
    summary = Results(folder).summary
    assert f"Walking: {summary['stride_count']} strides. The results are in {folder}" in therapist.reads()
    assert folder.name.startswith("b_Zoë_b_co-walking-")
    assert (summary["complete"], summary["participant"]) == (True, {"id": ID, "height_m": 1.72})
    assert not [notice for notice in summary["notices"] if notice["code"] == "link_failed"]
    assert pytest.approx(1.1, abs=0.2) in [stride["stride_time_s"] for stride in Results(folder).strides]
    therapist.waits_for(lambda: not (left.rig.connected or right.rig.connected))

    therapist.page.report_last.click()
    therapist.waits_for(lambda: browser)
    page = Path(url2pathname(urlparse(browser[0]).path))
    assert page == folder / "report.html"
    assert "&lt;b&gt;Zoë" in page.read_text("utf-8")
    therapist.waits_for("report.html")
    assert not therapist.misses()

    assert set(Sensors.of(home / "setup.toml", arm=False).sites) == {"left_foot", "right_foot"}
    assert tomllib.loads((home / "setup.toml").read_text("utf-8"))["window"] == {"activity": "walking"}
    therapist = arrive()
    therapist.waits_for(lambda: therapist.page.results.chosen())
    assert therapist.page.results.chosen()[0].folder == folder
    therapist.presses(f"Continue with {ID}".replace("&", "&&"), "Start the trial")
    assert (len(list((home / "results").iterdir())), therapist.screen.front) == (2, "running")
    therapist.presses("End the trial")
    therapist.waits_for("The trial was stopped before it began")
    assert list((home / "results").iterdir()) == [folder]


def test_a_recording_that_cannot_be_read_is_a_message_and_leaves_no_folder(arrive, choose, home, tmp_path):
    (tmp_path / "letter.pdf").write_bytes(b"%PDF-1.7\n\x00\x01")
    therapist = arrive()
    choose(tmp_path / "letter.pdf")
    therapist.presses("Play a file…")
    therapist.waits_for("The trial could not be run")
    assert f"{tmp_path / 'letter.pdf'}: " in therapist.reads()
    assert not list((home / "results").iterdir())
