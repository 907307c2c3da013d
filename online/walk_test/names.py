"""The names of the walk test's features. ``docs/walk-test.md`` defines them."""

from gaitlive.domain.clinical_tests import DISTANCE

AXES = ("ap", "ml", "v")

PHASES = {
    "step_time_s": "step_share",
    "swing_time_s": "swing_share",
    "single_support_s": "single_support_share",
    "double_support_s": "double_support_share",
}
"""The parts of a stride, each in seconds and as the share that the paper seems to use."""

TEMPORAL_FEATURES = (
    "stride_time_s",
    *PHASES,
    "stride_time_cv_percent",
    "step_time_cv_percent",
    *PHASES.values(),
)

QUALITY_FEATURES = tuple(
    measure.format(axis)
    for measure in (
        "rms_{}_m_s2",
        "step_regularity_{}",
        "stride_regularity_{}",
        "ihr_{}_percent",
        "lyapunov_{}_per_stride",
        "log_jerk_{}",
    )
    for axis in AXES
)

CLINICAL_FEATURES = ("age_y", "is_female", "disease_duration_y", "walking_aid_level", DISTANCE)
"""``walking_aid_level`` is 0 for none, 1 for a monolateral aid and 2 for a bilateral one."""

FEATURES = (*CLINICAL_FEATURES, *TEMPORAL_FEATURES, *QUALITY_FEATURES)
"""The 30 inputs of an mDGI model, four of them in two forms."""
