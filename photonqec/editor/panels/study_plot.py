"""The picture of the chosen study, through whichever views its result offers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.editor.panels.chart_panel import ChartPanel

if TYPE_CHECKING:
    from photonqec.results import Result


class StudyPlot(ChartPanel):
    def __init__(self) -> None:
        super().__init__()
        self.result: Result | None = None
        self.present(None)

    def present(self, result: Result | None, view: str = "", outdated: str = "") -> None:
        """`outdated` says why the result is stale, if it is."""
        if result is None:
            self.show_views({})
            self.show_message("Run a study from the Studies panel to see it here.")
            self.say("")
        elif result is not self.result or self.stale != bool(outdated):
            self.show_result(result)
            if (index := max(0, self.view_choice.findText(view))) != self.view_choice.currentIndex():
                self.view_choice.setCurrentIndex(index)
                self.redraw()
        self.result = result
        self.set_stale(bool(outdated))
        if outdated:
            self.say(outdated, "warning")

    @property
    def shows_more_than_a_table(self) -> bool:
        from photonqec.results.views import Bars

        first = next(iter(self.views.values()), None)
        return first is not None and not (isinstance(first, Bars) and first.names)
