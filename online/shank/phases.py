"""A shank's changes of phase, each decided a frame or three after it happens.

A step begins with a push: the shank tilts forward over the ankle. Toe-off is when that tilting slackens
while the ankle moves on. Bending the knee lacks the second, and a hanging or pedalling leg lacks the first.
Contact is when the floor catches a shank whose forward swing has ended, or when its ankle stops.
"""

import math

import numpy as np

from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array, Record, kernel
from gaitlive.online.shank.motion import (
    CLIMB,
    DANGLING,
    FORWARD,
    IMPACT,
    INTENSITY,
    LEVER_M,
    LIFT,
    RATE,
    SPEED,
    TEMPO,
    TRACKING,
    YAW_RATE,
)

UNKNOWN, STANCE, SWING, CONTACT = range(4)
"""The phases. CONTACT is the stance after a step, and STANCE any other."""

_FIRM_PUSH_RAD_S = 1.3  # which shows a step even while the phase is unknown
_TOE_OFF_SHARE, _SURE_SHARE = 0.65, 0.5  # of the push's peak rate
_LEAVING_M_S, _BACK_STEP_M_S, _STANDING_M_S = 0.2, 0.3, 0.12  # of the ankle
_MAX_DRIFT_M_S = 0.2  # up to which the ankle's speed is believed without its direction
_WHIP_RAD, _WHIP_RAD_S = 0.4, 1.2  # the tilt of a stance, and its fading rate, before a brisk swing
_MIN_ROLL_RAD = 0.06  # over a standing ankle, to show that the foot has left its pedal
_STEPS_OFF_PEDAL = 2
_MIN_STANCE_FRAMES, _LOADING_FRAMES, _BRISK_STANCE_FRAMES = 25, 45, 100
_MIN_SWING_FRAMES, _FOLDING_FRAMES = 12, 35
_MAX_SWING_FRAMES, _MAX_SLOW_SWING_FRAMES = 145, 220
_STILL_FRAMES, _SETTLING_FRAMES = 12, 170  # after either, a tracker that has just started is believed
_STEP_M, _FULL_SWING_RAD = 0.06, 0.35
_SOFT_FRAMES, _CALM_FRAMES = 15, 24  # how long an impact is waited for
_SINCE_IMPACT, _SINCE_MINIMUM, _SINCE_STOP = 2.6, 4.0, 2.0  # frames from the contact to its signs
_LONG_AGO = 1000

_WITHIN_PHASE = np.dtype(
    [
        (name, "f8")
        for name in (
            *(
                "impact",
                "drift",
                "push",
                "dangling",
                "thrust",
                "tilted",
                "rolled",
                "turned",
                "retreat",
                "leaving",
            ),
            *("top_rate", "top_speed", "travel", "swung", "dip", "ended", "motionless"),
        )
    ],
    align=True,
)
"""What is gathered during one stance (the first line) or one swing (the second)."""

STATE = np.dtype(
    [
        *(
            (name, "i8")
            for name in ("phase", "frames", "since_contact", "loading", "calm", "still", "on_pedal")
        ),
        ("rate", "f8"),
        ("within", _WITHIN_PHASE),
        ("nothing", _WITHIN_PHASE),
    ],
    align=True,
)


@kernel
def is_brisk(past: Record) -> bool:
    """Return whether a step has just ended in an impact, so that the leg is known to be walking."""
    return bool(past.since_contact < _BRISK_STANCE_FRAMES and past.within.impact > 0.3)


@kernel
def _follow_push(past: Record, now: Array) -> None:
    """Gather a stance's signs. Those that are compared with fitted limits are scaled to full tempo."""
    stance, tempo = past.within, now[TEMPO]
    rate, speed, forward = now[RATE] / tempo, now[SPEED] / tempo, now[FORWARD] / tempo
    stance.drift = min(stance.drift + 0.002, speed)  # what a standing ankle shows is the tracker's error
    stance.tilted = max(stance.tilted - now[RATE] * FRAME_S, 0.0)
    moving_m_s = math.hypot(now[SPEED], now[CLIMB])
    standing = moving_m_s < _STANDING_M_S + stance.drift * tempo + 0.1 * abs(now[RATE])
    stance.rolled = max(0.99 * stance.rolled - standing * now[RATE] * FRAME_S, 0.0)
    if past.since_contact < 10:
        stance.impact = max(stance.impact, now[IMPACT])
    if past.frames < _MIN_STANCE_FRAMES:
        return
    stance.push *= 1 - 0.015 * tempo
    if min(-rate, 10 * forward) > stance.push:  # Only a push tells, as every leg hangs once it swings.
        stance.push, stance.dangling = min(-rate, 10 * forward), now[DANGLING]
    stance.thrust = max(0.92 * stance.thrust, -rate)
    stance.turned = 0.96 * stance.turned + now[YAW_RATE] * FRAME_S
    stance.retreat = max(stance.retreat - 0.002, min(-LEVER_M * rate, -forward))
    if standing or now[IMPACT] > 0.3:
        stance.retreat = 0.0
    slackened = -rate < max(_TOE_OFF_SHARE * stance.push, 0.3)
    stance.leaving = stance.leaving + 1 if slackened and speed > _LEAVING_M_S else 0.0


@kernel
def _steps_on(stance: Record, limits: Record, now: Array) -> bool:
    """Whether the ankle leaves after a push: forward, or else aside or on the spot."""
    rate, speed, forward = now[RATE] / now[TEMPO], now[SPEED] / now[TEMPO], now[FORWARD] / now[TEMPO]
    ahead = (
        -rate < _SURE_SHARE * stance.push
        and forward + LEVER_M * rate > limits.ahead_m_s + stance.drift
        and forward > 0.1 + 0.25 * rate
    )
    clear = stance.push > limits.clear_push_rad_s
    seeming_m_s = stance.drift + max(0.15 * rate, 0.05 * abs(now[YAW_RATE]) / now[TEMPO])  # by turning alone
    aside = (
        rate > 0
        and (clear or forward > -0.15)  # or it is a push, with the axis reversed
        and stance.drift < _MAX_DRIFT_M_S
        and speed > (limits.aside_m_s if clear else limits.weak_aside_m_s) + seeming_m_s
    )
    return bool(stance.push > limits.min_push_rad_s and (ahead or aside))


@kernel
def _toe_off(past: Record, limits: Record, now: Array) -> float:
    """How many frames ago the toe left the floor, or zero if it has not."""
    _follow_push(past, now)
    stance, rate = past.within, now[RATE] / now[TEMPO]
    frames: float = stance.leaving
    if past.frames < _MIN_STANCE_FRAMES:
        return 0.0
    # The pitch rate alone carries on down stairs and in running, where the ankle's velocity is often lost.
    brisk = is_brisk(past)
    if brisk and stance.tilted > _WHIP_RAD and stance.thrust > _WHIP_RAD_S and rate > 0.3:
        return min(max(frames, 1.0), 6.0)
    if past.since_contact < past.loading or (past.on_pedal and stance.rolled < _MIN_ROLL_RAD):
        return 0.0
    # No seated leg turns about the vertical, so a turning one may step in any direction.
    upright = past.phase != UNKNOWN and not past.on_pedal
    if upright and abs(stance.turned) > limits.min_turn_rad and stance.drift < _MAX_DRIFT_M_S:
        swings = rate > 0.3 and stance.push > limits.min_push_rad_s and stance.tilted > 0.1
        if swings and now[SPEED] > limits.around_m_s * now[TEMPO]:
            return min(max(frames, 1.0), 15.0)
        if not brisk and stance.tilted > 0.15 and now[FORWARD] < -_BACK_STEP_M_S * now[TEMPO]:
            return 10.0
    hangs = stance.dangling > limits.max_dangling or stance.retreat > limits.max_retreat_m_s
    if not brisk and (hangs or stance.rolled < limits.min_roll_rad):
        return 0.0
    if past.phase == UNKNOWN and stance.push < _FIRM_PUSH_RAD_S:
        return 0.0
    return frames if _steps_on(stance, limits, now) else 0.0


@kernel
def _contact(past: Record, limits: Record, now: Array) -> float:
    """How many frames ago the foot landed, or zero if it has not."""
    swing, rate, speed, lift, tempo = past.within, now[RATE], now[SPEED], now[LIFT], now[TEMPO]
    swing.top_rate, swing.top_speed = max(swing.top_rate, past.rate), max(swing.top_speed, speed)
    swing.travel += speed * FRAME_S
    swing.swung += max(rate, 0.0) * FRAME_S
    swing.dip = min(swing.dip + 0.5, lift)  # so that only a sudden rise stands out
    swing.motionless = swing.motionless + 1 if now[INTENSITY] < 0.3 * tempo else 0.0
    braked = speed < 0.7 * swing.top_speed
    folding = swing.swung < 0.05 and rate < -1.0 and past.frames <= _FOLDING_FRAMES  # the knee, as up a stair
    over = rate < 0.3 * swing.top_rate and (braked or swing.swung > _FULL_SWING_RAD) and not folding
    swing.ended = swing.ended + 1 if swing.ended or (over and past.rate < 0) else 0.0
    if past.frames < _MIN_SWING_FRAMES:
        return 0.0
    caught_m_s2 = limits.caught_m_s2 * max(1.0 - 0.08 * swing.ended, 0.1)  # less will do once it is overdue
    halted = swing.top_speed > 0.5 and speed < 0.35 * swing.top_speed  # A step back lands before it is over.
    if (over or halted) and min(lift, lift - swing.dip) > caught_m_s2:
        return _SINCE_IMPACT
    if swing.ended > 0 and past.rate < min(
        rate, -0.5
    ):  # the rate's first minimum, after Salarian et al. 2004
        return _SINCE_MINIMUM
    stopped = math.hypot(speed, now[CLIMB]) < limits.stopped_share * min(swing.top_speed, 1.0)
    if over and stopped and abs(rate) < 0.3:  # as a shuffling foot does
        return _SINCE_STOP
    if swing.ended >= _SOFT_FRAMES:
        return 0.6 * _SOFT_FRAMES
    if swing.motionless >= _STILL_FRAMES / tempo**2:  # whatever the velocity has drifted to
        return float(min(swing.motionless + 5, past.frames - 5))
    return _CALM_FRAMES / 2 if past.calm >= _CALM_FRAMES / tempo else 0.0


@kernel
def _next_phase(past: Record, limits: Record, now: Array) -> tuple[int, float]:
    """The phase after this frame and, if that is a change, how many frames ago it began."""
    if past.phase == SWING:
        ago = _contact(past, limits, now)
        if ago > 0:
            return CONTACT if past.within.travel > _STEP_M else STANCE, ago
        return SWING if past.frames < min(
            _MAX_SWING_FRAMES / now[TEMPO], _MAX_SLOW_SWING_FRAMES
        ) else UNKNOWN, 1.0
    ago = _toe_off(past, limits, now)
    if ago > 0:
        return SWING, ago
    if past.phase == UNKNOWN:
        rolling = past.frames > _SETTLING_FRAMES and past.calm > 0 and past.rate < -0.1
        return STANCE if rolling or past.still >= _STILL_FRAMES else UNKNOWN, 1.0
    return past.phase, 1.0


@kernel
def advance(past: Record, limits: Record, now: Array, pedalling: bool) -> float:
    """Take a frame's motion. If ``past.phase`` changes, return how many frames ago that was, else zero."""
    tracking = now[TRACKING] > 0 and not pedalling
    past.frames += 1
    past.since_contact += 1
    past.rate += 0.4 * (now[RATE] - past.rate)
    past.calm = past.calm + 1 if tracking and now[SPEED] < 0.25 * now[TEMPO] and now[INTENSITY] < 0.6 else 0
    past.still = past.still + 1 if tracking and now[SPEED] < 0.1 and now[INTENSITY] < 0.35 else 0
    phase, ago = _next_phase(past, limits, now) if tracking else (UNKNOWN, 1.0)
    if not tracking or (phase == SWING) != (past.phase == SWING):
        if phase == SWING:  # The shank also slackens in mid-stance, so the next toe-off waits until then.
            past.loading = min(int(0.7 * past.since_contact), _LOADING_FRAMES)
        past.frames, past.since_contact = 0, 0 if phase == CONTACT else _LONG_AGO
        past.on_pedal = _STEPS_OFF_PEDAL if pedalling else max(past.on_pedal - (phase == CONTACT), 0)
        past.within = past.nothing
        past.within.drift = now[SPEED]
    changed, past.phase = phase != past.phase, phase
    return ago if changed else 0.0
