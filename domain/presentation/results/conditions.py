"""The conditions side by side, with the dual-task cost."""

from typing import Any

from gaitlive.domain.measures import MEASURES, number
from gaitlive.domain.presentation.readouts import Table, clock_text
from gaitlive.domain.presentation.state import TrialState

_SHOWN = (
    *("speed_m_s", "cadence_steps_min", "stride_length_m", "stride_time_cv_percent"),
    *("stride_width_m", "double_support_share", "max_toe_height_m"),
)


def table(state: TrialState) -> Table:
    """A column for each condition, and after each but the first its cost."""
    summary = state.summaries.get("conditions", {})
    conditions = summary.get("conditions", [])
    if not conditions:
        return []
    measures = [name for name in _SHOWN if any(each["means"][name] is not None for each in conditions)]
    columns = [["", "Strides (time)", *(MEASURES[name].label for name in measures)]]
    for each in conditions:
        means = [MEASURES[name].text(each["means"][name]) for name in measures]
        columns.append([each["name"], f"{each['strides']} ({clock_text(each['duration_s'])})", *means])
        if _is_compared(each):
            columns.append(["Cost", "", *(_cost(each["cost_percent"][name]) for name in measures)])
    return [list(cells) for cells in zip(*columns, strict=True)]


def caption(state: TrialState) -> str:
    summary = state.summaries.get("conditions")
    if not summary:
        return "None was marked." if state.ended else "Mark two conditions to compare them."
    return str(summary["reason"] or f"Cost: against “{summary['reference']}”; + is worse.")


def brief(state: TrialState) -> list[str]:
    summary = state.summaries.get("conditions", {})
    return [
        f"Dual-task cost of {each['name']} against {summary['reference']} (+ is worse): "
        + ", ".join(
            f"{MEASURES[name].name.lower()} {_cost(each['cost_percent'][name])}"
            for name in _SHOWN
            if each["cost_percent"][name] is not None
        )
        for each in summary.get("conditions", [])
        if _is_compared(each)
    ]


def _is_compared(condition: dict[str, Any]) -> bool:
    return any(cost is not None for cost in condition["cost_percent"].values())


def _cost(percent: float | None) -> str:
    return number(None, 0) if percent is None else f"{percent:+z.0f}%"
