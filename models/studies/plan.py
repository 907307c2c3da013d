"""How much a study searches, and how its folds are run."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

Progress = Callable[[Iterable[Any], str, int], Iterable[Any]]
"""Passes on results as they come, given their title and their number."""


@dataclass(frozen=True)
class Search:
    """The size of a search. These are the defaults."""

    alone: int = 100
    """Up to this many people are held out one at a time, in the studies whose papers do so."""
    folds: int = 10
    inner_folds: int = 3
    row_folds: int = 50
    """Of the posturography paper's design, which ignores who a row belongs to."""
    rows: int = 1000
    """The most that one fit learns from. They are drawn evenly from the people."""
    trees: int = 25
    epochs: int = 40
    trials: int = 12
    subsets: int = 1000
    full: bool = False
    """Whether to search the classifiers' settings as the papers do, in every comparison."""


DEFAULT = Search()
FULL = Search(alone=1000, inner_folds=5, rows=20_000, trees=150, epochs=200, trials=100, full=True)


@dataclass(frozen=True)
class StudyPlan:
    """The search size, random seed and progress display of one run of a study."""

    search: Search = DEFAULT
    seed: int = 0
    progress: Progress | None = None

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def run(
        self, title: str, work: Callable[[_Job, np.random.Generator], _Result], jobs: Sequence[_Job]
    ) -> list[_Result]:
        """Do the jobs on joblib's workers. Each has its own random numbers, whichever worker takes it."""
        from joblib import Parallel, delayed

        calls = (delayed(_isolated)(work, job, (self.seed, number)) for number, job in enumerate(jobs, 1))
        results = Parallel(return_as="generator")(calls)
        return list(self.progress(results, title, len(jobs)) if self.progress else results)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _isolated(
    work: Callable[[_Job, np.random.Generator], _Result], job: _Job, seed: Sequence[int]
) -> _Result:
    """One thread, since sums depend on their order. Short fits are meant to stop before they converge."""
    from sklearn import config_context

    with (
        _thread_pools().limit(limits=1),
        warnings.catch_warnings(action="ignore"),
        config_context(assume_finite=True, skip_parameter_validation=True),
    ):
        return work(job, np.random.default_rng(seed))
