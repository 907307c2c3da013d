"""The studies, as the commands name them."""

import re
from typing import TYPE_CHECKING, get_args

from gaitlive.stream.errors import InputError

if TYPE_CHECKING:
    from gaitlive.models.store import Study

STUDIES = "foot-elevation, balance-score, fall-risk, posturography or treadmill"


def study_named(name: str) -> "Study":
    """Return the study that a user's spelling stands for, or raise `InputError`."""
    from gaitlive.models.store import Study

    studies: tuple[Study, ...] = get_args(Study)
    for study in studies:
        if study == re.sub("[ _]", "-", name.lower()):
            return study
    raise InputError(name, "there is no such study", f"Choose {STUDIES}.")
