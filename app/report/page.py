"""What a page is made of, and its HTML. All text in it is plain, and is escaped in the template."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import SIDE_COLOURS, Cell, Table, Verdict
from gaitlive.models import pages
from gaitlive.report.references import Citation
from gaitlive.results.folder import REPORT_SIGNATURE

_WIDTH_IN = 7.1
_MAX_ROWS = 40
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gaitlive",
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


class Note(NamedTuple):
    text: str


class Finding(NamedTuple):
    """A flag or a test's result, with what it rests on."""

    title: str
    verdict: Verdict
    more: str = ""


class Grid(NamedTuple):
    title: str
    table: Table
    caption: str = ""
    text_columns: tuple[int, ...] = (0,)
    """The others hold numbers."""


class Picture(NamedTuple):
    """No typed text is drawn: a figure numbers such things, and its caption names them."""

    title: str
    draw: Callable[[Figure], None]
    height_in: float
    caption: str = ""


Block = Note | Finding | Grid | Picture


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
    sources: Sequence[Citation] = ()
    findings: Sequence[Finding] = ()
    """What it adds to the top of the page."""


class Page(NamedTuple):
    title: str
    person: str
    simulated: bool
    facts: dict[str, str]
    warnings: Sequence[str]
    sections: Sequence[Section]


def shortened(table: Table) -> Table:
    """At most so many rows, and then one that counts the rest."""
    if (more := len(table) - 1 - _MAX_ROWS) <= 0:
        return table
    return [*table[: 1 + _MAX_ROWS], [f"{more} more in summary.json", *[""] * (len(table[0]) - 1)]]


def html(page: Page) -> str:
    filters: dict[str, Callable[..., object]] = {
        "svg": _svg,
        "cell": _cell,
        "kind": _kind,
        "css_text": _css_text,
    }
    return pages.render(
        __package__,
        "page.html",
        filters,
        page=page,
        signature=REPORT_SIGNATURE,
        palette=palette,
        side_colours=SIDE_COLOURS,
    )


def _kind(block: Block) -> str:
    return type(block).__name__


def _cell(cell: str | Cell) -> Cell:
    return cell if isinstance(cell, Cell) else Cell(cell)


def _css_text(text: str) -> str:
    return "".join(f"\\{ord(char):06x}" for char in text)


def _svg(picture: Picture) -> str:
    return pages.picture(picture.draw, (_WIDTH_IN, picture.height_in), "svg", _STYLE)
