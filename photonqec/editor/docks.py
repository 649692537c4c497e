"""A window's panels, and where they dock."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabWidget, QWidget

from photonqec.editor.panels.equations import Equations
from photonqec.editor.panels.experiment import ExperimentPanel
from photonqec.editor.panels.palette import Palette
from photonqec.editor.panels.parameters import Parameters
from photonqec.editor.panels.plot import Plot
from photonqec.editor.panels.problems import Problems
from photonqec.editor.panels.properties import Properties
from photonqec.editor.panels.studies import Studies
from photonqec.editor.panels.study_plot import StudyPlot
from photonqec.editor.panels.trace import TracePanel
from photonqec.editor.panels.watch import WatchPanel
from photonqec.editor.timing import Delay
from photonqec.editor.workspace import Workspace

Area = Qt.DockWidgetArea
_LEAST_PLOT_HEIGHT = 220  # pixels for its controls, both axes and its status
_STACKS = (
    (Area.LeftDockWidgetArea, ("Parts",)),
    (Area.RightDockWidgetArea, ("Properties", "Experiment", "Trace", "Studies")),
    (Area.RightDockWidgetArea, ("Parameters", "Problems")),
    (Area.BottomDockWidgetArea, ("Equations", "Watch")),
    (Area.BottomDockWidgetArea, ("Plot", "Study plot")),
)


class Panels:
    def __init__(self, window: QMainWindow, workspace: Workspace) -> None:
        self.window, self.session, session = window, workspace.session, workspace.session
        self.palette = Palette(session, lambda: workspace.tab.canvas)
        self.properties, self.experiment = Properties(session), ExperimentPanel(session)
        self.parameters, self.problems = Parameters(session), Problems(session)
        self.equations, self.plot, self.study_plot = Equations(session), Plot(session), StudyPlot()
        self.trace, self.studies = TracePanel(session), Studies(session, self.study_plot, self.plot.method.currentText)
        self.watch = WatchPanel(session)
        widgets: dict[str, QWidget] = {
            "Parts": self.palette,
            "Properties": self.properties,
            "Experiment": self.experiment,
            "Trace": self.trace,
            "Studies": self.studies,
            "Parameters": self.parameters,
            "Problems": self.problems,
            "Equations": self.equations,
            "Watch": self.watch,
            "Plot": self.plot,
            "Study plot": self.study_plot,
        }
        for plot in (self.plot, self.study_plot):
            plot.setMinimumHeight(_LEAST_PLOT_HEIGHT)
        self._retitle_soon = Delay(window, 0, self._drop_double_titles)
        self.docks = {title: QDockWidget(title, window) for title in widgets}
        for title, dock in self.docks.items():
            dock.setObjectName(title)
            dock.setWidget(widgets[title])
            for moved in (dock.dockLocationChanged, dock.topLevelChanged, dock.visibilityChanged):
                moved.connect(self._retitle_soon.request)
        for signal in (self.problems.revealed, self.studies.revealed):
            signal.connect(lambda: workspace.tab.canvas.show_selection())
        self.studies.plotted.connect(lambda: self.bring_up("Study plot"))
        self.studies.colouring.connect(lambda: self.trace.set_tracing(False))
        self.studies.colouring.connect(lambda: self.watch.set_watching(False))
        self.watch.watching_changed.connect(self._show_watch)
        self.plot.typing_wanted.connect(self._type_observable)
        workspace.edit_wanted.connect(self.edit_selection)
        workspace.currentChanged.connect(lambda _: self._leave_empty_study_plot(workspace))
        window.setTabPosition(Area.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        window.setDockOptions(window.dockOptions() | window.DockOption.GroupedDragging)
        for corner in (Qt.Corner.TopRightCorner, Qt.Corner.BottomRightCorner):
            window.setCorner(corner, Area.RightDockWidgetArea)

    def arrange(self) -> None:
        window, docks = self.window, self.docks
        for area, (first, *others) in _STACKS:
            for title in (first, *others):
                docks[title].setFloating(False)
                window.addDockWidget(area, docks[title])
                docks[title].setVisible(title != "Study plot")
                if title != first:
                    window.tabifyDockWidget(docks[first], docks[title])
            docks[first].raise_()
        width, height = window.width(), window.height()
        side = min(max(310, width // 5), 380)
        lower = width - side
        window.resizeDocks(
            [docks["Parts"], docks["Properties"]], [200 if width < 1600 else 240, side], Qt.Orientation.Horizontal
        )
        window.resizeDocks(
            [docks["Equations"], docks["Plot"]], [round(0.53 * lower), round(0.47 * lower)], Qt.Orientation.Horizontal
        )
        window.resizeDocks([docks["Equations"]], [round(0.41 * height)], Qt.Orientation.Vertical)
        window.resizeDocks(
            [docks["Properties"], docks["Parameters"]],
            [round(0.62 * height), round(0.3 * height)],
            Qt.Orientation.Vertical,
        )

    def _drop_double_titles(self) -> None:
        """A panel in a stack is named, and dragged, by its tab."""
        for dock in self.docks.values():
            stacked = not dock.isFloating() and any(
                not other.isHidden() for other in self.window.tabifiedDockWidgets(dock)
            )
            if stacked != bool(blank := dock.titleBarWidget()):
                dock.setTitleBarWidget(QWidget() if stacked else None)  # type: ignore[arg-type]
                if blank:
                    blank.deleteLater()

    def _leave_empty_study_plot(self, workspace: Workspace) -> None:
        if workspace.count() and not workspace.tab.document.circuit.studies:
            self.docks["Plot"].raise_()

    def bring_up(self, title: str) -> None:
        self.docks[title].show()
        self.docks[title].raise_()

    def search_palette(self) -> None:
        self.bring_up("Parts")
        self.palette.search.setFocus()

    def edit_selection(self) -> None:
        self.bring_up("Properties")
        self.properties.focus_first()

    def toggle_trace(self) -> None:
        self.trace.set_tracing(not self.session.tracing)
        self.bring_up("Trace" if self.session.tracing else "Properties")

    def _show_watch(self, watching: bool) -> None:
        if watching:
            self.trace.set_tracing(False)
            self.bring_up("Watch")
            self.watch.timeline.setFocus()

    def _type_observable(self) -> None:
        self.bring_up("Experiment")
        self.experiment.fields["observables"].setFocus()
