"""Which strides or tests each study's models rest on. Tables and live models share these rules."""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from gaitlive.models.store import Study
from gaitlive.stream.entries import TAKE_BACK
from gaitlive.stream.sites import KINDS, SIDES, Side, kind_of

STRIDE_KINDS: dict[Study, tuple[str, ...]] = {
    "foot-elevation": ("foot",),
    "treadmill": ("belt", "treadmill", "insole"),
}
"""The kinds of site that give a study's strides, the best first."""

TESTS: dict[Study, str] = {
    "balance-score": "walk_test",
    "fall-risk": "tug_mean",
    "posturography": "posturography",
}
"""The summary that holds a study's features."""

NEEDS: dict[Study, str] = {
    "foot-elevation": "strides from a foot sensor",
    "treadmill": "strides from a treadmill or insoles",
    "balance-score": "a walk test",
    "fall-risk": "a Timed Up and Go",
    "posturography": "a posturography test",
}


def taken_back(name: str, value: float | str | None) -> Side | None:
    """The foot whose last grade an entry undoes, if it does."""
    return next((side for side in SIDES if (name, as_label(value)) == (TAKE_BACK, side)), None)


def best_worn(sites: Collection[str], kinds: Iterable[str] = KINDS) -> str | None:
    """The first of the kinds that a trial has a sensor of."""
    return next((kind for kind in kinds if kind in map(kind_of, sites)), None)


def as_label(value: float | str | None) -> str | None:
    """An entry or a cell as a class, so that 1 and 1.0, or PD and pd, are the same."""
    text = f"{value:g}" if isinstance(value, int | float) else (value or "").casefold()
    return text if text not in ("", "unknown") else None


def fingerprint(*measured: object) -> str:
    """A name for a recording, from its first measurements. It is the same live, replayed and analysed."""
    text = " ".join(f"{value:.12g}" if isinstance(value, float) else str(value) for value in measured)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def stride_fingerprint(stride: Mapping[str, Any]) -> str:
    """Of those values that neither the participant's details nor the settings move."""
    names = (
        "site",
        "start_s",
        "initial_contact_s",
        "gyr_range_deg_s",
        "acc_range_m_s2",
        "force_left_contact_n",
    )
    return fingerprint(*(stride[name] for name in names))
