"""Running means and spreads, in constant memory."""

import math
from collections import defaultdict
from collections.abc import Mapping


class Moments:
    """Welford's method. ``squares`` is the sum of the squared deviations from the mean."""

    __slots__ = ("count", "mean", "squares")

    def __init__(self) -> None:
        self.count, self.mean, self.squares = 0, 0.0, 0.0

    def add(self, value: float) -> None:
        self.count += 1
        change = value - self.mean
        self.mean += change / self.count
        self.squares += change * (value - self.mean)


class RunningStats:
    """The moments of several measures, by name. Unknown values are passed over."""

    def __init__(self) -> None:
        self._moments: defaultdict[str, Moments] = defaultdict(Moments)

    def add(self, values: Mapping[str, float | None]) -> None:
        for name, value in values.items():
            if value is not None and math.isfinite(value):
                self._moments[name].add(value)

    def count(self, name: str) -> int:
        return self._moments[name].count if name in self._moments else 0

    def mean(self, name: str) -> float | None:
        return self._moments[name].mean if name in self._moments else None

    def sd(self, name: str) -> float | None:
        count = self.count(name)
        return math.sqrt(self._moments[name].squares / (count - 1)) if count > 1 else None
