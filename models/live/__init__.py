"""Trained and learning models in a trial: the ``[[model]]`` blocks of the setup file."""

from gaitlive.models.live.learner import Learner, LearningTask
from gaitlive.models.live.predictor import Trained
from gaitlive.models.live.stage import LiveModels
from gaitlive.models.live.visits import BaselineWatcher
from gaitlive.models.live.watchers import ResultWatcher, StrideWatcher, Watcher

__all__ = [
    "BaselineWatcher",
    "Learner",
    "LearningTask",
    "LiveModels",
    "ResultWatcher",
    "StrideWatcher",
    "Trained",
    "Watcher",
]
