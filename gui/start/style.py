"""The window's style, with what only the start screen has: forms, lists and a visible focus."""

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.palette import FAINT_INK, INK, PAPER, RULE, STALE, STRIPE, TONES
from gaitlive.gui import theme

FOCUS = palette.TRAIL
"""Neither side's colour, and no tone's."""


def style_sheet(text_px: int) -> str:
    """Return the style for body text of this size."""
    pad_px = round(0.4 * text_px)
    tones = "".join(f'#note[tone="{tone}"] {{ color: {ink}; }}' for tone, (_, ink) in TONES.items())
    return f"""
        {theme.style_sheet(text_px)}{tones}
        #fault {{ color: {TONES["alert"][0]}; font-weight: bold; }}
        #rule {{ background: {RULE}; }}
        QPushButton#action, QPushButton#main, QPushButton#stage, QPushButton#site {{
            padding: {pad_px}px {text_px}px; border: 2px solid {RULE}; outline: none; }}
        QPushButton#site {{ padding: {pad_px}px 2px; }}
        QPushButton#main, QPushButton#stage {{ font-weight: bold; }}
        QPushButton#main, QPushButton#stage:checked, QPushButton#site:checked {{
            background: {INK}; border-color: {INK}; color: {PAPER}; }}
        QPushButton#main:disabled {{ background: {RULE}; border-color: {RULE}; color: {FAINT_INK}; }}
        QPushButton#action:hover, QPushButton#stage:hover, QPushButton#site:hover {{ border-color: {INK}; }}
        QPushButton#action:focus, QPushButton#stage:focus, QPushButton#site:focus, QPushButton#main:focus {{
            border-color: {FOCUS}; text-decoration: underline; }}
        QPushButton#main:focus {{ background: {FOCUS}; }}
        QLineEdit {{ padding: {pad_px}px; border: 2px solid {RULE}; }}
        QLineEdit:focus, QTreeWidget:focus {{ border-color: {FOCUS}; }}
        QComboBox {{ padding: {pad_px}px; background: {STRIPE}; }}
        QComboBox:focus {{ color: {FOCUS}; font-weight: bold; }}
        QAbstractItemView {{ background: {PAPER}; selection-background-color: {INK};
            selection-color: {PAPER}; }}
        QTreeWidget {{ border: 2px solid {RULE}; border-radius: 4px; }}
        QTreeWidget::item {{ padding: {pad_px // 2 + 1}px {pad_px}px; }}
        QTreeWidget::item:selected {{ background: {INK}; color: {PAPER}; }}
        QHeaderView::section {{ background: {STRIPE}; color: {FAINT_INK}; border: none;
            border-bottom: 1px solid {STALE}; padding: {pad_px // 2 + 1}px {pad_px + 3}px; }}
    """
