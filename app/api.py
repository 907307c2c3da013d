"""What the commands do, as functions."""

import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaitlive.live.options import Options, View
from gaitlive.live.run import run_trial
from gaitlive.pipeline.origins import Recording, Sensors, Simulation
from gaitlive.results import Results
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Message
from gaitlive.stream.roles import Processor

if TYPE_CHECKING:
    from gaitlive.online import EngineSettings
    from gaitlive.pipeline.arrays import Rates
    from gaitlive.pipeline.core import GivenParticipant, GivenSetup

AnyPath = str | PathLike[str]


def analyze(
    recording: AnyPath | Mapping[str, Any],
    out: AnyPath | None = None,
    *,
    setup: "GivenSetup" = None,
    site: str | None = None,
    rate_hz: "Rates" = None,
    overwrite: bool = False,
    participant: "GivenParticipant" = None,
    settings: "EngineSettings | None" = None,
    processors: Iterable[Processor] = (),
) -> Results:
    """Analyse a recording, or samples in memory, as fast as possible.

    Parameters
    ----------
    recording
        A folder of sensor files, a ``trial.mcap`` or an export. Or a mapping from each site to its samples,
        as `Pipeline.push` takes them.
    out
        A recording's results go into ``out/NAME``, or without it into a new folder under ``./results``.
        Those of a mapping go into ``out`` itself, and without it no file is written.
    setup
        A setup file, or a mapping with its tables.
    site
        Where the sensor was worn, for a file whose name does not say.
    rate_hz
        The sample rate of files or arrays that hold no times. Arrays may have one for each site.
    overwrite
        Replace results that are already there.
    participant, settings, processors
        As for `Pipeline`.

    Raises
    ------
    InputError
        Wherever the command would exit with 2. What could be analysed has been written by then.
    """
    from gaitlive.pipeline.arrays import Arrays, readers_for
    from gaitlive.pipeline.batch import Batch, analyze_arrays
    from gaitlive.pipeline.core import combined_setup, listed_processors

    tables, added = combined_setup(setup, participant, settings), listed_processors(processors)
    if isinstance(recording, Mapping):
        readers = readers_for(recording, rate_hz)
        source = Arrays({name: each.read(recording[name], ordered=False) for name, each in readers.items()})
        return _raise_on_errors(analyze_arrays(source, tables, _path(out), added, overwrite=overwrite))
    if not isinstance(recording, str | PathLike):
        remedy = 'Give a path, or each site with its samples, like {"left_foot": samples}.'
        raise InputError("recording", f"a {type(recording).__name__} does not say where it was worn", remedy)
    if isinstance(rate_hz, Mapping):
        raise InputError("rate_hz", "files take one rate for all sites", "Give a number.")
    setup_file = None if isinstance(setup, Mapping) else _path(setup)
    batch = Batch(_path(out), setup_file, overwrite=overwrite, setup=tables, processors=added)
    return _raise_on_errors(batch.analyze(Recording(fspath(recording), site, rate_hz)))


def replay(
    recording: AnyPath,
    out: AnyPath | None = None,
    *,
    setup: AnyPath | None = None,
    site: str | None = None,
    rate_hz: float | None = None,
    overwrite: bool = False,
    speed: float = 1.0,
    duration_s: float | None = None,
    view: View | None = None,
    screenshot: AnyPath | None = None,
    on_message: Callable[[Message], object] | None = None,
) -> Results:
    """Play a recording through the live processes, until it ends or Ctrl-C stops it.

    The results go into ``out`` itself. The other arguments and the errors are as for `analyze`.

    Parameters
    ----------
    speed
        A multiple of real time, or 0 for unpaced.
    duration_s
        Stop this long after the first sample.
    view
        What to show the trial in. A window gives way to the terminal where there is no display.
    screenshot
        Where to save the window as a PNG when the trial ends.
    on_message
        Called in this thread with each message as it arrives, and last with ``End``. It cannot hold up the
        trial: if it falls far behind it misses messages, and gets a ``Notice`` that counts them.
    """
    options = Options.of(locals())
    return _raise_on_errors(run_trial(Recording(fspath(recording), site, rate_hz), options))


def demo(
    scenario: str | None = None,
    out: AnyPath | None = None,
    *,
    setup: AnyPath | None = None,
    overwrite: bool = False,
    speed: float = 1.0,
    duration_s: float | None = None,
    view: View | None = None,
    screenshot: AnyPath | None = None,
    on_message: Callable[[Message], object] | None = None,
) -> Results:
    """Like `replay`, for a simulated walker. ``docs/simulator.md`` lists the scenarios."""
    options = Options.of(locals())
    return _raise_on_errors(run_trial(Simulation(scenario, duration_s), options))


def run(
    setup: AnyPath,
    out: AnyPath | None = None,
    *,
    arm: bool = False,
    overwrite: bool = False,
    duration_s: float | None = None,
    view: View | None = None,
    screenshot: AnyPath | None = None,
    on_message: Callable[[Message], object] | None = None,
) -> Results:
    """Like `replay`, for the sensors in a setup file. Without a duration, it goes on until Ctrl-C.

    With ``arm``, its stimulators are armed once, as soon as all is well, and current flows.
    """
    options = Options.of(locals())
    return _raise_on_errors(run_trial(Sensors.of(Path(setup), arm=arm), options))


def table(
    results: AnyPath | Results | Iterable[AnyPath | Results],
    study: str,
    out: AnyPath | None = None,
    *,
    labels: AnyPath | None = None,
    overwrite: bool = False,
) -> Path:
    """Gather results and their labels into one CSV table for `train`, and return its path.

    It warns of each trial that it leaves out.

    Parameters
    ----------
    results
        Results folders, or folders that hold them.
    study
        One of those in ``docs/training.md``, such as ``"foot-elevation"``.
    out
        By default, ``STUDY.csv``.
    labels
        A CSV or xlsx sheet of labels, by person or trial.
    overwrite
        Replace a table that is already there.
    """
    from gaitlive.learning.gathering import write_table
    from gaitlive.learning.naming import study_named

    given = [results] if isinstance(results, str | PathLike | Results) else results
    folders = [each.folder if isinstance(each, Results) else Path(each) for each in given]
    if not all(folders):
        raise InputError("results", "these are in memory only", "Give analyze a folder as out.")
    chosen = study_named(study)
    path, remarks = Path(out or f"{chosen}.csv"), list[str]()
    try:
        write_table(folders, chosen, path, _path(labels), remarks.append, overwrite=overwrite)
    finally:
        for remark in remarks:
            warnings.warn(remark.removeprefix("warning: "), stacklevel=2)
    return path


def train(
    study: str,
    table: AnyPath,
    *,
    target: str,
    group: str,
    out: AnyPath,
    ignore: str | Iterable[str] = (),
    full: bool = False,
    seed: int = 0,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Train a model into the folder ``out``, and return its ``metrics.json``.

    What the command would warn of is raised as warnings.

    Parameters
    ----------
    table
        From `table`, or any CSV or xlsx.
    target
        The column to predict.
    group
        The column that says who each row belongs to. No person is in both training and test.
    ignore
        Columns to drop.
    full
        Run the paper's whole search, which can take hours.
    seed
        The same seed gives the same result.
    scheduler
        The address of a Dask cluster to run the folds on.
    """
    from gaitlive.learning.naming import study_named
    from gaitlive.learning.output import METRICS_FILE, train_into
    from gaitlive.models.studies.plan import DEFAULT, FULL

    if not (isinstance(seed, Integral) and 0 <= seed <= 2**31):
        raise InputError("seed", f"{seed!r} is no seed", "Give a whole number from 0 to 2**31.")
    findings = train_into(
        Path(out),
        study_named(study),
        Path(table),
        target,
        group,
        ignore=[ignore] if isinstance(ignore, str) else list(ignore),
        search=FULL if full else DEFAULT,
        seed=int(seed),
        scheduler=scheduler,
        overwrite=overwrite,
    )
    for warning in findings.warnings:
        warnings.warn(warning, stacklevel=2)
    metrics: dict[str, Any] = json.loads((Path(out) / METRICS_FILE).read_bytes())
    return metrics


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)


def _raise_on_errors(results: Results) -> Results:
    for notice in results.summary["notices"]:
        if notice["level"] == "error":
            remedy = (
                f"What could be analysed is in {results.folder or 'the attribute results of this error'}."
            )
            error = InputError(results.summary["name"], notice["text"].rstrip("."), remedy)
            error.results = results
            raise error
    return results
