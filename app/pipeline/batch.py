"""``analyze``: recordings and arrays through a `Pipeline`, as fast as possible."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from gaitlive.drivers.files.folders import named_path
from gaitlive.pipeline.arrays import Arrays
from gaitlive.pipeline.cluster import workers
from gaitlive.pipeline.core import STEP_S, Pipeline
from gaitlive.pipeline.origins import Recording
from gaitlive.pipeline.stepping import Step, early_end, steps
from gaitlive.pipeline.trial import describe_trial, entries_of
from gaitlive.results import TRIAL_FILE, Results, claim_folder
from gaitlive.results.folder import RESULTS_FOLDER, fresh_folder, reading, results_folders_of
from gaitlive.results.inputs import Inputs, same_file
from gaitlive.results.names import distinct_names, folder_name
from gaitlive.runtime.failure import explain
from gaitlive.runtime.stopping import stop_request
from gaitlive.setup.file import Setup, read_setup
from gaitlive.stream.messages import Tick
from gaitlive.stream.roles import Processor
from gaitlive.stream.trial_info import TrialInfo

_Outcome = TypeVar("_Outcome")


class Batch:
    """Analyses recordings into ``out/NAME``. Those of one name are told apart by the folders they lie in."""

    def __init__(
        self,
        out: Path | None,
        setup_file: Path | None,
        *,
        overwrite: bool,
        setup: Setup | None = None,
        processors: Sequence[Processor] = (),
    ) -> None:
        self._out, self._overwrite, self._processors = out, overwrite, processors
        self._setup_file, self._setup = setup_file, read_setup(setup_file) if setup is None else setup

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
            trial_steps = steps(source, STEP_S, entries=entries_of(info))
            if self._out is None:
                folder = fresh_folder(folder.parent, folder.name)
            if any(same_file(folder, home) for home in results_folders_of(path)):
                lock_on_input.close()  # The claim takes its place.
            own_trial = any(same_file(folder / TRIAL_FILE, file) for file in (path, path / TRIAL_FILE))
            with claim_folder(
                folder, info.name, overwrite=self._overwrite, inputs=inputs, keep_trial=own_trial
            ):
                return run_steps(trial_steps, info, folder, self._processors)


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


def analyze_arrays(
    source: Arrays, setup: Setup, out: Path | None, processors: Sequence[Processor], *, overwrite: bool
) -> Results:
    """Analyse samples in memory. The results stay there, unless ``out`` names a folder for them."""
    info = describe_trial(None, source, setup)
    trial_steps = steps(source, STEP_S, entries=entries_of(info))
    with claim_folder(out, info.name, overwrite=overwrite) if out else nullcontext():
        return run_steps(trial_steps, info, out, processors)


def run_steps(
    trial_steps: Iterator[Step], info: TrialInfo, folder: Path | None, processors: Sequence[Processor] = ()
) -> Results:
    """Run a source's steps through a `Pipeline`. Ctrl-C is raised once the results are whole."""
    with closing(Pipeline.of(info, folder, processors)) as pipeline, stop_request() as stop:
        for step in trial_steps:
            for message in step:
                pipeline.process(message)
            if stop.made and isinstance(last := step[-1], Tick):
                for message in early_end(last.time_s):
                    pipeline.process(message)
                raise KeyboardInterrupt
    return pipeline.results()
