"""The picture of a study: a family of curves, a figure against a parameter, or a heat map."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.editor.panels.chart_panel import ChartPanel
from photonqec.editor.widgets import sentence, tool_button
from photonqec.expressions.names import display_name
from photonqec.inputs.options import FIGURES, LIFETIMES

if TYPE_CHECKING:
    from photonqec.results import Curves

_MOST_CURVES = 60


class StudyPlot(ChartPanel):
    def __init__(self) -> None:
        super().__init__()
        self.result: Curves | None = None
        self.final_button = tool_button(
            "At t_end", "Plot the last value against the parameter", self.redraw, checkable=True
        )
        self.controls.addWidget(self.log_button)
        self.controls.addWidget(self.final_button)
        self.controls.addStretch()
        self.controls.addWidget(self.export_button)
        self.show_message("Run a sweep from the Studies panel to see it here.")

    def show_result(self, result: Curves) -> None:
        self.result = result
        self.final_button.setEnabled(len(result.axes) == 1)
        self.log_button.setEnabled(len(result.axes) < 2)
        self.show_message("")
        self.set_stale(False)
        self.say(*((sentence(result.warnings[0]), "warning") if result.warnings else (result.detail,)))
        self.redraw()

    def outdate(self) -> None:
        if self.result:
            self.set_stale(True)
            self.say("The circuit has changed since this study ran.", "warning")

    def redraw(self) -> None:
        from photonqec.editor.panels.series import Series, column_label, point_label

        result = self.result
        if result is None or not result.columns:
            return
        if not result.axes:
            column = result.settings["column"]
            curves = enumerate(result.columns.items(), -1)
            series = [
                Series(name, result.times, x, column in FIGURES, "bare" if j < 0 else "main", j)
                for j, (name, x) in curves
            ]
            self.chart.show_series(series, y_label=column_label(column))
            return
        wanted = (result.settings["observe"] or [""])[0]
        column = next(
            (name for name in (wanted, f"re({wanted})") if name in result.columns), next(iter(result.columns))
        )
        values, label, is_fidelity = result[column], column_label(column), column in FIGURES
        final = label if column in LIFETIMES else f"{label} at t = {result.times[-1]:g}"
        (name, axis), *second = result.axes.items()
        if second:
            self.chart.show_map({display_name(key): x for key, x in result.axes.items()}, values[..., -1], final)
        elif self.final_button.isChecked() or column in LIFETIMES or len(axis) > _MOST_CURVES:
            self.chart.show_series([Series(label, axis, values[:, -1], is_fidelity)], display_name(name), final)
        else:
            errors = result.errors.get(column, [None] * len(axis))
            series = [
                Series(point_label({name: x}), result.times, values[j], is_fidelity, "other", j, errors[j])
                for j, x in enumerate(axis)
            ]
            self.chart.show_series(series[::-1], y_label=label)
