"""The names of the posturography features. ``docs/posturography.md`` defines them."""

SEGMENTS = {"head": "head", "sternum": "trunk", "lower_back": "pelvis"}
"""The body segment that each site stands for."""

PAIRS = (("head", "trunk"), ("trunk", "pelvis"), ("head", "pelvis"))
"""The upper and the lower segment of each gain and phase."""

FREQUENCIES_HZ = {"low": 0.2, "medium": 0.3, "high": 0.5}

CONDITIONS = {
    f"{level}_{side}": f"{hz:g} Hz {side}"
    for level, hz in FREQUENCIES_HZ.items()
    for side in ("left", "right")
}
"""The platform's frequency and the side that it first turns to, as a name and in words."""

TRIAL_FEATURES = (
    *(f"{segment}_rom_{axis}_mm" for segment in SEGMENTS.values() for axis in ("ap", "ml")),
    *(f"{upper}_{lower}_{measure}" for upper, lower in PAIRS for measure in ("gain", "phase_deg")),
)

FEATURES = tuple(f"{condition}_{name}" for condition in CONDITIONS for name in TRIAL_FEATURES)
"""All 72, such as ``low_left_head_rom_ap_mm`` and ``high_right_trunk_pelvis_phase_deg``."""
