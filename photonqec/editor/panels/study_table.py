"""A study's numbers as a list, and as colours on the canvas."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from photonqec.editor.appearance import appearance
from photonqec.editor.readings import named_value
from photonqec.editor.session import Looks
from photonqec.editor.widgets import tip
from photonqec.expressions.names import display_name
from photonqec.pictures.items import Look
from photonqec.pictures.theme import along
from photonqec.studies.spec import Ranking, Row

if TYPE_CHECKING:
    from photonqec.results import Result

_DECADES = 4  # of cost that the colours span
_MOST_ROWS = 40  # a longer table is for the plot to show


def _worst(ranking: Ranking) -> float:
    return max((row.value for row in ranking.rows if row.value and 0 < row.value < math.inf), default=1)


def _shares(ranking: Ranking) -> list[float]:
    worst, costs = _worst(ranking), (row.value or 0 for row in ranking.rows)
    return [min(1, max(0, 1 + math.log10(cost / worst) / _DECADES)) if cost > 0 else 0 for cost in costs]


def _uses_holding(row: Row) -> Iterator[str]:
    """The subcircuits round its parts and wires, which are all that shows of them from outside."""
    for name in (*row.parts, *(key.rpartition(".")[0] for key in row.wires)):
        yield from itertools.accumulate(name.split(".")[:-1], "{}.{}".format)


def overlay_of(ranking: Ranking) -> tuple[Looks, str]:
    """With its legend. What several rows name gets the colour of the worst."""
    parts, wires, worst = dict[str, Look](), dict[str, Look](), _worst(ranking)
    for share, row in sorted(zip(_shares(ranking), ranking.rows, strict=True), key=lambda pair: pair[0]):
        colour = along(appearance().theme.costs, share)
        parts |= dict.fromkeys((*row.parts, *_uses_holding(row)), Look(halo=colour))
        wires |= dict.fromkeys(row.wires, Look(colour, 1.8 + 3.4 * share))
    span = (
        f"from {worst / 10**_DECADES:.1g} or less (thin, grey) to {worst:.3g} (thickest)"
        if any(_shares(ranking))
        else ""
    )
    return (parts, wires), f"{ranking.legend}: {span or 'none anywhere'}."


class StudyTable(QTreeWidget):
    picked = Signal(object)  # with a Row that names parts or wires

    def __init__(self) -> None:
        super().__init__()
        self._rows: Sequence[Row] = ()
        self.setRootIsDecorated(False)
        self.setMinimumHeight(130)
        self.header().setStretchLastSection(False)
        self.itemClicked.connect(self._pick)

    def _fill(self, header: Sequence[str], lines: Sequence[Sequence[str]]) -> None:
        self._rows, position = (), self.verticalScrollBar().value()
        self.clear()
        self.setColumnCount(len(header))
        self.setHeaderLabels(list(header))
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for line in lines:
            QTreeWidgetItem(self, list(line)).setToolTip(0, tip(line[0]))
        self.verticalScrollBar().setValue(position)
        self.setVisible(bool(lines))

    def show_nothing(self) -> None:
        self._fill([""], [])

    def show_ranking(self, ranking: Ranking) -> None:
        self._fill(ranking.header, [(x.label, "?" if x.value is None else f"{x.value:.3g}") for x in ranking.rows])
        self._rows = ranking.rows
        for number, share in enumerate(_shares(ranking) if ranking.legend else ()):
            swatch = QPixmap(12, 12)
            swatch.fill(QColor(along(appearance().theme.costs, share)))
            self.topLevelItem(number).setIcon(0, swatch)  # type: ignore[union-attr]

    def show_result(self, result: Result) -> None:
        from photonqec.results.axes import column_label

        def cell(value: Any) -> str:
            if not isinstance(value, str):
                return f"{value:.8g}"
            return display_name(value) if value in result.circuit.parameters else column_label(value)

        header, *lines = (list(map(cell, row)) for row in itertools.islice(result.table(), _MOST_ROWS + 2))
        if len(lines) == 1 and len(header) > 2:
            header, lines = ["name", "value"], [list(pair) for pair in zip(header, lines[0], strict=True)]
        if header == ["name", "value"]:
            for line, (name, value) in zip(lines, getattr(result, "values", {}).items(), strict=False):
                line[1] = "none" if math.isnan(value) else named_value(result.circuit, name, value) or line[1]
        self._fill(header, lines if len(lines) <= _MOST_ROWS else [])

    def _pick(self, item: QTreeWidgetItem) -> None:
        if self._rows and ((row := self._rows[self.indexOfTopLevelItem(item)]).parts or row.wires):
            self.picked.emit(row)
