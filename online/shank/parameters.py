"""The limits of the shank's detector that are fitted, by ``python -m fitting.shank_limits``."""

from typing import NamedTuple

import numpy as np


class Parameters(NamedTuple):
    """The rates and speeds of a toe-off are those at full tempo. They shrink with the walker's."""

    gravity_noise_m_s2: float = 0.017
    """How far the filter lets gravity wander in a frame."""
    zupt_linear: float = 0.24
    zupt_square: float = 0.42
    """These two give the SD of the zero-velocity update from the motion's intensity."""
    zupt_gate_m_s: float = 0.049
    """An ankle that seems several times faster than this is taken to move."""
    full_tempo_intensity: float = 2.5
    min_standing_tempo: float = 0.75
    min_walking_tempo: float = 0.35
    """Once a step has been found, smaller movements are taken for the next."""
    tilt_evidence: float = 46.0
    """What a radian of push says about the pitch axis's sign, where a stride says about 50."""
    min_push_rad_s: float = 0.22
    clear_push_rad_s: float = 0.79
    ahead_m_s: float = 0.23
    """The ankle's speed that shows a step forward."""
    aside_m_s: float = 0.27
    """The same in any direction, after a clear push."""
    weak_aside_m_s: float = 0.36
    around_m_s: float = 0.18
    """The same while the leg turns."""
    min_turn_rad: float = 0.21
    """Within about a quarter of a second."""
    max_retreat_m_s: float = 0.11
    """How fast a pushing shank may seem to go backward."""
    min_roll_rad: float = 0.0088
    """How far a push must tilt the shank over a standing ankle."""
    max_dangling: float = 0.15
    dangling_gain: float = 0.062
    dangling_fade: float = 0.0042
    """These two are the shares by which a frame builds up the sign of a hanging leg, and forgets it."""
    caught_m_s2: float = 3.6
    """The sudden upward acceleration of a landing."""
    stopped_share: float = 0.13
    """Of its top speed, below which an ankle has landed without an impact."""


FITTED = Parameters()
PARAMETERS = np.dtype([(name, "f8") for name in Parameters._fields], align=True)
"""`Parameters` as kernels read them."""
