"""The application's theme: its palette, style sheet and icons."""

from __future__ import annotations

from functools import cache

from PySide6.QtCore import QObject, QSettings, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from photonqec.pictures.theme import DARK, LIGHT, THEMES, Theme, faded

_STYLE = """
QMainWindow::separator {{ background: {t.border}; width: 1px; height: 1px; margin: 2px; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QToolBar {{ border: none; spacing: 1px; padding: 2px; }}
QToolBar QToolButton::menu-indicator {{ image: none; }}
QDockWidget::title {{ padding: 4px 6px; }}
QTabBar::tab {{ padding: 5px 8px; border: none; border-bottom: 2px solid transparent; color: {t.muted}; }}
QTabBar::tab:selected {{ border-bottom-color: {t.accent}; color: {t.ink}; }}
QTabWidget::pane {{ border: none; }}
QToolTip {{ background: {t.paper}; color: {t.ink}; border: 1px solid {t.border}; padding: 4px; }}
QCheckBox::indicator:unchecked {{
    width: 12px; height: 12px; background: {t.paper}; border: 1px solid {t.dark_wire}; border-radius: 2px;
}}
QStatusBar::item {{ border: none; }}
QLabel[role="muted"] {{ color: {t.muted}; }}
QLabel[role="warning"] {{ color: {t.warning}; }}
QLabel[role="error"] {{ color: {t.error}; }}
QLabel[role="heading"] {{ font-weight: bold; }}
QLabel[role="hint"], QFrame[role="banner"] {{
    background: {t.window}; border: 1px solid {t.border}; border-radius: 5px; padding: 3px 8px;
}}
QLabel[role="group"] {{ color: {t.muted}; font-weight: bold; padding-top: 5px; qproperty-indent: 0; }}
QLineEdit[role="error"], QPlainTextEdit[role="error"] {{ border: 1px solid {t.error}; padding: 2px; }}
"""


class Appearance(QObject):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.theme = LIGHT
        QApplication.setStyle("Fusion")
        system = DARK if QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else LIGHT
        self._use(THEMES.get(str(QSettings().value("theme")), system))

    def choose(self, theme: Theme) -> None:
        QSettings().setValue("theme", theme.name)
        self._use(theme)

    def _use(self, theme: Theme) -> None:
        self.theme = theme
        palette, role = QPalette(QColor(theme.window), QColor(theme.window)), QPalette.ColorRole
        colours = {
            theme.paper: (role.Base, role.HighlightedText, role.ToolTipBase),
            theme.body: (role.AlternateBase,),
            theme.ink: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
            theme.accent: (role.Highlight, role.Link, role.Accent),
        }
        for colour, roles in colours.items():
            for each in roles:
                palette.setColor(each, QColor(colour))
        palette.setColor(role.PlaceholderText, faded(theme.muted, 0.85))
        for each in (role.WindowText, role.Text, role.ButtonText):
            palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.dark_wire))
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.setPalette(palette)
        application.setStyleSheet(_STYLE.format(t=theme))
        self.changed.emit()

    def icon(self, name: str, colour: str = "") -> QIcon:
        import qtawesome

        return qtawesome.icon(f"mdi6.{name}", color=colour or self.theme.ink, color_disabled=self.theme.dark_wire)


@cache
def appearance() -> Appearance:
    return Appearance()
