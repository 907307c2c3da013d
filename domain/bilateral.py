"""Measures that take both legs: the symmetry index, step time and double support."""

from gaitlive.domain.strides import sees, withdrawn_site
from gaitlive.stream.messages import Message, Notice, Stride
from gaitlive.stream.sites import CLOCK_FAULTS, SIDES, Side, kind_of


def symmetry_index(left: float | None, right: float | None) -> float | None:
    """Return 100 (left − right) / their mean, or None if a side is unknown or the mean is not positive.

    Examples
    --------
    >>> symmetry_index(0.75, 0.5), symmetry_index(0.0, 0.5), symmetry_index(-0.5, 0.25)
    (40.0, -200.0, None)
    """
    if left is None or right is None or not left + right > 0:
        return None
    return 200 * (left - right) / (left + right)


class BilateralTiming:
    """Times each stride against the other leg's latest, as the same kind of sensor gave it."""

    def __init__(self) -> None:
        self._latest: dict[tuple[Side, str], Stride | None] = {}
        self._common_clock = True

    def update(self, message: Message) -> dict[str, float]:
        """Take every message in the order known, and return a stride's known ``BILATERAL_MEASURES``."""
        if isinstance(message, Stride):
            kind = kind_of(message.site)
            self._latest[message.side, kind] = None if message.invalid else message
            other = self._latest.get(("left" if message.side == "right" else "right", kind))
            return _timing(message, other) if other and self._common_clock else {}
        if isinstance(message, Notice):
            self._common_clock &= message.code not in CLOCK_FAULTS
            if site := withdrawn_site(message):
                self._latest |= {(side, kind_of(site)): None for side in SIDES if sees(site, side)}
        return {}


def _timing(stride: Stride, other: Stride) -> dict[str, float]:
    """Return step time and double support: both periods of this stance with the other foot on the floor."""
    start_s, end_s = stride.start_s, stride.initial_contact_s
    if start_s is None or not start_s < other.initial_contact_s < end_s:
        return {}
    step = {"step_time_s": end_s - other.initial_contact_s}
    timed = stride.swing_time_s is not None and other.swing_time_s is not None  # Heavy loss blurs toe-off.
    if not timed or stride.toe_off_s is None or other.toe_off_s is None:
        return step
    if not start_s < other.toe_off_s < other.initial_contact_s < stride.toe_off_s:
        return {}
    both_s = other.toe_off_s - start_s + stride.toe_off_s - other.initial_contact_s
    return step | {"double_support_s": both_s, "double_support_share": both_s / (end_s - start_s)}
