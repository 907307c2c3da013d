"""A shank's motion, phase and pedalling, which are found together because each helps the others."""

import numpy as np

from gaitlive.online.frames import FRAME_S, TIME
from gaitlive.online.kernel import Array, Record, Records, kernel
from gaitlive.online.shank import motion, pedalling, phases
from gaitlive.online.shank.parameters import FITTED, PARAMETERS, Parameters

PHASE, CYCLING, CHANGED, SINCE, WIDTH = range(motion.WIDTH, motion.WIDTH + 5)
"""The columns after those of the motion.

PHASE is one of `phases`, and CYCLING is 1 from the second turn of a pedal until a step or a long pause.
CHANGED is 1 in a frame that changes either. SINCE is then the time at which that really happened.
"""

_SUSPECTED_TURNS, _SURE_TURNS = 2, 3  # as `pedalling.advance` counts them
_LANDED_S, _MAX_COASTING_S = 1.0, 10.0

_STATE = np.dtype(
    [
        ("limits", PARAMETERS),
        ("motion", motion.STATE),
        ("phases", phases.STATE),
        ("pedalling", pedalling.STATE),
        ("cycling", "?"),
        ("landed_s", "f8"),
        ("pedalled_s", "f8"),
        ("last_s", "f8"),
    ],
    align=True,
)


@kernel
def _track(states: Records, frames: Array) -> Array:
    state: Record = states[0]
    limits, past = state.limits, state.phases
    rows = np.zeros((len(frames), WIDTH))
    for k in range(len(frames)):
        row, now_s = rows[k], frames[k, TIME]
        turns = pedalling.advance(state.pedalling, frames[k])
        # Running up stairs can be harmonic for a stride, but its landings tell.
        pedals = turns >= (_SURE_TURNS if now_s - state.landed_s < _LANDED_S else _SUSPECTED_TURNS)
        if pedals:
            state.pedalled_s = now_s
            state.motion.confirmed[:] = 0.0  # The first strokes may have been taken for steps.
        motion.advance(state.motion, limits, frames[k], past.phase == phases.SWING, past.since_contact, row)
        ago = phases.advance(past, limits, row, pedals)
        if phases.is_brisk(past):
            state.landed_s = now_s
        if ago:  # An unknown phase began with the gap, if there was one.
            began_s = state.last_s if past.phase == phases.UNKNOWN else now_s - ago * FRAME_S
            row[CHANGED], row[SINCE] = 1.0, began_s + FRAME_S / 2
        elif not state.cycling and turns >= _SURE_TURNS:
            state.cycling = True
            row[CHANGED], row[SINCE] = 1.0, now_s - 2 * state.pedalling.turn_frames * FRAME_S
        elif state.cycling and (past.phase == phases.CONTACT or now_s - state.pedalled_s > _MAX_COASTING_S):
            state.cycling = False
            row[CHANGED], row[SINCE] = 1.0, state.pedalled_s
        row[PHASE], row[CYCLING], state.last_s = past.phase, state.cycling, now_s
    return rows


class ShankTracker:
    """Turns one shank's frames into its motion and phase, one row for each."""

    def __init__(self, parameters: Parameters = FITTED) -> None:
        self._state = np.zeros(1, _STATE)
        self._state["limits"] = tuple(parameters)
        self._state["landed_s"] = -np.inf

    def process(self, frames: Array) -> Array:
        return _track(self._state, frames)
