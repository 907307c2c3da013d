"""A rigid shank that is jointed to the simulated foot, with exact derivatives.

Its pitch is zero when upright, and positive with the ankle ahead of the knee. So the ankle's dorsiflexion
is the foot's pitch less the shank's.
"""

from collections.abc import Sequence

import numpy as np

from gaitlive.drivers.simulator.footsteps import Footstep
from gaitlive.drivers.simulator.motion import HEEL_M, IMPACT_S, Motion, SimulatedAttitude, sensed
from gaitlive.drivers.simulator.spline import Array, Knots, ends
from gaitlive.stream.sites import Side

ANKLE_M = HEEL_M + np.array([0.06, 0.0, 0.07])
"""From the foot's sensor."""
SHIN_M = np.array([0.04, 0.0, 0.15])
"""The sensor's place on the shin, from the ankle."""
_SETTLING_S = 0.3
# The forward lean at heel-off and at toe-off, and the pitch at contact and at foot-flat:
_UP_RAD = np.radians([[12], [15], [-17], [-23]])
_DOWN_RAD = np.radians([[30], [50], [-2], [-12]])
_RUN_RAD = np.radians([[27], [50], [2], [-16]])
_MAX_ROLL_RAD_S = 2.5  # over a flat foot, where a run begins
_KNEE_LIFT_RAD = np.radians(40)  # the forward lean in mid-swing, going up

_BEFORE, _SETTLED, _LEANING, _HEEL_OFF, _TOE_OFF, _BACK, _REACH, _CONTACT, _STOPPED, _FLAT = range(10)


class ShankMotion:
    """One shank during some consecutive steps. It is upright before the first, and between walks.

    It swings as far as the stride's length calls for, so a dropped foot shows in the ankle's angle.
    """

    def __init__(self, steps: Sequence[Footstep], side: Side) -> None:
        self._foot = Motion(steps, side)
        step = Footstep(*np.array(steps, float).T)
        length_m = np.hypot(step.to_x_m - step.from_x_m, step.to_y_m - step.from_y_m)
        back = np.minimum(np.radians(10 + 27 * length_m), step.push_off_rad + 0.1)
        reach, lean = np.radians(2 + 13 * length_m), 0.36 * back
        up, down, running = np.array([step.rise_m, -step.rise_m, step.running]) > 0
        level = np.array([lean, back, reach, 0.4 * reach])
        lean, back, reach, planted = np.select([up, down, running], [_UP_RAD, _DOWN_RAD, _RUN_RAD], level)
        swing_s, loading_s = step.contact_s - step.toe_off_s, step.flat_s - step.contact_s
        fall_rate = (planted - reach) / loading_s
        flat = (planted, 0.7 * fall_rate, 0 * reach)

        before_s = np.append(steps[0].heel_off_s - 1, np.asarray(step.flat_s)[:-1])
        before = tuple(np.append(0.0, value[:-1]) for value in flat)
        stance_s = step.heel_off_s - before_s
        lean = np.where(running, np.minimum(lean, _MAX_ROLL_RAD_S * stance_s - before[0]), lean)
        push_rate = -1.6 * (back - lean) / (step.toe_off_s - step.heel_off_s)
        settling_s = np.minimum(stance_s / 3, _SETTLING_S)
        walking = ~np.isnan(step.previous_contact_s)
        roll_rate = walking * (-lean - before[0]) / stance_s
        knots_s = [
            *(before_s, before_s + settling_s, step.heel_off_s - settling_s, step.heel_off_s),
            *(
                step.toe_off_s,
                step.toe_off_s + np.where(up, 0.45, 0.14) * swing_s,
                step.contact_s - 0.08 * swing_s,
            ),
            *(step.contact_s, step.contact_s + IMPACT_S, step.flat_s),
        ]
        self._knots = Knots(np.array(knots_s).T)
        given: dict[int, tuple[Array | float | None, ...]] = {
            _BEFORE: before,
            _SETTLED: (walking * before[0] + 1.1 * roll_rate * settling_s, 0.9 * roll_rate, 0.0),
            _LEANING: (-lean * walking - roll_rate * settling_s, 0.9 * roll_rate, 0.0),
            _HEEL_OFF: (-lean,),
            _TOE_OFF: (-back, 0.9 * push_rate),
            _BACK: (None, 0.0),
            _REACH: (None, 0.0),
            _CONTACT: (reach, 1.1 * fall_rate, 0.0),
            _STOPPED: (None, 0.9 * fall_rate),
            _FLAT: flat,
        }
        climbing = self._knots.smoothest(given | {_BACK: (-_KNEE_LIFT_RAD, 0.0)})
        pitch = np.where(up[:, None, None], climbing, self._knots.smoothest(given))
        self._pieces = self._knots.pieces(ends(pitch[None]))

    def ankle_deg(self, time_s: Array) -> Array:
        """Dorsiflexion, from that of standing."""
        return np.asarray(np.degrees(self._foot.angles(time_s)[1] - self._pitch(time_s))[:, 0])

    def imu(self, time_s: Array) -> Array:
        """As `Motion.imu`, in the shank's axes."""
        instep, foot = self._foot.at(time_s)
        yaw = self._foot.angles(time_s)[0]
        shank = SimulatedAttitude(np.array([yaw, self._pitch(time_s), 0 * yaw]))
        return sensed(instep + foot.sweep(ANKLE_M) + shank.sweep(SHIN_M), shank)

    def _pitch(self, time_s: Array) -> Array:
        return np.asarray(self._knots.evaluate(self._pieces, *self._knots.locate(time_s))[0])
