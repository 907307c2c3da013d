"""The motion of a rigid foot through its steps, with exact derivatives.

World and foot axes are forward, left and up. The sole is the line from heel to toe. Arrays of states are
laid out as (axis, ..., order), where order counts derivatives.
"""

from collections.abc import Sequence

import numpy as np

from gaitlive.drivers.simulator.footsteps import Footstep
from gaitlive.drivers.simulator.spline import Array, Knots, ends
from gaitlive.stream.sites import Side

GRAVITY_M_S2 = 9.81
SHOE_LENGTH_M = 0.26
SENSOR_M = np.array([0.14, 0.0, 0.06])
"""The sensor's place on the instep, from the heel."""
HEEL_M = -SENSOR_M
TOE_M = HEEL_M + np.array([SHOE_LENGTH_M, 0.0, 0.0])
IMPACT_S = 0.025
"""How long the floor takes to stop a landing foot, or to brake a scuffing one."""
DIP_PERCENT = 52
"""Where in the swing the toe is lowest."""

HEEL_OFF, TOE_OFF, EARLY, DIP, BRAKED, LATE, CONTACT, STOPPED, FLAT = range(9)
_STILL = (0.0, 0.0, 0.0)


def _cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


class SimulatedAttitude:
    """A body's rotation, from the states of its yaw, pitch (toes up) and roll in radians."""

    def __init__(self, angles: Array) -> None:
        (cy, cp, cr), (sy, sp, sr) = np.cos(angles[..., 0]), np.sin(angles[..., 0])
        forward, right = np.array([cy * cp, sy * cp, sp]), np.array([sy, -cy, 0 * cy])
        vertical = np.array([0 * cy, 0 * cy, 1 + 0 * cy])
        normal = _cross(right, forward)
        self.axes = np.array([forward, sr * normal - cr * right, cr * normal + sr * right])
        """The body's axes in the world: (body axis, world axis, ...)."""
        self.rate: Array = 0 * forward
        self._spin_up: Array = 0 * forward
        for axis, angle in zip((vertical, right, forward), angles, strict=True):
            self._spin_up = self._spin_up + angle[..., 2] * axis + angle[..., 1] * _cross(self.rate, axis)
            self.rate = self.rate + angle[..., 1] * axis

    def sweep(self, arm_m: Array) -> Array:
        """The world states of a vector that is fixed in the body."""
        place = np.tensordot(arm_m, self.axes, 1)
        velocity = _cross(self.rate, place)
        return np.stack([place, velocity, _cross(self._spin_up, place) + _cross(self.rate, velocity)], -1)


def sensed(sensor: Array, attitude: SimulatedAttitude) -> Array:
    """What an ideal IMU with these world states reads, in the axes of the body that carries it."""
    force = sensor[..., 2] + [[0], [0], [GRAVITY_M_S2]]
    return np.array([(attitude.axes * world).sum(1) for world in (force, np.degrees(attitude.rate))])


class Motion:
    """One foot during some consecutive steps, and at rest before, between and after them.

    Its place is given by a pivot: the toe until toe-off, and the landing point from contact on. In swing,
    the toe's height and the sensor's horizontal path are the smoothest that meet the step's settings.
    """

    def __init__(self, steps: Sequence[Footstep], side: Side) -> None:
        self._step = step = Footstep(*np.array(steps, float).T)  # Each field holds one value for each step.
        swing_s = step.contact_s - step.toe_off_s
        early_s, dip_s, late_s = (
            step.toe_off_s + share * swing_s for share in (0.2, DIP_PERCENT / 100, 0.82)
        )
        in_swing_s = [early_s, dip_s, dip_s + IMPACT_S, late_s]
        landing_s = [step.contact_s, step.contact_s + IMPACT_S, step.flat_s]
        self._knots = Knots(np.column_stack([step.heel_off_s, step.toe_off_s, *in_swing_s, *landing_s]))
        self._on_heel = np.asarray(step.landing_rad) > 0
        jolt = self._knots.smoothest(
            dict.fromkeys((HEEL_OFF, TOE_OFF, EARLY, DIP, CONTACT, STOPPED, FLAT), _STILL)
            | {BRAKED: (-IMPACT_S / 2, -1.0, 0.0), LATE: (0.0,)}
        )
        self._jolt = jolt * np.reshape(step.scuff, (-1, 1, 1))
        """What a scuff adds to a curve whose rate it cuts by one."""
        angles = self._angles(1 if side == "left" else -1)
        self._pieces = self._knots.pieces(
            np.concatenate([angles, self._path(SimulatedAttitude(angles))], axis=0)
        )
        self._pieces[5] += self._headroom()
        self._pieces[5] += self._climb()

    def at(self, time_s: Array) -> tuple[Array, SimulatedAttitude]:
        """The sensor's world states and the foot's attitude."""
        row, span, share = self._knots.locate(time_s)
        states = self._knots.evaluate(self._pieces, row, span, share)
        attitude = SimulatedAttitude(states[:3])
        landed = span >= CONTACT
        on_heel = (landed & self._on_heel[row])[:, None]
        pivot = np.where(on_heel, attitude.sweep(HEEL_M), attitude.sweep(TOE_M))
        pivot[:2, (span >= TOE_OFF) & ~landed] = 0
        return states[3:] - pivot, attitude

    def heights_m(self, time_s: Array) -> tuple[Array, Array]:
        """The heights of toe and heel, above the footprint that the step leaves."""
        sensor, attitude = self.at(time_s)
        return (sensor + attitude.sweep(TOE_M))[2, :, 0], (sensor + attitude.sweep(HEEL_M))[2, :, 0]

    def imu(self, time_s: Array) -> Array:
        """Specific force in m/s² and angular rate in deg/s, in the foot's axes: (sensor, axis, time)."""
        return sensed(*self.at(time_s))

    def angles(self, time_s: Array) -> Array:
        """The states of the foot's yaw, pitch and roll."""
        return self._knots.evaluate(self._pieces[:3], *self._knots.locate(time_s))

    def _angles(self, outward: int) -> Array:
        """Yaw, pitch and roll at the ends of each span."""
        step, smoothest = self._step, self._knots.smoothest
        push_off, landing = -step.push_off_rad, step.landing_rad
        rise = landing - push_off
        swing_s, loading_s = step.contact_s - step.toe_off_s, step.flat_s - step.contact_s
        push_rate = 2.1 * push_off / (step.toe_off_s - step.heel_off_s)
        pitch = smoothest(
            {
                HEEL_OFF: _STILL,
                TOE_OFF: (push_off, push_rate, 0.0),
                EARLY: (push_off + 0.02 * swing_s * push_rate, 1.05 * rise / swing_s, rise / swing_s**2),
                DIP: (np.minimum(push_off + 0.47 * rise, -0.03 - 0.2 * rise),),
                LATE: (landing - 0.16 * rise,),
                CONTACT: (landing, 0.0, -120 * landing),
                STOPPED: (landing * (1 - 0.4 * IMPACT_S / loading_s), -0.8 * landing / loading_s),
                FLAT: _STILL,
            }
        )
        sway = outward * (0.02 - 0.08 * push_off)
        yaw = smoothest(
            {
                HEEL_OFF: (step.from_rad, 0.0, 0.0),
                TOE_OFF: (step.from_rad - 0.4 * sway,),
                DIP: ((step.from_rad + step.to_rad) / 2 + sway,),
                CONTACT: (step.to_rad + 0.2 * sway, 0.0),
                FLAT: (step.to_rad, 0.0, 0.0),
            }
        )
        roll = smoothest(
            {HEEL_OFF: _STILL, TOE_OFF: (0.7 * sway,), DIP: (0.0,), CONTACT: (sway, 0.0, 0.0), FLAT: _STILL}
        )
        return ends(np.array([yaw, pitch + 1.5 * self._jolt, roll]))

    def _path(self, attitude: SimulatedAttitude) -> Array:
        """The place of whichever point leads each span, at that span's ends."""
        step, smoothest = self._step, self._knots.smoothest
        toe, heel = attitude.sweep(TOE_M), attitude.sweep(HEEL_M)
        landing_point = np.where(self._on_heel[:, None, None, None], heel, toe)[:, :, CONTACT, 0]
        before = np.array([step.from_x_m, step.from_y_m, 0 * step.from_x_m])
        after = np.array([step.to_x_m, step.to_y_m, 0 * step.to_x_m])
        swing_s = step.contact_s - step.toe_off_s
        swing_velocity = (after - before) / swing_s
        before += (toe - heel)[:, :, HEEL_OFF, 0, 0]
        after += (toe - heel)[:, :, STOPPED, 1, 0] * ~self._on_heel

        # The sole slides and gives by a few millimetres while the landing's velocity is arrested.
        velocity = 0.17 * swing_velocity
        velocity[2] = -0.22 - 0.06 * np.hypot(*swing_velocity[:2])
        touch = np.stack([after - velocity * IMPACT_S / 2, velocity, 0 * velocity], -1)
        leave, rest = (np.stack([place, 0 * place, 0 * place], -1) for place in (before, after))
        start, end = leave - toe[:, :, TOE_OFF, 0], touch - landing_point

        clearance_m = step.clearance_m + step.lift_m
        dip_m = clearance_m * (1 - step.scuff)
        toe_over_heel_m = np.maximum((toe - heel)[2, :, LATE, 0, 0], 0)
        swing = [
            smoothest({TOE_OFF: tuple(start[axis].T), CONTACT: tuple(end[axis].T)})
            + 0.2 * swing_velocity[axis, :, None, None] * self._jolt
            for axis in (0, 1)
        ]
        height = {
            TOE_OFF: _STILL,
            EARLY: (clearance_m + 0.004 + 0.008 * step.push_off_rad,),
            DIP: (dip_m, 0.0, 50 * (clearance_m + 0.006 - dip_m) / swing_s**2),
            LATE: (clearance_m + 0.008 + toe_over_heel_m,),
            CONTACT: tuple((end + toe[:, :, CONTACT, 0])[2].T),
        }
        path = ends(np.array([*swing, smoothest(height)]))
        path[:, :, HEEL_OFF] = leave[:, :, None]
        path[:, :, CONTACT:] = rest[:, :, None, None]
        path[:, :, CONTACT, 0] = touch
        return path

    def _climb(self) -> Array:
        """What a stair adds to the height. A foot goes up early in the swing, and down late."""
        rise_m = np.asarray(self._step.rise_m)
        height = self._knots.smoothest(
            dict.fromkeys((HEEL_OFF, TOE_OFF), _STILL)
            | {DIP: (np.where(rise_m > 0, 0.7, 0.45) * rise_m,)}
            | dict.fromkeys((CONTACT, STOPPED, FLAT), (rise_m, 0.0, 0.0))
        )
        return np.asarray(self._knots.pieces(ends(height[None]))[0])

    def _headroom(self) -> Array:
        """The rise in late swing, if any, that keeps the heel off the floor and the toe above its dip."""
        knots = self._knots
        hump = knots.smoothest(
            dict.fromkeys((HEEL_OFF, TOE_OFF, EARLY, DIP, CONTACT), _STILL) | {LATE: (1.0,)}
        )
        hump[:, CONTACT:] = 0
        pieces = knots.pieces(ends(hump[None]))
        time_s = np.linspace(knots.times_s[:, DIP], knots.times_s[:, CONTACT], 14)[1:-1]
        unit = knots.evaluate(pieces, *knots.locate(time_s.ravel()))[0, :, 0].reshape(time_s.shape)
        toe_m, heel_m = (height.reshape(time_s.shape) for height in self.heights_m(time_s.ravel()))
        dip_m = (self._step.clearance_m + self._step.lift_m) * (1 - self._step.scuff)
        spare_m = np.minimum(heel_m, toe_m - dip_m * (time_s < knots.times_s[:, LATE]))
        return np.asarray(pieces[0] * np.maximum(0.004 - (spare_m / unit).min(0), 0)[:, None, None])
