"""The window's actions, with their menus, shortcuts and toolbar."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QToolButton

from photonqec.changes.arrange import ALIGNMENTS
from photonqec.changes.draft import Draft
from photonqec.editor import dialogs
from photonqec.editor.appearance import appearance
from photonqec.editor.canvas.measuring import Offer, add_offers
from photonqec.editor.commands import EditCommands
from photonqec.editor.docks import Panels
from photonqec.editor.fields import commit_typing
from photonqec.editor.file_actions import FileActions, recent_files
from photonqec.editor.widgets import without_mnemonics
from photonqec.editor.workspace import Workspace
from photonqec.export.formats import ENDINGS
from photonqec.loading import circuits
from photonqec.pictures.theme import DARK, LIGHT

Key = QKeySequence.StandardKey
Condition = Callable[[Draft], object]

_MOUSE = """Drag from a port to wire it, or click the port, any bends and the other port.
Drag the end of a wire to rewire it, and its middle to move that run.
Drop a two-port part on a wire to insert it.
Drag on empty canvas to select. Shift adds to the selection.
Ctrl+wheel or pinch zooms. Drag with the middle button or with Space to pan.
Arrow keys move the selection, five times as far with Shift.
Double-click a subcircuit to enter it. The menus show every other key."""


def _anything(draft: Draft) -> object:
    return draft.selection


def _movable(draft: Draft) -> object:
    return draft.selection.parts or draft.selection.notes


def _any_subcircuit(draft: Draft) -> object:
    return any(draft.sheet.components[name].type == "subcircuit" for name in draft.selection.parts)


def _one_subcircuit(draft: Draft) -> object:
    return [draft.sheet.components[name].type for name in draft.selection.parts] == ["subcircuit"]


class Menus:
    def __init__(
        self,
        window: QMainWindow,
        workspace: Workspace,
        files: FileActions,
        panels: Panels,
        open_window: Callable[[], None],
    ) -> None:
        self.window, self.workspace, self.files, self.panels = window, workspace, files, panels
        self.edits, self._open_window = EditCommands(workspace), open_window
        workspace.menu_wanted.connect(self.show_context_menu)
        self.actions: dict[str, QAction] = {}
        self._icons: dict[QAction, str] = {}
        self._conditions: dict[QAction, Condition] = {}
        bar = window.menuBar()
        for title, fill in (
            ("&File", self._file),
            ("&Edit", self._edit),
            ("A&rrange", self._arrange),
            ("&View", self._view),
            ("A&nalyse", self._analyse),
        ):
            fill(bar.addMenu(title))
        self._add(
            bar.addMenu("&Help"),
            "Mouse and keys",
            lambda: dialogs.tell(window, "Mouse and keys", _MOUSE, warning=False),
            Key.HelpContents,
        )
        self._toolbar()

    def _add(
        self,
        menu: QMenu,
        text: str,
        run: Callable[[], object],
        keys: Key | str = "",
        icon: str = "",
        needs: Condition | None = None,
    ) -> QAction:
        action = self.actions[text.rstrip("…")] = menu.addAction(text)
        action.triggered.connect(lambda: commit_typing())
        action.triggered.connect(lambda: run())
        action.setShortcuts(
            QKeySequence.keyBindings(keys) if isinstance(keys, Key) else [QKeySequence(x) for x in keys.split()]
        )
        action.setToolTip(
            f"{text.rstrip('…')} ({action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)})".removesuffix(
                " ()"
            )
        )
        self._icons |= {action: icon} if icon else {}
        self._conditions |= {action: needs} if needs else {}
        return action

    def _submenu(self, menu: QMenu, title: str, icon: str = "") -> QMenu:
        submenu = menu.addMenu(title)
        self.actions[title] = submenu.menuAction()
        self._icons |= {submenu.menuAction(): icon} if icon else {}
        return submenu

    def _file(self, menu: QMenu) -> None:
        files = self.files
        self._add(menu, "New", files.new, Key.New, "file-outline")
        self._add(menu, "New from stabilizer code…", files.new_from_code, "Ctrl+Shift+N")
        self._add(menu, "New window", self._open_window)
        self._add(menu, "Open…", files.choose_and_open, Key.Open, "folder-open-outline")
        self.recent = self._submenu(menu, "Open recent")
        self.recent.aboutToShow.connect(self._list_recent)
        examples = self._submenu(menu, "Examples", "book-open-page-variant-outline")
        for paths in (circuits.bundled_circuits().values(), sorted(circuits.EXAMPLES.glob("*.pqec"))):
            examples.addSeparator()
            for path in paths:
                self._add(examples, path.stem, partial(files.open, path, as_example=True))
        menu.addSeparator()
        self._add(menu, "Save", files.save, Key.Save, "content-save-outline")
        self._add(menu, "Save as…", partial(files.save, elsewhere=True), "Ctrl+Shift+S")
        exports = self._submenu(menu, "Export", "export-variant")
        for ending, text in ENDINGS.items():
            if ending != ".pqec":
                self._add(exports, f"{text}…", partial(files.export, ending))
        self._add(exports, "Plot…", self.panels.plot.export)
        menu.addSeparator()
        self._add(menu, "Close tab", lambda: files.close(self.workspace.tab), "Ctrl+W")
        self._add(menu, "Quit", QApplication.closeAllWindows, "Ctrl+Q")

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in recent_files():
            self.recent.addAction(without_mnemonics(str(path)), partial(self.files.open, path))
        if self.recent.isEmpty():
            self.recent.addAction("No recent files").setEnabled(False)

    def _edit(self, menu: QMenu) -> None:
        workspace, edits = self.workspace, self.edits
        self._add(
            menu,
            "Undo",
            lambda: workspace.tab.document.history.undo(),
            Key.Undo,
            "undo",
            lambda _: workspace.tab.document.history.canUndo(),
        )
        self._add(
            menu,
            "Redo",
            lambda: workspace.tab.document.history.redo(),
            "Ctrl+Shift+Z Ctrl+Y",
            "redo",
            lambda _: workspace.tab.document.history.canRedo(),
        )
        menu.addSeparator()
        self._add(menu, "Cut", edits.cut, Key.Cut, needs=_movable)
        self._add(menu, "Copy", edits.copy, Key.Copy, needs=_movable)
        self._add(menu, "Paste", edits.paste, Key.Paste)
        self._add(menu, "Duplicate", edits.duplicate, "Ctrl+D", needs=_movable)
        self._add(menu, "Delete", edits.delete, "Del Backspace", "trash-can-outline", _anything)
        self._add(menu, "Select all", edits.select_all, Key.SelectAll)
        self._add(menu, "Find…", lambda: workspace.tab.finder.open(), "Ctrl+F", "magnify")
        menu.addSeparator()
        self._add(menu, "Add part…", self.panels.search_palette, "A")
        self._add(menu, "Add note", edits.add_note, "T", "format-text")
        self._add(menu, "Rename or edit", self.panels.edit_selection, "F2", needs=_anything)
        self._add(menu, "Label wire", edits.toggle_labels, "L", needs=lambda x: x.selection.wires)
        menu.addSeparator()
        self._add(menu, "Group into subcircuit", edits.group, "Ctrl+G", "group", lambda x: x.selection.parts)
        self._add(menu, "Ungroup", edits.ungroup, "Ctrl+Shift+G", "ungroup", _any_subcircuit)
        self._add(menu, "Enter subcircuit", edits.enter, "Ctrl+Down", needs=_one_subcircuit)
        self._add(menu, "Leave subcircuit", lambda: workspace.tab.leave_subcircuit(), "Ctrl+Up", needs=lambda x: x.path)

    def _arrange(self, menu: QMenu) -> None:
        turns = (
            ("Rotate", "R", "rotate-right"),
            ("Mirror left to right", "X", "flip-horizontal"),
            ("Mirror top to bottom", "Y", "flip-vertical"),
        )
        for text, key, icon in turns:
            self._add(menu, text, lambda key=key: self.workspace.tab.canvas.orient(key), key, icon)  # type: ignore[misc]
        aligns = self._submenu(menu, "Align")
        self._conditions[aligns.menuAction()] = lambda x: len(x.selection.parts) > 1
        for edge in ALIGNMENTS:
            self._add(aligns, edge.title(), partial(self.edits.align, edge))
        self._add(
            menu,
            "Reset route",
            self.edits.reset_route,
            needs=lambda x: any(x.wire(key).bends for key in x.selection.wires),
        )
        self._add(menu, "Tidy", self.edits.tidy, "Ctrl+L", "auto-fix")

    def _view(self, menu: QMenu) -> None:
        workspace = self.workspace
        self._add(menu, "Zoom in", lambda: workspace.tab.canvas.zoom_by(1.25), "Ctrl++ Ctrl+=")
        self._add(menu, "Zoom out", lambda: workspace.tab.canvas.zoom_by(0.8), "Ctrl+-")
        self._add(menu, "Fit", lambda: workspace.tab.canvas.fit(), "Home", "fit-to-screen-outline")
        menu.addSeparator()
        self._add(
            menu, "Dark theme", lambda: appearance().choose(LIGHT if appearance().theme is DARK else DARK)
        ).setCheckable(True)
        menu.addSeparator()
        menu.addActions([dock.toggleViewAction() for dock in self.panels.docks.values()])
        self._add(menu, "Reset panels", self.panels.arrange)

    def _analyse(self, menu: QMenu) -> None:
        session = self.workspace.session
        trace = self._add(menu, "Trace an error", self.panels.toggle_trace, "Ctrl+E", "flash-outline")
        trace.setCheckable(True)
        session.tracing_changed.connect(trace.setChecked)
        panel = self.panels.watch
        watch = self._add(menu, "Watch a run", lambda: panel.set_watching(not panel.watching), "F6", "play-outline")
        watch.setCheckable(True)
        panel.watching_changed.connect(watch.setChecked)
        self._add(menu, "Studies", lambda: self.panels.bring_up("Studies"), icon="chart-bell-curve-cumulative")
        menu.addSeparator()
        self._add(menu, "Run again", session.refresh, "F5")
        self._add(menu, "Stop", lambda: session.workers.cancel(session), "Ctrl+.", "stop-circle-outline")

    def _toolbar(self) -> None:
        bar = self.window.addToolBar("Toolbar")
        bar.setObjectName("toolbar")
        bar.setMovable(False)
        bar.setIconSize(QSize(20, 20))
        groups = (
            ("New", "Open", "Save", "Examples", "Export"),
            ("Undo", "Redo"),
            ("Rotate", "Mirror left to right", "Mirror top to bottom", "Delete", "Add note", "Group into subcircuit"),
            ("Find", "Tidy", "Fit"),
            ("Trace an error", "Watch a run", "Studies", "Stop"),
        )
        for group in groups:
            bar.addSeparator() if bar.actions() else None
            for name in group:
                bar.addAction(self.actions[name])
                button = bar.widgetForAction(self.actions[name])
                assert isinstance(button, QToolButton)
                button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
                if name in ("Examples", "Export", "Tidy", "Fit", *groups[-1]):
                    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def load_icons(self) -> None:
        self.actions["Dark theme"].setChecked(appearance().theme is DARK)
        for action, name in self._icons.items():
            action.setIcon(appearance().icon(name))

    def update(self) -> None:
        document = self.workspace.session.document
        for action, condition in self._conditions.items():
            action.setEnabled(bool(condition(document.draft)))
        for name, text in (("Undo", document.history.undoText()), ("Redo", document.history.redoText())):
            self.actions[name].setText(without_mnemonics(f"{name} {text[:1].lower()}{text[1:]}"))

    def show_context_menu(self, position: QPoint, offers: list[Offer]) -> None:
        selection, menu = self.workspace.session.document.draft.selection, QMenu(self.window)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        add_offers(menu, offers, self.workspace.session.studies)
        turns = ["Rotate", "Mirror left to right", "Mirror top to bottom", "Align"] if selection.parts else []
        chosen = ["Enter subcircuit", "Rename or edit", "Label wire", "Reset route", "", *turns, ""]
        chosen += ["Cut", "Copy", "Duplicate", "Group into subcircuit", "Ungroup", "Delete"]
        bare = ["Add part", "Add note", "Paste", "", "Select all", "Find", "Tidy", "Fit", "Leave subcircuit"]
        for name in chosen if selection else bare:
            if not name:
                menu.addSeparator()
            elif self.actions[name].isEnabled():
                menu.addAction(self.actions[name])
        menu.popup(position)
