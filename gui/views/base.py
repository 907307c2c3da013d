"""What a view has to do, and the cards that several have."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QWidget

from gaitlive.domain.measures import MEASURES
from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.readouts import Table
from gaitlive.domain.presentation.reception import sites_of
from gaitlive.domain.presentation.results import conditions, symmetry
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.domain.strides import counts
from gaitlive.gui.layout import row
from gaitlive.gui.plots.base import Range
from gaitlive.gui.plots.signals import CurvesPlot, Lane, LanesPlot
from gaitlive.gui.plots.strides import Point, TrendPlot
from gaitlive.gui.table import TableView
from gaitlive.gui.widgets import ElidedText, EvenCard, Text
from gaitlive.stream.sites import FORCE_SITES, KINDS, SIDES, best_kind


class Part(Protocol):
    def refresh(self) -> None: ...


class View(QWidget):
    """`animate` moves the signals on every frame, and `refresh` does the rest, a few times a second."""

    def __init__(self, state: TrialState, send: Send) -> None:
        super().__init__()
        self._state = state
        self._parts: list[Part] = []

    def animate(self) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        for part in self._parts:
            part.refresh()


def on_card(*parts: QWidget) -> EvenCard:
    card = EvenCard()
    card.fill(*parts)
    return card


def side_key(*more: QWidget) -> QBoxLayout:
    return row(Text("● left", side="left"), Text("▲ right", side="right"), *more, None)


def lanes(state: TrialState, kinds: Sequence[str] = KINDS) -> list[Lane]:
    """A lane for each side of each kind of site: its stances, and a stroke at each contact."""
    return [
        Lane(
            f"{side[0].upper()} {readouts.KIND_NAMES.get(kind, kind)}",
            side,
            state.is_stale(kind, side),
            [(start_s, end_s) for start_s, end_s, phase in leg.spans() if phase != "swing"],
            tuple(leg.contacts_s),
        )
        for side in SIDES
        for kind in kinds
        if state.status(sites_of(side, kind)) != "absent" and (leg := state.legs[kind][side])
    ]


class SignalsCard(EvenCard):
    """The signal of the best of some kinds of site, over every kind's events on the same timeline."""

    def __init__(self, state: TrialState, kinds: Sequence[str]) -> None:
        super().__init__()
        self._state, self._kinds = state, kinds
        self._title = ElidedText(role="heading")
        self.curves, self.lanes = CurvesPlot(state), LanesPlot()
        self.curves.x_axis.hide()
        self.lanes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        has_stance = state.worn(*KINDS) != ["lower_back"]
        key = side_key(Text("contact" + "; bars: stance" * has_stance, "caption"))
        self.fill(row((self._title, 1), key), (self.curves, 1), self.lanes)

    def animate(self) -> None:
        self.curves.draw(self._kind)
        self.lanes.draw(lanes(self._state), self._state.now_s or 0.0)

    def refresh(self) -> None:
        state, sites = self._state, sites_of(None, self._kind)
        if sites[0] in FORCE_SITES:
            self._title.setText(
                "Vertical force, N" + ("; dashed: weight" if state.participant.mass_kg else "")
            )
        else:
            self._title.setText(f"{readouts.site_name(self._kind)} rotation, °/s")

    @property
    def _kind(self) -> str:
        return self._state.best_of(self._kinds) or self._kinds[0]


class TrendCard(EvenCard):
    """A field of each stride, from the best kind of site that gives it."""

    def __init__(self, state: TrialState, measure: str, step: float) -> None:
        """``step`` is what the axis grows by, in the unit that the measure is shown in."""
        super().__init__()
        self._state, self._measure, self._step = state, measure, step
        title, self._scale = MEASURES[measure].label, MEASURES[measure].scale
        self._weighed: object = None
        self._drawn: object = None
        self.plot = TrendPlot(state)
        self.fill(
            ElidedText(title, "heading"), side_key(ElidedText("hollow: not counted", "caption")), self.plot
        )

    def refresh(self) -> None:
        state, measure = self._state, self._measure
        if (news := stride_news(state, self.plot)) == self._weighed:
            return
        self._weighed = news
        numbers = {
            kind: sum(getattr(stride, measure) is not None for leg in legs.values() for stride in leg.strides)
            for kind, legs in state.legs.items()
        }
        kind = best_kind(numbers) or KINDS[0]
        if (content := (kind, stride_news(state, self.plot, [kind]), bool(state.walk_s))) == self._drawn:
            return
        self._drawn = content
        points = {
            side: [
                Point(stride.initial_contact_s, self._scale * value, not counts(stride))
                for stride in leg.strides
                if (value := getattr(stride, measure)) is not None
            ]
            for side, leg in state.legs[kind].items()
        }
        values = self.plot.draw(points, {side: state.is_stale(kind, side) for side in SIDES})
        self.plot.set_range(self._range(values))
        self.plot.placeholder.setText("" if values else "Not measured" if state.walk_s else "No strides")

    def _range(self, values: Sequence[float]) -> Range:
        low = math.floor(min(values, default=0) / self._step - 0.1)
        high = math.ceil(max(values, default=0) / self._step + 0.1)
        return self._step * (low - 0.1), self._step * (max(high, low + 2) + 0.1)


def stride_news(state: TrialState, plot: TrendPlot, kinds: Sequence[str] = KINDS) -> object:
    """Return something that changes whenever a trend of these kinds of site has to be drawn again."""
    legs = [(leg.stride_count, state.is_stale(k, side)) for k in kinds for side, leg in state.legs[k].items()]
    return legs, plot.span_s(), tuple(state.marks)


class TableCard(EvenCard):
    """One that ``scrolls`` asks for no room of its own, however long its table grows."""

    def __init__(
        self, title: str, read: Callable[[], Table], placeholder: str, *, scrolls: bool = False
    ) -> None:
        super().__init__()
        self._read = read
        self.caption, self.table = ElidedText(role="caption"), TableView(placeholder)
        if scrolls:
            self.table.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.fill(row(Text(title, "heading"), (self.caption, 1)), (self.table, 1))

    def refresh(self) -> None:
        self.table.show_table(self._read())


def sides_card(state: TrialState) -> TableCard:
    return TableCard("Left against right, lately", partial(symmetry.table, state), "No recent strides")


class ConditionsCard(TableCard):
    def __init__(self, state: TrialState) -> None:
        super().__init__("Conditions", partial(conditions.table, state), "")
        self._state = state

    def refresh(self) -> None:
        super().refresh()
        self.caption.setText(conditions.caption(self._state))
