"""The stages that every IMU's samples pass before a detector or an analysis sees them."""

from typing import Any

from gaitlive.online.calibration.calibrator import Calibrator
from gaitlive.online.frames import Resampler
from gaitlive.online.kernel import Array
from gaitlive.online.units import UnitCheck
from gaitlive.stream.messages import Message


class ImuFrontEnd:
    """Resamples, checks and calibrates one IMU."""

    def __init__(self, site: str) -> None:
        self._resampler, self._units, self._calibrator = Resampler(), UnitCheck(site), Calibrator(site)

    def process(self, rows: Array) -> tuple[Array, list[Message]]:
        """Turn the rows that the Intake has passed into calibrated frames, and notices about the sensor."""
        frames = self._resampler.process(rows)
        if not len(frames):
            return frames, []
        calibrated, warnings = self._calibrator.process(frames)
        return calibrated, sorted(self._units.process(frames) + warnings, key=lambda m: m.known_at_s)

    def summary(self) -> dict[str, Any]:
        """What has been learned of the sensor."""
        return {"calibration": self._calibrator.summary()}
