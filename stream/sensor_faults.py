"""The codes of those notices about a sensor that other parts act on."""

ACC_CALIBRATION, GYR_CALIBRATION = "acc_calibration", "gyr_calibration"
"""The codes of the warnings that a sensor is far off, though corrected."""
REWIRED = "gyr_rewired"
"""The code of the warning that a gyroscope's axes or scale are put right from then on.

Nothing that rests on the site's earlier strides may stand, but its later ones count.
"""
