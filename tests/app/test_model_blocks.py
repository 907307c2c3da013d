import json
import subprocess
import sys

import pytest

from gaitlive.setup.file import read_setup
from gaitlive.stream.errors import InputError
from tests.models.live import stored


def read(folder, *blocks):
    stored(folder / "trained", target="label_Foot elevation")
    (folder / "other.csv").write_text(
        "person,cohort,knee\n" + "".join(f"p{n},{n % 2},{n * n}\n" for n in range(9))
    )
    (folder / "setup.toml").write_text("".join(f"[[model]]\n{block}\n" for block in blocks))
    return read_setup(folder / "setup.toml")["model"]


def test_blocks_become_plain_data_with_whole_paths_and_names(tmp_path):
    blocks = read(tmp_path, 'Path = "trained"', 'learn = "Fall risk"\npath = "new/memory"\nforget = 7')
    assert json.loads(json.dumps(blocks)) == [
        {"path": str(tmp_path / "trained"), "name": "foot_elevation_model"},
        {
            "path": str(tmp_path / "new" / "memory"),
            "name": "faller_learner",
            "learn": "fall-risk",
            "target": "faller",
            "forget": ["7"],
        },
    ]
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ('name = "x"', "path must be given"),
        ('paht = "trained"', "Did you mean path"),
        ("path = 3", "path cannot be 3"),
        ('path = "a\\trained"', "single quotes"),
        ('path = "absent"', "no such model"),
        ('path = "other.csv"', "not a gaitlive model"),
        ('path = "trained"', "another model is called foot_elevation_model"),
        ('path = "trained"\nname = "Fall risk"', "gaitlive's own flags"),
        ('path = "trained"\nname = "=1+1"', "cannot serve as a name"),
        ('path = "trained"\ntable = "other.csv"', "only for a classifier that learns"),
        ('path = "m"\nlearn = "posturography"', "Use one of foot-elevation"),
        ('path = "m"\nlearn = "treadmill"\nclassifier = "svm"', "Use one of naive_bayes"),
        ('path = "other.csv/m"\nlearn = "baseline"', "cannot be kept there"),
        ('path = "m"\nlearn = "treadmill"\ntable = "absent.csv"', "absent.csv"),
        ('path = "m"\nlearn = "treadmill"\ntable = "other.csv"', "no column holds a feature"),
        ('path = "m"\nlearn = "fall-risk"\ntable = "other.csv"', "no column 'faller'"),
    ],
)
def test_a_bad_block_is_refused_by_file_and_number(tmp_path, block, cause):
    with pytest.raises(InputError, match=rf"setup.toml: in \[\[model\]\] 2, .*{cause}"):
        read(tmp_path, 'path = "trained"', block)


@pytest.mark.parametrize(
    ("learn", "file"), [("treadmill", "cohort-p-1.json"), ("baseline", "baseline-p.json")]
)
def test_a_damaged_memory_is_named_before_the_trial(tmp_path, learn, file):
    (tmp_path / file).write_text("{")
    with pytest.raises(InputError, match=f"{file}.*Delete it"):
        read(tmp_path, f'learn = "{learn}"\npath = "."')


def test_a_trained_model_needs_no_learning_library_and_nothing_is_imported_in_mid_trial(tmp_path):
    script = """
import sys, pathlib
from gaitlive.stream.messages import Label
from tests.models.live import opened, play, sent, stored
from tests.models.strides import walk
folder = pathlib.Path(sys.argv[1])
opened(folder, [stored(folder)])
assert not {"sklearn", "scipy.stats", "river.naive_bayes"} & sys.modules.keys()
messages = [Label(0, "left", "moderate"), Label(0, "right", "severe"), *walk(20), *walk(20, "right", kind=3)]
assessment = opened(folder, [stored(folder), {"learn": "foot-elevation", "path": "memory", "name": "it"}])
before = set(sys.modules)
assert sent(play(assessment, messages), "it", "left")[-1].level == "moderate"
assert set(sys.modules) == before, set(sys.modules) - before
"""
    root = __file__.rpartition("tests")[0]
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True, cwd=root)
