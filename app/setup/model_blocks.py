"""The ``[[model]]`` blocks of a setup file: checked before a trial, and opened where its models run."""

import os
from collections import defaultdict
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, get_args

import msgspec
import numpy as np

from gaitlive.domain.posturography_features import FEATURES as POSTUROGRAPHY_FEATURES
from gaitlive.domain.sheet import LABEL_PREFIX, key
from gaitlive.domain.tug_features import TUG_FEATURES
from gaitlive.models import FlagSettings
from gaitlive.models.live import (
    BaselineWatcher,
    Learner,
    LearningTask,
    ResultWatcher,
    StrideWatcher,
    Trained,
    Watcher,
)
from gaitlive.models.live.incremental import KINDS, Kind
from gaitlive.models.live.inputs import STRIDE_KINDS, as_label
from gaitlive.models.live.learner import MAX_ROWS
from gaitlive.models.live.memory import Case, LabelledTrial, read_lessons
from gaitlive.models.live.visits import check_visits
from gaitlive.models.store import Model, Study, load_model
from gaitlive.models.treadmill.settings import NormalisationSettings
from gaitlive.online.walk_test.names import FEATURES as WALK_TEST_FEATURES
from gaitlive.stream.entries import checked_entry
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import ELEVATION_FEATURES, TREADMILL_FEATURES, FlagName, Participant, Stride
from gaitlive.stream.text import valid_unicode
from gaitlive.stream.trial_info import TrialInfo

STUDY_FEATURES: dict[Study, tuple[str, ...]] = {
    "foot-elevation": ELEVATION_FEATURES,
    "balance-score": WALK_TEST_FEATURES,
    "fall-risk": TUG_FEATURES,
    "posturography": POSTUROGRAPHY_FEATURES,
    "treadmill": TREADMILL_FEATURES,
}
MAX_BLOCKS = 20

Subject = Literal["foot-elevation", "treadmill", "fall-risk", "baseline"]
_TARGETS = {"foot-elevation": "foot_elevation", "treadmill": "cohort", "fall-risk": "faller"}
_LEARNERS_KEYS = ("target", "table", "group", "classifier", "forget")


class Block(msgspec.Struct, frozen=True, omit_defaults=True):
    """One block. ``docs/models.md`` describes each key."""

    path: str
    name: str = ""
    learn: Subject | None = None
    target: str = ""
    table: str = ""
    group: str = "person"
    classifier: Kind | None = None
    forget: tuple[str, ...] = ()


def read_models(blocks: list[dict[str, Any]], folder: Path) -> list[dict[str, Any]]:
    """Check the blocks and the files that they name, which are found from ``folder``.

    What is returned has whole paths and every name, but none of the files' content.
    """
    if len(blocks) > MAX_BLOCKS:
        raise InputError("[[model]]", f"there are {len(blocks)} blocks", f"Give {MAX_BLOCKS} at most.")
    checked: list[Block] = []
    scales = 0
    for number, given in enumerate(blocks, 1):
        try:
            block, model = _checked(_parsed(given), folder)
            if any(block.name == other.name for other in checked):
                raise InputError(
                    "", f"another model is called {block.name}", 'Give each its own name = "...".'
                )
            if block.learn and (block.learn, block.target, block.path) in [
                (other.learn, other.target, other.path) for other in checked
            ]:
                raise InputError("", "another block learns the same there", "Give each its own path.")
            if (scales := scales + bool(model and model.scale)) > 1:
                raise InputError(
                    "", "this is a second fall-risk scale", "Keep the one that is to rate tests."
                )
        except InputError as error:
            cause = f"{error.where}: {error.cause}" if error.where else error.cause
            raise InputError(f"[[model]] {number}", cause, error.remedy) from None
        checked.append(block)
    return list(msgspec.to_builtins(checked))


def open_models(info: TrialInfo) -> list[Watcher]:
    """Load, import and fit all that a trial's models need, so that none of it is left for mid-trial."""
    settings = msgspec.convert(info.setup["flags"], FlagSettings)
    person, watchers = info.participant.id, list[Watcher]()
    for block in msgspec.convert(info.setup.get("model", []), list[Block]):
        path = Path(block.path)
        predictor: Learner | Trained
        if block.learn == "baseline":
            watchers.append(BaselineWatcher(block.name, path, info, settings))
            continue
        if block.learn:
            predictor = Learner(_course(block, block.learn), person, simulated=info.simulated)
        else:
            model = load_model(path)
            in_force = msgspec.convert(info.setup.get("normalisation", {}), NormalisationSettings).in_force()
            own = Stride.__struct_fields__ if model.study in STRIDE_KINDS else STUDY_FEATURES[model.study]
            predictor = Trained(model, info.participant, in_force, [*own, *Participant.__struct_fields__])
        if predictor.study in STRIDE_KINDS:
            watchers.append(StrideWatcher(block.name, predictor, info.sites, settings))
        else:
            watchers.append(ResultWatcher(block.name, predictor))
    return watchers


def _parsed(given: dict[str, Any]) -> Block:
    values = {name.lower(): value for name, value in given.items()}
    choices = {"learn": get_args(Subject), "classifier": KINDS}
    for name, value in values.items():
        if name not in Block.__struct_fields__:
            near = get_close_matches(name[:40], Block.__struct_fields__, 1)
            remedy = f"Did you mean {near[0]}?" if near else f"Use {', '.join(Block.__struct_fields__)}."
            raise InputError("", f"there is no key {name[:40]!r}", remedy)
        if name == "forget":
            values[name] = [str(each) for each in (value if isinstance(value, list) else [value])]
        elif not isinstance(value, str) or not value.isprintable():
            remedy = "Give text in quotes. A path with backslashes takes 'single quotes'."
            raise InputError("", f"{name} cannot be {repr(value)[:40]}", remedy)
        elif name in choices:
            values[name] = next((each for each in choices[name] if key(each) == key(value)), None)
            if values[name] is None:
                raise InputError(
                    "", f"{name} cannot be {value[:40]!r}", f"Use one of {', '.join(choices[name])}."
                )
    if not values.get("path"):
        remedy = "Name the folder that gaitlive train wrote, or with learn, a folder to keep what is learned."
        raise InputError("", "path must be given", remedy)
    if values.get("learn") not in _TARGETS and (idle := [name for name in _LEARNERS_KEYS if name in values]):
        remedy = f"Remove it, or set learn to one of {', '.join(_TARGETS)}."
        raise InputError("", f"{idle[0]} is only for a classifier that learns", remedy)
    return msgspec.convert(values, Block)


def _checked(block: Block, folder: Path) -> tuple[Block, Model | None]:
    path, table = ((folder / Path(each).expanduser()).resolve() for each in (block.path, block.table))
    for each in (path, table):
        if valid_unicode(str(each)) != str(each):
            raise InputError(each, "this path is not UTF-8, so results cannot name it", "Rename it.")
    block = msgspec.structs.replace(block, path=str(path), table=block.table and str(table))
    model = None
    if block.learn is None:
        model = load_model(path)
        if model.study in STRIDE_KINDS and not model.classes:
            raise InputError(path, "a model of strides has to have classes", "Train it on a label.")
        name = key(model.target).removeprefix(LABEL_PREFIX)[:30]
        name = f"{name}_model" if name in get_args(FlagName) else name if name[:1].isalpha() else "model"
    elif block.learn == "baseline":
        _check_folder(path)
        check_visits(path)
        name = "baseline"
    else:
        _check_folder(path)
        target = _entry_name(block.target or _TARGETS[block.learn]).removeprefix(LABEL_PREFIX)
        study, name = block.learn, f"{target[:30]}_learner"
        block = msgspec.structs.replace(block, target=target)
        read_lessons(path, study, target)
        _course(block, study)
    if (name := _entry_name(block.name or name)) in get_args(FlagName):
        raise InputError("", f"{name} is one of gaitlive's own flags", "Give the model another name.")
    return msgspec.structs.replace(block, name=name), model


def _entry_name(text: str) -> str:
    try:
        return checked_entry(text, None).name
    except InputError as error:
        raise InputError("", f"{text[:40]!r} cannot serve as a name", error.remedy) from None


def _check_folder(path: Path) -> None:
    nearest = next(each for each in (path, *path.parents) if os.path.lexists(each))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(path, "what is learned cannot be kept there", "Name a folder that you may write to.")


def _course(block: Block, study: Study) -> LearningTask:
    table = _table_lessons(block, study) if block.table else []
    return LearningTask(
        study, block.target, STUDY_FEATURES[study], Path(block.path), table, block.classifier, block.forget
    )


def _table_lessons(block: Block, study: Study) -> list[LabelledTrial]:
    from gaitlive.drivers.files.sheets import read_sheet
    from gaitlive.models.studies.columns import features_of

    sheet = read_sheet(Path(block.table), (block.target, block.group), ids=(block.group,))
    targets, people = sheet.require(block.target, "target"), sheet.require(block.group, "group")
    found = features_of(sheet, study, people.codes(people.levels), (targets.name, people.name)).values
    by_key = {key(name): column for name, column in found.items()}
    columns = {name: by_key[key(name)] for name in STUDY_FEATURES[study] if key(name) in by_key}
    if not columns:
        cause = f"no column holds a feature that gaitlive measures for {study}"
        raise InputError(block.table, cause, "Make the table with gaitlive table, or use its column names.")
    places: defaultdict[str, defaultdict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, (person, text, number) in enumerate(
        zip(people.text, targets.text, targets.numbers, strict=True)
    ):
        if person and (label := as_label(text if np.isnan(number) else number)):
            places[person][label].append(place)
    if not places:
        raise InputError(block.table, f"no row has both {targets.name} and {people.name}", "Fill them in.")

    def case(label: str, rows: list[int]) -> Case:
        kept = rows[:: 1 + (len(rows) - 1) // MAX_ROWS]
        return Case(
            label, [{n: float(c[row]) for n, c in columns.items() if np.isfinite(c[row])} for row in kept]
        )

    simulated = sheet.simulated
    return [
        LabelledTrial(study, block.target, person, "", simulated, [case(*each) for each in labelled.items()])
        for person, labelled in places.items()
    ]
