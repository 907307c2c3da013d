"""The reference values, against the public tables and the equation that they come from."""

import numpy as np
import pytest

from fitting.report_ranges import PERCENTILES, groups
from gaitlive.domain.measures import MEASURES
from gaitlive.report.references import RANGES, expected_distance_m
from tests.shared import shared


def test_the_ranges_are_the_percentiles_of_their_groups():
    found = groups(shared("data/tables"))
    assert {name: source for source in found for name in found[source]} == {
        name: usual.source for name, usual in RANGES.items()
    }
    for name, usual in RANGES.items():
        measure, values = MEASURES[name], found[usual.source][name]
        assert measure.between(*np.percentile(values, PERCENTILES)) == measure.between(usual.low, usual.high)
        assert f"its {len(values)} " in usual.source.citation


@pytest.mark.parametrize(
    ("age_y", "is_female", "distance_m"),
    [(50, 0, 591.664), (50, 1, 530.161), (85, 0, None), (12, 1, None), (None, 1, None), (50, None, None)],
)
def test_the_expected_distance_holds_only_for_the_ages_of_its_study(age_y, is_female, distance_m):
    assert expected_distance_m(age_y, is_female) == pytest.approx(distance_m)
