"""The walks that ``gaitlive demo`` offers."""

from gaitlive.drivers.simulator.settings import Change, Foot, Gait, Scenario

_DROPPED = Foot(push_off_deg=38, landing_deg=-6, clearance_m=0.006, scuff_share=0.9)
_TIRED = Foot(push_off_deg=48, landing_deg=3, clearance_m=0.006)
_SHUFFLING = Foot(push_off_deg=22, landing_deg=2, clearance_m=0.006)

SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario("healthy"),
        Scenario("foot-drop", Gait(speed_m_s=0.85, variability=0.03, right=_DROPPED)),
        Scenario(
            "fatigue",
            Gait(),
            (Change(25, Gait(speed_m_s=0.95, variability=0.03, left=_TIRED), over_s=40),),
        ),
        Scenario(
            "shuffling",
            Gait(speed_m_s=0.45, cadence_steps_min=112, variability=0.06, left=_SHUFFLING, right=_SHUFFLING),
        ),
    )
}

DEFAULT_SCENARIO = "foot-drop"
"""The key in SCENARIOS of the walk that is shown unless another is named."""
