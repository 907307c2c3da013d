"""Stimulation: each burst under the steps that caused it, and an adaptive channel's way to its goal."""

import math
from itertools import pairwise

from PySide6.QtWidgets import QSizePolicy

from gaitlive.domain.measures import MEASURES
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.domain.presentation.stimulation import Goal
from gaitlive.gui.layout import column, row
from gaitlive.gui.plots.signals import Lane, LanesPlot
from gaitlive.gui.plots.strides import Point, TrendPlot
from gaitlive.gui.views.base import View, lanes, stride_news
from gaitlive.gui.views.feet import foot_cards
from gaitlive.gui.widgets import Card, ElidedText, EvenCard, Text
from gaitlive.stream.sites import SIDES, Side


class GoalCard(Card):
    def __init__(self, state: TrialState, goal: Goal) -> None:
        super().__init__()
        self._state = state
        self._drawn: object = None
        measure = MEASURES[goal.measure]
        self._side, self._scale = goal.side, measure.scale
        target = self._target = self._scale * goal.target
        self.values, self.intensities = TrendPlot(state, target=target), TrendPlot(state)
        plots = {
            f"{goal.side.capitalize()} {measure.label.lower()}; target {target:g}": self.values,
            f"Intensity of channel {goal.channel}, %": self.intensities,
        }
        self.fill(
            row(
                *(
                    (column(ElidedText(text, "heading"), (plot, 1), spacing_px=0), 1)
                    for text, plot in plots.items()
                )
            )
        )

    def refresh(self) -> None:
        state, side, stimulation = self._state, self._side, self._state.stimulation
        content = stride_news(state, self.values), stimulation.bursts[-1] if stimulation.bursts else None
        if content == self._drawn:
            return
        self._drawn = content
        stale = dict.fromkeys(SIDES, state.is_stale("foot", side))
        none: dict[Side, list[Point]] = {each: [] for each in SIDES}
        values = [Point(time_s, self._scale * value) for time_s, value in stimulation.values]
        shown = [self._target, *self.values.draw(none | {side: values}, stale)]
        self.values.set_range((math.floor(min(shown)) - 2, math.ceil(max(shown)) + 2))
        bursts = [Point(time_s, 100 * intensity) for time_s, intensity in stimulation.bursts]
        self.intensities.draw(none | {side: bursts}, stale)
        self.intensities.set_range((-5, 105))


class FesView(View):
    def __init__(self, state: TrialState, send: Send) -> None:
        super().__init__(state, send)
        feet = list(foot_cards(state, send).values()) if state.worn("foot") else []
        goals = [GoalCard(state, goal)] if (goal := state.stimulation.goal) else []
        self._parts = [*feet, *goals]
        self.lanes, card = LanesPlot(), EvenCard()
        if goals:
            self.lanes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        key = Text("bars: stance, or a channel that is on; strokes: contacts", "caption")
        card.fill(row(Text("Steps and bursts", "heading"), None, key), self.lanes)
        self.setLayout(
            column(row(*((each, 1) for each in feet)), (card, 0 if goals else 1), *((g, 1) for g in goals))
        )

    def animate(self) -> None:
        state, stimulation = self._state, self._state.stimulation
        now_s = state.now_s or 0.0
        channels = [
            Lane(
                f"Ch. {channel}",
                None,
                not state.ended and stimulation.is_silent,
                [(from_s, to_s) for (from_s, on), (to_s, _) in pairwise([*switches, (now_s, False)]) if on],
            )
            for channel, switches in sorted(stimulation.switches.items())
        ]
        self.lanes.draw([*lanes(state), *channels], now_s)
