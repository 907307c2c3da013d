"""The codes of the notices about a sensor's own faults, and the low-battery limit."""

ACC_CALIBRATION, GYR_CALIBRATION = "acc_calibration", "gyr_calibration"
"""Warnings that a sensor is far off, though corrected."""
SUSPECT = "gyr_suspect"
"""The news that a leg's gyroscope disagrees with its accelerometer. It gives nothing until it is rewired."""
REWIRED = "gyr_rewired"
"""The warning that a gyroscope's axes are put right from then on.

Nothing that rests on the site's earlier strides may stand, but its later ones count.
"""
MISWIRED, DEAD_AXIS, MISPLACED = "gyr_miswired", "dead_axis", "placement"
"""Errors, after which the sensor is not trusted."""
HEAVY_LOSS = "high_loss"
"""The warning that lost samples are costing strides some of their values."""

LOW_BATTERY_PERCENT = 20
"""A charge up to this is low: on the start screen, in the window and in the notices."""
