"""``analyze``: the processors of a live trial, in one loop with no bus."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from gaitlive.assessment import Assessment
from gaitlive.cluster import workers
from gaitlive.drivers.files.folders import named_path
from gaitlive.failure import explain
from gaitlive.origins import Recording
from gaitlive.results import TRIAL_FILE, Results, ResultsWriter, claim_folder
from gaitlive.results.folder import RESULTS_FOLDER, fresh_folder, reading, results_folders_of
from gaitlive.results.inputs import Inputs, same_file
from gaitlive.results.names import distinct_names, folder_name
from gaitlive.setup_file import read_setup
from gaitlive.stepping import Step, early_end, steps
from gaitlive.stopping import stop_request
from gaitlive.stream.messages import End, Entry, Label, Tick
from gaitlive.stream.trial_info import TrialInfo
from gaitlive.trial import describe_trial, engine_for, entries_of

_STEP_S = 60.0
_Outcome = TypeVar("_Outcome")


class Batch:
    """Analyses recordings into ``out/NAME``. Those of one name are told apart by the folders they lie in."""

    def __init__(self, out: Path | None, setup_file: Path | None, *, overwrite: bool) -> None:
        self._out, self._overwrite = out, overwrite
        self._setup_file, self._setup = setup_file, read_setup(setup_file)

    def analyze(self, recording: Recording) -> Results:
        """Write one recording's results. After Ctrl-C they are made whole before it is raised."""
        return self._jobs([recording], Path())[0]()

    def analyze_all(self, recordings: Sequence[Recording], scheduler: str | None) -> Iterator[Results | str]:
        """Yield each one's results, or what went wrong. A Dask cluster has to see the same paths as we do."""
        paths = [each.path for each in recordings]
        if scheduler is None:
            yield from map(_attempt, paths, self._jobs(recordings, Path()))
            return
        from joblib import Parallel, delayed

        with workers(scheduler):
            jobs = self._jobs(recordings, Path.cwd())
            yield from Parallel(return_as="generator")(map(delayed(_attempt), paths, jobs))

    def _jobs(self, recordings: Sequence[Recording], base: Path) -> list[Callable[[], Results]]:
        """Return a call for each recording, in which relative paths start from ``base``."""
        paths = [base / each.path for each in recordings]
        inputs = Inputs([*paths, self._setup_file and base / self._setup_file])
        parent = base / (self._out or RESULTS_FOLDER)
        return [
            partial(self._analyze, replace(recording, path=str(path)), parent / name, inputs)
            for recording, path, name in zip(recordings, paths, _folder_names(paths), strict=True)
        ]

    def _analyze(self, recording: Recording, folder: Path, inputs: Inputs) -> Results:
        """Check a recording, and only then claim its folder."""
        path = Path(recording.path)
        with ExitStack() as lock_on_input:
            lock_on_input.enter_context(reading(path))
            source = recording.open()
            info = describe_trial(recording, source, self._setup)
            trial_steps = steps(source, _STEP_S, entries=entries_of(info))
            if self._out is None:
                folder = fresh_folder(folder.parent, folder.name)
            if any(same_file(folder, home) for home in results_folders_of(path)):
                lock_on_input.close()  # The claim takes its place.
            own_trial = any(same_file(folder / TRIAL_FILE, file) for file in (path, path / TRIAL_FILE))
            with claim_folder(
                folder, info.name, overwrite=self._overwrite, inputs=inputs, keep_trial=own_trial
            ):
                return _run(trial_steps, info, folder)


def _folder_names(paths: Sequence[Path]) -> list[str]:
    """Names that their paths cannot tell apart get -2, -3 and so on."""
    taken: dict[str, str] = {}
    for name in map(folder_name, distinct_names([named_path(path) for path in paths], "-")):
        free, number = name, 1
        while free.casefold() in taken:  # Windows and macOS ignore case.
            number += 1
            free = f"{name}-{number}"
        taken[free.casefold()] = free
    return list(taken.values())


def _attempt(path: str, work: Callable[[], _Outcome]) -> _Outcome | str:
    try:
        return work()
    except Exception as error:
        return explain(error, about=Path(path))


def _run(trial_steps: Iterator[Step], info: TrialInfo, folder: Path) -> Results:
    engine, assessment = engine_for(info), Assessment(info)
    writer = ResultsWriter(folder, info)
    time_s = 0.0

    def process(step: Step) -> None:
        for message in step:
            derived = engine.process(message)
            for each in (message, *derived):
                writer.add(each)
            for cause in [*derived, message] if isinstance(message, Label | Entry | Tick | End) else derived:
                for result in assessment.process(cause):
                    writer.add(result)

    with stop_request() as stop:
        try:
            for step in trial_steps:
                process(step)
                time_s = step[-1].known_at_s
                writer.write_until(time_s)
                if stop.made and isinstance(step[-1], Tick):
                    process(early_end(time_s))
                    raise KeyboardInterrupt
        finally:
            writer.close(time_s)
    return Results(folder)
