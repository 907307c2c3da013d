"""What the commands print when they finish."""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaitlive.domain.clinical_tests import DISTANCE, chosen_activity, shows_tug, shows_walk_test
from gaitlive.domain.measures import MEASURES
from gaitlive.domain.strides import UNCOUNTED_ACTIVITIES
from gaitlive.stream.sites import FEET

if TYPE_CHECKING:
    from gaitlive.results import Results


def printable(text: str) -> str:
    """Names and notices quote users' files, whose control characters must not reach the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def complain(text: str) -> None:
    """Print a message on stderr."""
    sys.stdout.flush()
    print(printable(text), file=sys.stderr)


def warn_of_encoding(setup: Path | None) -> None:
    """Warn if the setup file's text encoding is in doubt."""
    if setup:
        from gaitlive.drivers.files.text import encoding_doubt

        if doubt := encoding_doubt(setup):
            complain(f"Warning: {doubt}")


def report(results: "Results") -> bool:
    """Print a trial's warnings, errors and summary. Return whether it was free of errors."""
    summary = results.summary
    notices = [notice for notice in summary["notices"] if notice["level"] != "info"]
    counts = Counter(_kind(notice) for notice in notices)
    for notice in notices:
        if count := counts.pop(_kind(notice), 0):
            more = f" ({count - 1} more like it in summary.json)" if count > 1 else ""
            complain(f"{summary['name']}: {notice['level']}: {notice['text']}{more}")
    print(printable("\n".join([*_summary_lines(summary), f"  Results are in {results.folder}"])))
    return all(notice["level"] != "error" for notice in notices)


def _kind(notice: dict[str, Any]) -> tuple[str, ...]:
    return notice["level"], notice["code"], notice["site"]


def _summary_lines(summary: dict[str, Any]) -> list[str]:
    """A process that was lost leaves no key, so each may be missing."""
    count = summary["stride_count"]
    head = f"{summary['name']}{' (simulated)' * summary['simulated']}: {count} stride{'s' * (count != 1)}"
    if (trial := summary.get("statistics", {}).get("trial")) and trial["cadence_steps_min"]:
        speed, speed_m_s = MEASURES["speed_m_s"], trial["speed_m_s"]["mean"]
        head += f", {speed.phrase(None) if speed_m_s is None else speed.quantity(speed_m_s)}"
        head += f", {MEASURES['cadence_steps_min'].quantity(trial['cadence_steps_min'])}"
    flags = _flags(summary) if count or summary.get("falls") else {}
    lines = [*_assessment_lines(summary), *(_flag_line(*each) for each in flags.items() if each[1]["final"])]
    return [head, *(f"  {line}".rstrip() for line in lines)]


def _flags(summary: dict[str, Any]) -> dict[str, Any]:
    flags = {
        f"Foot {name}, {side}": flag
        for name in ("elevation", "clearance")
        for side, flag in summary.get(f"foot_{name}", {}).items()
        if any(site in FEET for site in summary["sites"])
    }
    if "fall_risk" in summary:
        flags["Fall risk"] = summary["fall_risk"]
    for name, model in summary.get("models", {}).items():
        flags |= {f"Model {name}, {of}".removesuffix(", person"): each for of, each in model["flags"].items()}
    for processor in summary.get("processors", {}).values():
        for name, sides in processor["flags"].items():
            flags |= {f"Your flag {name}, {of}".removesuffix(", person"): each for of, each in sides.items()}
    return flags


def _assessment_lines(summary: dict[str, Any]) -> Iterator[str]:
    chosen = chosen_activity(summary["setup"])
    for fall in summary.get("falls", []):
        yield f"{'Dismissed fall alarm' if fall['dismissed'] else 'FALL detected'} at {fall['time_s']:.1f} s."
    spent_s = summary.get("activity", {}).get("durations_s", {})
    if others := [
        f"{name} {spent_s[name]:.0f} s" for name in UNCOUNTED_ACTIVITIES if spent_s.get(name, 0.0) >= 1
    ]:
        yield f"Level walking {spent_s['walking']:.0f} s. Not counted: {', '.join(others)}."
    if tests := summary.get("tug"):
        yield "Timed Up and Go: " + ", ".join(f"{test['end_s'] - test['start_s']:.1f} s" for test in tests)
    for attempt in summary.get("tug_mean", {}).get("unscored", [])[-1:] * shows_tug(summary, chosen):
        yield f"Timed Up and Go at {attempt['start_s']:.0f} s: unknown. {attempt['reason']}"
    if (walk := summary.get("walk_test", {})).get("passes") and shows_walk_test(summary, chosen):
        distance_m, passes = walk["features"][DISTANCE], len(walk["passes"])
        distance = "" if distance_m is None else f", {distance_m:.0f} m in six minutes"
        yield f"Walk test: {passes} pass{'es' * (passes != 1)}{distance}. {walk['reason']}"
    if trials := len((sway := summary.get("posturography", {})).get("trials", [])):
        yield f"Posturography: {trials} trial{'s' * (trials != 1)}. {sway['reason']}"
    if (belt := summary.get("treadmill", {})).get("from"):
        yield f"Force: {belt['valid_strides']} valid strides, {belt['invalid_strides']} left out."
    for condition in summary.get("conditions", {}).get("conditions", []):
        yield f"Condition {condition['name']}: {condition['strides']} strides."


def _flag_line(title: str, flag: dict[str, Any]) -> str:
    state = flag["last_known"] or flag["final"]
    lapsed = " when last known" if state != flag["final"] else ""
    return f"{title}: {state['level']}{lapsed}. {state['reason']}"


def show_description(description: dict[str, Any], *, as_json: bool) -> None:
    """Print what ``inspect`` found."""
    print(json.dumps(description, indent=2) if as_json else printable("\n".join(_outline(description))))


def _outline(fields: dict[str, Any], indent: str = "") -> list[str]:
    lines = []
    for key, value in fields.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            lines.append(f"{indent}{key}:")
            for item in value:
                first, *rest = _outline(item, indent + "    ")
                lines += [f"{indent}  - {first.lstrip()}", *rest]
        elif value not in (None, [], {}):
            lines.append(f"{indent}{key}: {_inline(value)}")
    return lines


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_inline(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_inline, value))
    return str(round(value, 4)) if isinstance(value, float) else "unknown" if value is None else str(value)
