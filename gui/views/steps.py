"""Walking with no sensor on a foot: the steps as the shanks, the lower back or the floor see them."""

from gaitlive.domain.measures import MEASURES
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.layout import column, row
from gaitlive.gui.views.base import ConditionsCard, SignalsCard, TrendCard, View, sides_card
from gaitlive.stream.sites import KINDS

_AXIS_STEPS = {"stride_time_s": 0.1, "step_length_m": 10, "stance_time_s": 0.1}


class StepsView(View):
    def __init__(self, state: TrialState, send: Send) -> None:
        super().__init__(state, send)
        self.signals, self.conditions = SignalsCard(state, KINDS), ConditionsCard(state)
        self.trends = [
            TrendCard(state, key, step)
            for key, step in _AXIS_STEPS.items()
            if key == "stride_time_s" or state.worn(*MEASURES[key].kinds)
        ]
        self.sides = sides_card(state)
        self._parts = [self.signals, self.conditions, self.sides, *self.trends]
        self.setLayout(
            column(
                (self.signals, 4),
                (row(*((trend, 1) for trend in self.trends)), 4),
                (row((self.sides, 4), (self.conditions, 5)), 3),
            )
        )

    def animate(self) -> None:
        self.signals.animate()
