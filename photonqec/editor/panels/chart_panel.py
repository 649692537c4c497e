"""A chart with a row of controls above and a status line below. The chart itself loads on first use."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from photonqec.editor import dialogs
from photonqec.editor.widgets import Label, set_role, tip, tool_button

if TYPE_CHECKING:
    from photonqec.editor.panels.chart import Chart


class ChartPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.stale = False
        self.controls, self.message, self.status = QHBoxLayout(), Label(role="muted"), Label(role="muted", wrap=False)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.message.setMargin(12)
        self.log_button = tool_button(
            "Log 1 − F", "Show the infidelity on a logarithmic axis", self._toggle_log, checkable=True
        )
        self.export_button = tool_button("Export…", "Save the plot as SVG, PNG or CSV", self.export)
        self.export_button.setEnabled(False)
        self._said = ("", "muted")
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(2, 0, 2, 2)
        self._layout.setSpacing(1)
        self.controls.setSpacing(2)
        self._layout.addLayout(self.controls)
        self._layout.addWidget(self.message, 1)
        self._layout.addWidget(self.status)

    def sizeHint(self) -> QSize:
        return QSize(500, 270)

    @cached_property
    def chart(self) -> Chart:
        from photonqec.editor.panels.chart import Chart

        chart = Chart()
        chart.logarithmic = self.log_button.isChecked()
        chart.read_out.connect(self._read_out)
        self._layout.insertWidget(1, chart, 1)
        return chart

    def redraw(self) -> None:
        raise NotImplementedError

    def _toggle_log(self) -> None:
        self.chart.logarithmic = self.log_button.isChecked()
        self.redraw()

    def show_message(self, text: str) -> None:
        """In place of the chart, or with no text the chart again."""
        self.message.say(text)
        if "chart" in vars(self) or not text:
            self.chart.setVisible(not text)
        self.export_button.setEnabled(not text and not self.stale)

    def set_stale(self, stale: bool) -> None:
        self.stale = stale
        self.export_button.setEnabled(not stale and self.message.isHidden())
        if "chart" in vars(self):
            self.chart.plot.getViewBox().setOpacity(0.45 if stale else 1)

    def say(self, text: str, role: str = "muted") -> None:
        self._said = (text, role)
        self.status.setToolTip(tip(text))
        self._read_out("")

    def _read_out(self, reading: str) -> None:
        text, role = (reading, "") if reading and not self.stale else self._said
        set_role(self.status, role)
        self.status.setText(self.status.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width() - 8))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._read_out("")

    def export(self) -> None:
        if self.export_button.isEnabled():
            endings = {".svg": "Picture as SVG", ".png": "Picture as PNG", ".csv": "Curves as CSV"}
            dialogs.save_with_retries(self, "Export plot", "plot", endings, self.chart.export)
