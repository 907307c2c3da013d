"""What the names of classes say."""

from gaitlive.domain.sheet import Column, key

_HEALTHY = {
    *("control", "controls", "ctrl", "co", "hc", "hoa", "healthy", "healthy_control", "healthy_controls"),
    *("unimpaired", "normal", "no", "n", "none", "false", "negative", "nonfaller", "nonfallers", "low", "0"),
    "ok",
}
_UNKNOWN = ("unknown", "not_known", "not_assessed", "not_tested", "no_data", "missing")
_GRADES = ("mild", "medium", "moderate", "high", "severe")


def is_healthy(label: str) -> bool:
    return key(label) in _HEALTHY or key(label).startswith(("non_", "no_", "not_"))


def is_unknown(label: str) -> bool:
    return key(label) in _UNKNOWN


def ordered_classes(column: Column) -> tuple[str, ...]:
    """The healthy class first and grades rising, so that the last class is the positive one."""
    if column.is_numeric:
        values = dict(zip(column.text, column.numbers, strict=True))
        return tuple(sorted(column.levels, key=values.__getitem__))

    def rank(label: str) -> tuple[bool, int, str]:
        return not is_healthy(label), _GRADES.index(key(label)) if key(label) in _GRADES else 0, key(label)

    return tuple(sorted(column.levels, key=rank))


def medication(label: str) -> str | None:
    """Whether a label such as "PD OFF" says on or off."""
    return next((word for word in key(label).split("_") if word in ("on", "off")), None)
