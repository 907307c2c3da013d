"""What both clocks assume of the arrivals that they follow."""

from collections.abc import Sequence
from itertools import pairwise

Point = tuple[float, float]
Row = tuple[float, ...]

BUCKET_S = 1.0
"""Of the arrivals in each such stretch, only the earliest for its sample is kept."""
BUCKETS = 600
SLACK_S = 0.1
"""Ordinary delivery varies by less than this."""


def supporting_edge(points: Sequence[Point]) -> tuple[Point, Point]:
    """The line under all points that is closest to them: the edge of their lower hull at the middle."""
    middle = (points[0][0] + points[-1][0]) / 2
    return next(edge for edge in pairwise(_lower_hull(points)) if edge[1][0] >= middle)


def _lower_hull(points: Sequence[Point]) -> list[Point]:
    hull: list[Point] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
