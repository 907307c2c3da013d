"""What the commands print when they finish."""

import json
import sys
from collections import Counter
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaitlive.results import Results


def _printable(text: str) -> str:
    """Names and notices quote users' files, whose control characters must not reach the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def complain(text: str) -> None:
    sys.stdout.flush()
    print(_printable(text), file=sys.stderr)


def report(results: "Results") -> bool:
    """Print a trial's warnings, errors and summary. Return whether it was free of errors."""
    summary = results.summary
    notices = [notice for notice in summary["notices"] if notice["level"] != "info"]
    counts = Counter(_kind(notice) for notice in notices)
    for notice in notices:
        if count := counts.pop(_kind(notice), 0):
            more = f" ({count - 1} more like it in summary.json)" if count > 1 else ""
            complain(f"{summary['name']}: {notice['level']}: {notice['text']}{more}")
    print(_printable("\n".join([*_summary_lines(summary), f"  Results are in {results.folder}"])))
    return all(notice["level"] != "error" for notice in notices)


def _kind(notice: dict[str, Any]) -> tuple[str, ...]:
    return notice["level"], notice["code"], notice["site"]


def _summary_lines(summary: dict[str, Any]) -> list[str]:
    count = summary["stride_count"]
    head = f"{summary['name']}{' (simulated)' * summary['simulated']}: {count} stride{'s' * (count != 1)}"
    if not count:
        return [head]
    lines = [head]
    for flag in summary["final_flags"]:
        name = " ".join(filter(None, (flag["side"], flag["flag"].replace("_", " ")))).capitalize()
        lines.append(f"  {name}: {flag['level']}. {flag['reason']}")
    return lines


def show_description(description: dict[str, Any], *, as_json: bool) -> None:
    """Print what ``inspect`` found."""
    print(json.dumps(description, indent=2) if as_json else _printable("\n".join(_outline(description))))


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
