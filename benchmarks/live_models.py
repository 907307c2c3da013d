"""What a stride costs the live models, against a forest's prediction: python benchmarks/live_models.py

The forest is scikit-learn's, with 500 trees, and predicts one stride. Strides are simulated, and have the 21
foot-elevation features. Times are CPU times. A missed target gives exit code 1.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sklearn.ensemble import RandomForestClassifier

from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.models import FlagSettings
from gaitlive.models.live import Learner, LearningTask, LiveModels, StrideWatcher
from gaitlive.models.live.incremental import KINDS, Example, Incremental, compare
from gaitlive.models.live.memory import Case, LabelledTrial
from gaitlive.models.store import Model, from_pipeline
from gaitlive.online import Engine
from gaitlive.stream.messages import ELEVATION_FEATURES, Label, Participant, Stride
from gaitlive.stream.sites import FEET

TARGET = 20
GRADES = {"healthy": "unimpaired", "shuffling": "moderate", "foot-drop": "severe"}
PEOPLE, WALK_S, TIMED_S = 30, 30, 300

Row = dict[str, float]


def strides(scenario: str, seed: int, duration_s: float) -> list[Stride]:
    walk, engine = SimulatedWalk(SCENARIOS[scenario], duration_s=duration_s, seed=seed), Engine(Participant())
    found = (out for message in walk.messages(60) for out in engine.process(message))
    return [
        s for s in found if isinstance(s, Stride) and s.side == "right" and None not in row_of(s).values()
    ]


def row_of(stride: Stride) -> Row:
    return {name: getattr(stride, name) for name in ELEVATION_FEATURES}


def each_ms(work: Callable[..., object], items: list[Row] | list[Stride]) -> float:
    start_s = time.process_time()
    for item in items:
        work(item)
    return 1000 * (time.process_time() - start_s) / len(items)


def predict_and_learn(model: Incremental, row: Row) -> None:
    if model.predict(row).value is None:
        raise SystemExit("A refused stride would flatter the time.")
    model.learn(row, "severe")


def main() -> None:
    walks = [(str(n), scenario) for n, scenario in enumerate(list(GRADES) * (PEOPLE // len(GRADES)))]
    cases = {n: Case(GRADES[name], list(map(row_of, strides(name, int(n), WALK_S)))) for n, name in walks}
    examples = [Example(person, case.label, row) for person, case in cases.items() for row in case.rows]
    table = [list(example.values.values()) for example in examples]
    forest = RandomForestClassifier(500, random_state=0).fit(table, [example.label for example in examples])
    features, estimator = from_pipeline(forest, ELEVATION_FEATURES, table)
    stored = Model(
        study="foot-elevation",
        target="grade",
        method="random forest",
        simulated=True,
        people=PEOPLE,
        features=features,
        estimator=estimator,
        classes=tuple(forest.classes_),
    )
    timed = strides("foot-drop", PEOPLE, TIMED_S)
    rows = list(map(row_of, timed))
    forest_ms = each_ms(lambda row: forest.predict([list(row.values())]), rows[:30])
    times_ms = {"The same forest, stored: predict": each_ms(stored.predict, rows)}
    lessons = [
        LabelledTrial("foot-elevation", "grade", person, "", True, [case]) for person, case in cases.items()
    ]
    for kind in KINDS:
        model = Incremental(kind, ELEVATION_FEATURES, examples)
        times_ms[f"{kind}: predict and learn"] = each_ms(partial(predict_and_learn, model), rows)
        with tempfile.TemporaryDirectory() as folder:
            course = LearningTask("foot-elevation", "grade", ELEVATION_FEATURES, Path(folder), lessons, kind)
            watcher = StrideWatcher("grade", Learner(course, "new", simulated=True), FEET, FlagSettings())
            stage = LiveModels([watcher], Participant())
            stage.process(Label(0.0, "right", "severe"))
            times_ms[f"{kind}: with the score, flag and files"] = each_ms(stage.process, timed)
    scores = compare(ELEVATION_FEATURES, examples).items()
    print("Balanced accuracy, people held out:", ", ".join(f"{kind} {score:.2f}" for kind, score in scores))
    print(f"The forest takes {forest_ms:.1f} ms. The target is {TARGET} times as fast.\n")
    print("| For one stride | ms | Times as fast |\n|---|---|---|")
    for name, time_ms in times_ms.items():
        print(f"| {name} | {time_ms:.2f} | {forest_ms / time_ms:.0f} |")
    sys.exit(max(times_ms.values()) * TARGET > forest_ms)


if __name__ == "__main__":
    main()
