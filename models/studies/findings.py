"""What a study hands back: one source for the card, metrics.json and the model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from gaitlive.domain.sheet import LABEL_PREFIX
from gaitlive.models.store import Model
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.metrics import Figures
from gaitlive.models.treadmill.coefficients import Coefficients

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Plot = Callable[["Axes"], None]
Table = Mapping[str, Any]
"""Columns by name, each with a value for every row of the data."""


class CardSection(NamedTuple):
    """A part of the card, if it has rows. They also stand in metrics.json, under its key."""

    key: str
    title: str
    text: str
    rows: Sequence[Figures]
    plots: Sequence[Plot] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    model: Model
    design: str
    """How the headline was measured, and of what."""
    search: str
    predictions: Table
    sections: Sequence[CardSection]
    beside: Sequence[Figures] = ()
    """Other figures, each with a ``design`` and with whether it has ``people_held_out``."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    coefficients: Coefficients | None = None


def model_of(data: Data, method: str, headline: Figures, **parts: Any) -> Model:
    return Model(
        study=data.study,
        target=data.target.name.removeprefix(LABEL_PREFIX),
        method=method,
        simulated=data.simulated,
        people=data.people,
        headline=headline,
        **parts,
    )


def beside(design: str, figures: Figures, *, people_held_out: bool) -> Figures:
    main = {name: figures[name] for name in ("balanced_accuracy", "auc", "accuracy")}
    return {"design": design, "people_held_out": people_held_out, **main}
