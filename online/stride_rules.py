"""What a stride means, whichever sensor gave it."""

TURNING_DEG = 20.0
"""A stride that changes the heading by more than this is turning."""
LONGEST_STANCE_S = 6.0
"""The swing after a longer one is the first of a new walk, however slow the walker."""

FIRST_SWING = "first swing: no contact before it"
GYROSCOPE_CLIPPED = "gyroscope clipped"
