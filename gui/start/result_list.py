"""Earlier results, to search and to choose from."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from gaitlive.domain.measures import UNKNOWN
from gaitlive.domain.presentation.readouts import sentence
from gaitlive.gui.layout import column
from gaitlive.gui.start.controls import Prose
from gaitlive.gui.start.parts import Result

_HEADINGS = ("Date", "Participant", "Trial", "Strides")


class ResultList(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._results: Sequence[Result] | None = None
        self._shown: list[Result] = []
        self.search = QLineEdit(placeholderText="Search by participant, trial or date")
        self.search.setAccessibleName("Search")
        self.search.textChanged.connect(self._fill)
        self.tree = QTreeWidget()
        self.tree.setHeaderLabels(_HEADINGS)
        self.tree.setRootIsDecorated(False)
        self.tree.setUniformRowHeights(True)
        self.tree.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        header = self.tree.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for at in (0, len(_HEADINGS) - 1):
            header.setSectionResizeMode(at, QHeaderView.ResizeMode.ResizeToContents)
        self._nothing = Prose(role="caption")
        self._nothing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(column(self.search, (self.tree, 1), (self._nothing, 1)))

    def show_results(self, results: Sequence[Result]) -> None:
        if results is not self._results:
            self._results = results
            self.search.setVisible(bool(results))
            self.search.clear()
            self._fill()

    def chosen(self) -> list[Result]:
        """The oldest first."""
        rows = sorted((index.row() for index in self.tree.selectionModel().selectedRows()), reverse=True)
        return [self._shown[row] for row in rows]

    def _fill(self) -> None:
        words = self.search.text().casefold().split()
        self._shown = [
            result
            for result in self._results or ()
            if all(word in " ".join(_cells(result)).casefold() for word in words)
        ]
        self.tree.clear()
        items = [QTreeWidgetItem(_cells(result)) for result in self._shown]
        self.tree.addTopLevelItems(items)
        if items:
            self.tree.setCurrentItem(items[0])
        self.tree.setVisible(bool(items))
        self._nothing.setVisible(not items)
        self._nothing.setText(
            "No trial matches the search."
            if self._results
            else "Each trial will be listed here, with its report."
        )


def _cells(result: Result) -> list[str]:
    who = result.participant.id or UNKNOWN
    return [f"{result.time:%Y-%m-%d %H:%M}", who, sentence(result.title), str(result.stride_count)]
