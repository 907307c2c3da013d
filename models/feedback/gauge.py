"""From one kind of site's strides to the values that are judged."""

from typing import NamedTuple

from gaitlive.domain.bilateral import symmetry_index
from gaitlive.domain.strides import exclusion_reason
from gaitlive.domain.targets import TargetSpec
from gaitlive.models.flag import known, withheld
from gaitlive.stream.messages import Stride

_SCALES = {"cm": 100, "deg": 1}


class GaugeReading(NamedTuple):
    """A value in its measure's unit, or why a stride has none."""

    value: float | None
    why_not: str = ""


class Gauge:
    """A symmetry index is read once a gait cycle, at the right stride."""

    def __init__(self, measure: TargetSpec, min_quality: float) -> None:
        self._measure, self._min_quality = measure, min_quality
        self._left: Stride | None = None

    def read(self, stride: Stride) -> GaugeReading | None:
        """Give nothing for a left stride that waits for the right one."""
        if not self._measure.is_symmetry:
            value, why_not = self._field(stride)
            return GaugeReading(value and _SCALES[self._measure.unit] * value, why_not)
        if stride.side == "left":
            self._left = stride
            return None
        before, self._left = self._left, None
        right = self._field(stride)
        if right.value is None or stride.start_s is None:
            return right
        if before is None or not stride.start_s < before.initial_contact_s < stride.initial_contact_s:
            return GaugeReading(None, "no left stride came between two right ones")
        left = self._field(before)
        if left.value is None:
            return left
        index = symmetry_index(left.value, right.value)
        return GaugeReading(index, "the steps gain no ground" if index is None else "")

    def _field(self, stride: Stride) -> GaugeReading:
        if why_not := exclusion_reason(stride, self._min_quality):
            return GaugeReading(None, why_not)
        values = known(getattr(stride, self._measure.field))
        return GaugeReading(values[0]) if values else GaugeReading(None, withheld(stride))
