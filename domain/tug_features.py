"""The 100 features of the instrumented Timed Up and Go, named as in Table A.1 of Macciò et al.

A name ends with the unit that the table gives it, and keeps the table's spelling.
"""

AXES = ("Anterior-Posterior", "Medio-Lateral", "Vertical")

PUSH_OFF = "Power of the Vertical Push Off in the Sit-to-Walk Transition [Nm]"


def _each_axis(*templates: str) -> list[str]:
    return [template.format(axis) for template in templates for axis in AXES]


def _transition(phase: str) -> list[str]:
    during = f"during the {phase} Transition"
    return _each_axis(
        f"Range {{}} Acceleration {during} [m/s^2]",
        f"Root Mean Square of the {{}} Acceleration {during} [m/s^2]",
        f"Jerk Score {{}} Acceleration {during} [m]",
        f"Range of the Angular Velocity about {{}} Axis {during} [°/s]",
        f"Root Mean Square of the Angular Velocity about {{}} Axis {during} [°/s]",
        f"Normalised Jerk Score of the Angular Velocity about {{}} Axis {during}",
    )


TUG_FEATURES = (
    "Total Duration [s]",
    "Sit-to-Walk Duration [s]",
    "180° Turn Duration [s]",
    "Turn Duration in the Turn-to-Sit Phase [s]",
    "Turn-to-Sit Duration [s]",
    "Walk/Turn Ratio Outward",
    "Walk/Turn Ratio Return",
    "Walk/Turn Ratio Overall",
    "Walk Duration including the 180° Turn [s]",
    "Total Number of Steps",
    *_transition("Sit-to-Walk"),
    *_transition("Turn-to-Sit"),
    "Turning Angle 180° Turn [°]",
    "Turning Angle of the Turn-to-Sit Phase [°]",
    "Mean Angular Velocity of the 180° Turn [°/s]",
    "Mean Angular Velocity of the Turn-to-Sit Phase [°/s]",
    "Peak Angular Velocity of the 180° Turn [°/s]",
    "Peak Angular Velocity of the Turn-to-Sit Phase [°/s]",
    "Normalised Jerk Score of the 180° Turn",
    "Normalised Jerk Score of the Turn-to-Sit Phase",
    "Walk Duration [s]",
    "Gait Speed [m/s]",
    "Number of Steps in the Walk Phase (not including turns)",
    "Mean Step Length [m]",
    "Mean Step Duration [s]",
    "Step Duration Standard Deviation [s]",
    "Step Duration Coefficient of Variation [%]",
    "Mean Phase Differences [°]",
    "Phase Differences Standard Deviation [°]",
    "Mean Phase [°]",
    "Phase Standard Deviation [°]",
    "Phase Coefficient of Variation [%]",
    "Phase Coordination Index [%]",
    *_each_axis("Time-Normalised Jerk Score in the {} direction [m]"),
    "Normalised Jerk Score in the Anterior-Posterior direction",
    *_each_axis(
        "Harmonic Ratio in the {} direction",
        "Step Regularity in the {} Direction [%]",
        "Stride Regularity in the {} Direction [%]",
    ),
    "Cadence [steps/min]",
    *_each_axis(
        "Gait Simmetry in the {} Direction",
        "Range {} Acceleration during the Walk Phase [m/s^2]",
        "Root Mean Square of the {} Acceleration during the Walk Phase [m/s^2]",
        "Range of the Angular Velocity about {} Axis during the Walk Phase [°/s]",
        "Root Mean Square of the Angular Velocity about {} Axis during the Walk Phase [°/s]",
    ),
    "Number of Steps in the 180° Turn",
    PUSH_OFF,
    "Jerk Ratio of the Antero-Posterior Direction in the Walk Phase",
    "Jerk Ratio of the Medio-Lateral Direction in the Walk Phase",
)
"""The keys of ``TugTest.features``, in the table's order."""

TUG_UNITS = {name: name.partition("[")[2].removesuffix("]") for name in TUG_FEATURES} | {PUSH_OFF: "W/kg"}
"""The unit of each feature's value, empty for a count or a ratio. The table's Nm is no unit of power."""
