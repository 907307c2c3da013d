"""What a check has found, and how it is printed."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Literal

import msgspec

Level = Literal["ok", "unknown", "warning", "fault"]

_WIDTH, _INDENT = 100, 22


class DeviceFinding(msgspec.Struct, frozen=True):
    """One line of a device's report. ``value`` is the figure in its ``text``, in the unit of the docs."""

    measure: str
    level: Level
    text: str
    remedy: str = ""
    value: float | None = None


class DeviceReport(msgspec.Struct, frozen=True):
    name: str
    findings: list[DeviceFinding]

    def has(self, level: Level) -> bool:
        return any(finding.level == level for finding in self.findings)


def report_lines(devices: Sequence[DeviceReport]) -> Iterator[str]:
    """Yield each device's findings, each with what to do below it, and then the verdict."""
    for device in devices:
        yield device.name
        for each in device.findings:
            head = f"  {each.level.upper() if each.level == 'fault' else each.level:9}{each.measure:11}"
            yield _wrapped(each.text, head)
            if each.remedy:
                yield _wrapped(each.remedy, " " * _INDENT)
        yield ""
    yield verdict(devices)


def _wrapped(text: str, head: str) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=head,
        subsequent_indent=" " * _INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    )


def verdict(devices: Sequence[DeviceReport]) -> str:
    """Return the outcome in a sentence. What was not measured is never taken to be well."""
    outcomes: dict[Level, str] = {
        "fault": "Not ready: mend the faults of {}, and check again.",
        "unknown": "No fault was found, but not everything could be measured of {}.",
        "warning": "Ready for a trial, but read the warnings on {}.",
    }
    for level, sentence in outcomes.items():
        if names := [device.name.partition(",")[0] for device in devices if device.has(level)]:
            return sentence.format(", ".join(names))
    return "Ready for a trial."
