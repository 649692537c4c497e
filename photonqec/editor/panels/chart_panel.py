"""Shows any result, with a choice of its views above and a status line below. The chart loads on first use."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from photonqec.editor.widgets import Choice, Label, Slider, sentence, set_role, tip, tool_button

if TYPE_CHECKING:
    from photonqec.editor.panels.chart import Chart
    from photonqec.results.views import Still, View


class ChartPanel(QWidget):
    """`controls` is the row above the chart, into which further widgets may be inserted."""

    def __init__(self) -> None:
        super().__init__()
        self.stale = False
        self.views: Mapping[str, View] = {}
        self.view_choice, self.frame_slider, self.frame_label = Choice(), Slider(), Label(wrap=False)
        self.frame_slider.setMaximum(0)
        self.frame_label.setMinimumWidth(90)
        self.view_choice.setMinimumContentsLength(14)
        self.view_choice.setToolTip(tip("What to plot"))
        self.view_choice.activated.connect(lambda: self.redraw())
        self.frame_slider.valueChanged.connect(lambda: self.redraw())
        self.controls, self.message, self.status = QHBoxLayout(), Label(role="muted"), Label(role="muted", wrap=False)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.message.setMargin(12)
        self.log_button = tool_button(
            "Log 1 − F", "Use a logarithmic scale, on which a fidelity shows as 1 − F", self._toggle_log, checkable=True
        )
        self.export_button = tool_button("Export…", "Save the plot as PDF, SVG, PNG or CSV", self.export)
        self.export_button.setEnabled(False)
        self._said = ("", "muted")
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(2, 0, 2, 2)
        self._layout.setSpacing(1)
        self.controls.setSpacing(2)
        self.controls.addWidget(self.view_choice)
        self.controls.addWidget(self.log_button)
        self.controls.addWidget(self.frame_slider, 3)
        self.controls.addWidget(self.frame_label)
        self.controls.addStretch(1)
        self.controls.addWidget(self.export_button)
        for widget in (self.view_choice, self.frame_slider, self.frame_label):
            widget.hide()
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

    def show_result(self, result: Any) -> None:
        """Any kind of Result."""
        self.show_views(result.views())
        self.set_stale(False)
        self.say(*((sentence(result.warnings[0]), "warning") if result.warnings else (getattr(result, "detail", ""),)))

    def show_views(self, views: Mapping[str, View]) -> None:
        """The chosen view stays chosen if these have one of its name."""
        self.views = views
        self.view_choice.set_options(views)
        self.view_choice.setVisible(len(views) > 1)
        self.show_message("" if views else "There is nothing to plot yet.")
        self.redraw()

    def _still(self, view: View) -> Still:
        from photonqec.results.views import Frames

        return view.frame(min(self.frame_slider.value(), len(view.positions) - 1)) if isinstance(view, Frames) else view

    def redraw(self) -> None:
        if not (view := self.views.get(self.view_choice.currentText())):
            self.frame_slider.hide()
            self.frame_label.hide()
            return
        # They load numpy, which an empty panel must not.
        from photonqec.results.scales import reading, shows_fidelity
        from photonqec.results.views import Frames

        for widget in (self.frame_slider, self.frame_label):
            widget.setVisible(isinstance(view, Frames))
        if isinstance(view, Frames):
            at_end = self.frame_slider.value() == self.frame_slider.maximum()
            with QSignalBlocker(self.frame_slider):
                self.frame_slider.setMaximum(len(view.positions) - 1)
                if at_end:
                    self.frame_slider.setValue(self.frame_slider.maximum())
            self.frame_label.setText(reading(view.axis, view.positions[self.frame_slider.value()], 4))
        self.chart.show_view(self._still(view))
        self.log_button.setText("Log 1 − F" if shows_fidelity(self.chart.view) else "Log")

    def _toggle_log(self) -> None:
        self.chart.logarithmic = self.log_button.isChecked()
        self.redraw()

    def show_message(self, text: str) -> None:
        """In place of the chart, or with no text the chart again."""
        self.message.say(text)
        if "chart" in vars(self) or not text:
            self.chart.setVisible(not text)
        self.export_button.setEnabled(not text and not self.stale)
        self.view_choice.setEnabled(not text)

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
            from photonqec.editor.panels.figure_dialog import FigureDialog

            stills = {name: self._still(view) for name, view in self.views.items()} or {"": self.chart.view}
            FigureDialog(self, stills, self.view_choice.currentText(), self.log_button.isChecked()).open()
