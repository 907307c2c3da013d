"""A flag's evidence, in words and as the summary stores it."""

from typing import Any

from msgspec.structs import asdict

from gaitlive.domain.measures import MEASURES
from gaitlive.stream.messages import Evidence, Flag

OUR_LIMIT = "gaitlive"
"""The source of a limit that no paper gives."""


def against_minimum(evidence: Evidence) -> str:
    """Return a registered measure's name and value, with the limit that it is under if it is abnormal.

    Examples
    --------
    >>> against_minimum(Evidence("min_toe_clearance_m", 0.004, 0.01, OUR_LIMIT, abnormal=True))
    'toe clearance 0.4 cm (under 1.0 cm)'
    """
    measure, value, limit = MEASURES[evidence.measure], evidence.value, evidence.limit
    if limit is None or not evidence.abnormal:
        return measure.phrase(value)
    under = measure.rounded(value) < measure.rounded(limit)
    return f"{measure.phrase(value)} ({'under' if under else 'at the limit of'} {measure.quantity(limit)})"


def flag_state(flag: Flag) -> dict[str, Any]:
    """Return a flag as the ``final``, ``last_known`` or ``worst`` of a summary."""
    return {
        "level": flag.level,
        "time_s": flag.time_s,
        "reason": flag.reason,
        "evidence": [asdict(each) for each in flag.evidence],
        "pending": flag.pending,
    }
