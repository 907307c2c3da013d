"""Units as files spell them, and their size in ours."""

import math
import re

G_M_S2 = 9.80665

_ACC = {
    "m/s²": (1.0, r"m(p|per)?s(ec)?(-?2|\?|s|\?1|sq)|meters?(per)?seconds?(2|squared)"),
    "g": (G_M_S2, r"g'?s?"),
    "mg": (G_M_S2 / 1000, "mg"),
    "mm/s²": (0.001, r"mms(-?2|\?)"),
    "cm/s²": (0.01, r"cms(-?2|\?)"),
    "ft/s²": (0.3048, r"fts(-?2|\?)"),
}
_PER_S = r"(per)?s(ec(ond)?)?(-1|\?)?"
_UNITS = {
    "time": {
        "s": (1.0, "s|secs?|seconds?"),
        "ms": (1e-3, "ms|msecs?|millis|milliseconds?"),
        "µs": (1e-6, r"[u?]s|[u?]secs?|micros|microseconds?"),
        "ns": (1e-9, "ns|nanos|nanoseconds?"),
        "min": (60.0, "min|minutes"),
    },
    "acc": _ACC,
    "free_acc": _ACC,
    "gravity": _ACC,
    "gyr": {
        "deg/s": (1.0, rf"(deg(rees?)?|\?|o){_PER_S}|dps"),
        "rad/s": (180 / math.pi, rf"rad(ians?)?{_PER_S}"),
        "mdeg/s": (0.001, "mdps|mdegs"),
    },
    "force": {"N": (1.0, "n|newtons?"), "kN": (1000.0, "kn"), "lbf": (4.4482216152605, "lbf")},
    "cop": {"m": (1.0, "m|meters?|metres?"), "cm": (0.01, "cm"), "mm": (0.001, "mm")},
    "speed": {
        "m/s": (1.0, "mp?s(-1)?"),
        "km/h": (1 / 3.6, "kmp?h|kph"),
        "mph": (0.44704, "mph"),
        "mm/s": (0.001, "mms"),
    },
}


def known_unit(quantity: str, spelling: str) -> str | None:
    """Our name for a unit of ``quantity``.

    Any run of non-ASCII characters stands for °, ² or µ, so that the code page makes no difference.
    """
    text = re.sub(r"[\s_/^*·.()\[\]{}]", "", spelling.lower().replace("²", "2").replace("⁻", "-"))
    text = re.sub(r"[^\x00-\x7f]+2?", "?", text)
    units = _UNITS.get(quantity, {})
    return next((name for name, (_, pattern) in units.items() if re.fullmatch(pattern, text)), None)


def unit_size(quantity: str, unit: str) -> float:
    return _UNITS[quantity][unit][0]


def unit_names(quantity: str) -> list[str]:
    """The units that are understood. The first is ours."""
    return list(_UNITS[quantity])
