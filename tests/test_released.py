"""Scripts that were written for a release keep working."""

from pathlib import Path

import pytest

from tests.released import breach


@pytest.mark.parametrize("release", ["0.1.0"])
def test_every_released_name_takes_its_arguments(release):
    lines = Path(__file__).with_name(f"released-{release}.txt").read_text("utf-8").splitlines()
    assert len(lines) > 100
    assert {line: why for line in lines if (why := breach(line))} == {}


@pytest.mark.parametrize(
    "line",
    [
        "gaitlive:absent",
        "gaitlive:Results.absent",
        "gaitlive:analyze(path, out=)",
        "gaitlive:analyze(out, recording)",
        "gaitlive:analyze(recording=, out=)",
        "gaitlive:analyze(recording, out=, setup=)",
        "gaitlive:analyze(recording, *, absent=)",
        "gaitlive:train(study, table)",
    ],
)
def test_a_breach_is_found(line):
    assert breach(line)
