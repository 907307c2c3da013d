"""The clinical scales whose scores a therapist can give as an ``Entry``."""

from typing import NamedTuple


class ClinicalScale(NamedTuple):
    """What to call a scale, and the scores that it can take."""

    label: str
    least: float
    most: float
    unit: str = "points"


CLINICAL_SCALES = {
    "mini_bestest": ClinicalScale("Mini-BESTest", 0, 28),
    "fim_total": ClinicalScale("FIM, total", 18, 126),
    "fim_motor": ClinicalScale("FIM, motor domain", 13, 91),
    "poma_b": ClinicalScale("POMA, balance", 0, 16),
    "tug_time_s": ClinicalScale("Timed Up and Go, by stopwatch", 2, 600, "s"),
    "fes_i": ClinicalScale("FES-I", 16, 64),
    "conley": ClinicalScale("Conley scale", 0, 10),
    "ten_metre_walk_m_s": ClinicalScale("10 m walk test", 0, 4, "m/s"),
}
"""By the entry's name."""
