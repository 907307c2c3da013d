"""The colours of the window and the report."""

from gaitlive.domain.presentation.readouts import Tone
from gaitlive.stream.sites import Side

INK = "#1c2530"
FAINT_INK = "#56616e"
RULE = "#d5dae1"
PAPER = "#ffffff"
STALE = "#a9b1bb"
STANCE_FILL = "#eceef1"
TRAIL = "#7b3fb8"
STRIPE = "#f5f6f8"
BAND = "#e4f4e9"
STANCE_BAR = "#7d8793"
SWING_FILLS: dict[Side, str] = {"left": "#c9e3f4", "right": "#fbdfbf"}

TONES: dict[Tone, tuple[str, str]] = {
    "good": ("#dff3e6", "#12602f"),
    "caution": ("#ffe766", "#453800"),
    "alert": ("#b3142f", "#ffffff"),
    "neutral": ("#ebe6f7", "#32235c"),
    "muted": ("#e7eaee", "#56616e"),
}
"""Background and text. The graver the tone, the stronger its background, also in greyscale."""
