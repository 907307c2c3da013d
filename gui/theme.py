"""The window's style sheet."""

from gaitlive.domain.presentation.palette import (
    FAINT_INK,
    INK,
    PAPER,
    RULE,
    STALE,
    STANCE_BAR,
    STANCE_FILL,
    SWING_FILLS,
    TONES,
)
from gaitlive.domain.presentation.readouts import SIDE_COLOURS


def style_sheet(text_px: int) -> str:
    """Return the style for body text of this size."""
    tones = "".join(
        f'#banner[tone="{tone}"], #badge[tone="{tone}"], #step[tone="{tone}"]'
        f"{{ background: {fill}; color: {ink}; }}"
        f'QLabel#headline[tone="{tone}"], QLabel#opener[tone="{tone}"] {{ color: {ink}; }}'
        for tone, (fill, ink) in TONES.items()
    )
    sides = "".join(
        f'#card[side="{side}"] {{ border-top: 4px solid {colour}; border-radius: 0; }}'
        f'QLabel[side="{side}"] {{ color: {colour}; }}'
        f'QPushButton[side="{side}"]:checked {{ background: {colour}; border-color: {INK}; color: {PAPER}; }}'
        f'#swing[side="{side}"] {{ background: {SWING_FILLS[side]}; color: {INK}; }}'
        for side, colour in SIDE_COLOURS.items()
    )
    return f"""
        * {{ font-size: {text_px}px; color: {INK}; }}
        #window {{ background: #f0f2f5; }}
        #card {{ background: {PAPER}; border: 1px solid {RULE}; border-radius: 4px; }}
        #title {{ font-size: {round(1.4 * text_px)}px; font-weight: bold; }}
        #title[tone="muted"] {{ color: {STALE}; }}
        #heading {{ font-weight: bold; }}
        #caption {{ color: {FAINT_INK}; }}
        #figure {{ font-size: {round(2.4 * text_px)}px; font-weight: bold; }}
        #banner {{ border-radius: 4px; }}
        #headline {{ font-size: {round(1.25 * text_px)}px; font-weight: bold; }}
        #headline[large="true"] {{ font-size: {2 * text_px}px; }}
        #opener {{ font-size: {round(1.25 * text_px)}px; font-weight: bold; }}
        #badge {{ font-size: {round(1.15 * text_px)}px; font-weight: bold; padding: 4px 12px;
                  border-radius: 4px; background: #4b2e83; color: {PAPER}; }}
        #badge[tone="ended"] {{ background: {INK}; }}
        #step {{ padding: 3px; border-radius: 4px; }}
        #step[tone="neutral"] {{ font-weight: bold; }}
        #stance {{ background: {STANCE_FILL}; border-bottom: 3px solid {STANCE_BAR}; }}
        #stance, #swing {{ padding: 0 6px; }}
        #remark {{ padding: 0 2px; }}
        #remark[tone="muted"] {{ color: {FAINT_INK}; }}
        #remark[tone="caution"] {{ background: {TONES["caution"][0]}; font-weight: bold; }}
        #remark[tone="alert"] {{ background: {TONES["alert"][0]}; color: {PAPER}; font-weight: bold; }}
        QTextEdit {{ background: {PAPER}; border: none; }}
        QTextEdit[tone="refusal"] {{ color: {TONES["alert"][0]}; font-weight: bold; }}
        QTextEdit[tone="muted"] {{ color: {FAINT_INK}; }}
        QPushButton {{ background: #f7f8fa; border: 1px solid {STALE}; border-radius: 4px; padding: 4px; }}
        QPushButton#choice {{ padding: 4px 10px; }}
        QPushButton#primary {{ font-weight: bold; padding: 4px 14px; border: 2px solid {INK}; }}
        QPushButton#tab {{ font-weight: bold; padding: 4px 12px; }}
        QPushButton#tab:checked, QPushButton#choice:checked {{ background: {INK}; color: {PAPER}; }}
        QPushButton#choice:checked:disabled {{ background: {FAINT_INK}; }}
        QPushButton#stop {{ font-weight: bold; padding: 6px 12px; }}
        QPushButton#stop[tone="alert"] {{ background: {TONES["alert"][0]}; color: {PAPER}; }}
        QSlider {{ min-height: 20px; }}
        QSlider::groove {{ height: 6px; border-radius: 3px; background: {RULE}; }}
        QSlider::sub-page {{ border-radius: 3px; background: {FAINT_INK}; }}
        QSlider::handle {{ width: 16px; margin: -5px 0; border-radius: 8px; background: {INK}; }}
        QSlider::handle:disabled, QSlider::sub-page:disabled {{ background: {STALE}; }}
        QLineEdit {{ background: {PAPER}; border: 1px solid {STALE}; border-radius: 4px; padding: 3px; }}
        QLineEdit:focus {{ border-color: {INK}; }}
        QScrollArea, #plain {{ background: transparent; border: none; }}
        QPushButton:hover {{ border-color: {INK}; }}
        QPushButton:disabled {{ color: {STALE}; border-color: {RULE}; }}
        {tones}{sides}
    """
