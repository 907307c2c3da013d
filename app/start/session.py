"""Everything behind the start screen, from opening it to closing it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import msgspec

from gaitlive.gui.activities import ACTIVITIES
from gaitlive.gui.start.parts import Outcome, StatusNote
from gaitlive.pipeline.origins import Recording, Sensors, Simulation
from gaitlive.results import TRIAL_FILE, Results
from gaitlive.results.folder import SUMMARY_FILE
from gaitlive.setup.file import Setup
from gaitlive.start import needs
from gaitlive.start.archive import REPLAY, ResultsArchive
from gaitlive.start.demos import DEMO_TITLES, trial_title
from gaitlive.start.home import Preferences
from gaitlive.start.launch import Launch, Request
from gaitlive.start.plan import SetupEditor
from gaitlive.start.sensor_manager import SensorManager
from gaitlive.start.setups import read_portable, write_setup
from gaitlive.stream.errors import InputError

_SETUP_FILE = "setup.toml"


class StartSession:
    """The state behind the start screen: setup, sensors, results and running trial. Always `close` it."""

    def __init__(self) -> None:
        self._home, self._workers = Preferences(), ThreadPoolExecutor()
        self._launch: Launch | None = None
        self.outcome: Outcome | None = None
        self.plan = SetupEditor()
        self.sensor_manager = SensorManager(self._workers, self.plan.stimulator_places)
        self.archive = ResultsArchive(self._home, self._workers)
        if saved := self._home.load(self._home.setup_file, read_portable):
            self._load(saved, with_participant=True)

    @property
    def running(self) -> StatusNote | None:
        if self._launch is None:
            return None
        if self._launch.stopping:
            return StatusNote("Ending the trial, and saving its results.")
        if (self._launch.folder / TRIAL_FILE).exists():
            return StatusNote(
                "The trial is in its own window. Close that window, or end the trial here.", "good"
            )
        return StatusNote("Starting. The very first trial on a computer can take a minute.")

    @property
    def stimulating(self) -> bool:
        return self._launch is not None and self._launch.stimulates

    def poll(self, listen_to: Sequence[str]) -> StatusNote | None:
        if self._launch and self._launch.over:
            launch, self._launch = self._launch, None
            self.outcome = _outcome(launch.folder, launch.failure)
            self.archive.look_again()
        self.sensor_manager.poll([] if self._launch else listen_to)
        if self._home.problems:
            problems, self._home.problems = self._home.problems, []
            return StatusNote(" ".join(problems), "caution")
        return self.archive.poll()

    def open_setup(self, path: Path, *, with_participant: bool) -> StatusNote:
        setup = read_portable(path)
        self._load(setup, with_participant=with_participant)
        if not (setup.get("participant") or setup.get("entries")):
            return StatusNote(f"Opened {path.name}.", "good")
        if with_participant:
            return StatusNote(f"Opened {path.name}. Check that its participant is the one who is here.")
        return StatusNote(f"Opened {path.name}, without its participant's details and scores.")

    def needs(self, activity: str) -> str:
        return needs.needs(activity)

    def readiness(self, activity: str) -> StatusNote:
        has_stimulator = bool(self.plan.stimulator_places())
        sites = self.sensor_manager.measuring_sites()
        return needs.readiness(activity, sites, self.plan.triggers(), has_stimulator=has_stimulator)

    def demos(self) -> dict[str, str]:
        return DEMO_TITLES

    def start(self) -> None:
        """The trial reads a copy of the setup, which stays with its results."""
        title = ACTIVITIES[self.plan.activity].title
        if (readiness := self.readiness(self.plan.activity)).tone == "alert":
            raise InputError(title, "it cannot start yet", readiness.text)
        setup = self.plan.setup() | {"sensor": self.sensor_manager.blocks()}
        folder = self.archive.new_folder(self.plan.participant.id or "", self.plan.activity)
        try:
            write_setup(folder / _SETUP_FILE, setup)
            sensors = msgspec.structs.replace(Sensors.of(folder / _SETUP_FILE, arm=False), name=title)
        except InputError:
            _remove_unused(folder)
            raise
        try:
            write_setup(self._home.setup_file, setup)
        except InputError as error:
            self._home.problems.append(f"The setup was not saved for next time. {error}")
        self.plan.settle_participant()
        self._begin(Request(sensors, str(folder), str(folder / _SETUP_FILE)))

    def play_demo(self, name: str) -> None:
        self._begin(Request(Simulation(name), str(self.archive.new_folder("demo", name))))

    def replay(self, recording: Path) -> None:
        name = recording.parent.name if recording.name == TRIAL_FILE else recording.stem
        self._begin(Request(Recording(str(recording)), str(self.archive.new_folder(REPLAY, name))))

    def stop(self) -> None:
        if self._launch:
            self._launch.stop()

    def close(self) -> None:
        if self._launch:
            self._launch.close()
            _remove_unused(self._launch.folder)
        self.sensor_manager.release()()
        self._workers.shutdown()

    def _load(self, setup: Setup, *, with_participant: bool) -> None:
        self.plan.load(setup, with_participant=with_participant)
        self.sensor_manager.load(setup["sensor"])

    def _begin(self, request: Request) -> None:
        self.outcome = None
        self._launch = Launch(request, self.sensor_manager.release())


def _outcome(folder: Path, failure: str) -> Outcome:
    if not (folder / SUMMARY_FILE).exists():
        _remove_unused(folder)
        rescue = f" What was recorded is in {folder}, and can be replayed." if folder.exists() else ""
        if failure:
            return Outcome(StatusNote(f"The trial could not be run. {failure}{rescue}", "alert"))
        return Outcome(StatusNote(f"The trial was stopped before it began.{rescue}"))
    summary = Results(folder).summary
    title, count = trial_title(summary["name"], simulated=summary["simulated"]), summary["stride_count"]
    saved = f"{title}: {count} stride{'s' * (count != 1)}. The results are in {folder}."
    grave = [each["text"] for each in summary["notices"] if each["level"] == "error"]
    idle = [each["text"] for each in summary["notices"] if each["code"] == "no_walking"]
    if trouble := failure or next(iter(grave + idle), ""):
        return Outcome(StatusNote(f"{saved} {trouble}", "alert" if failure or grave else "caution"), folder)
    return Outcome(StatusNote(saved, "good"), folder)


def _remove_unused(folder: Path) -> None:
    """Remove a folder that no trial has written to."""
    with suppress(OSError):
        if {file.name for file in folder.iterdir()} <= {_SETUP_FILE}:
            (folder / _SETUP_FILE).unlink(missing_ok=True)
            folder.rmdir()
