"""Questions to the user. Every message is plain text."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from photonqec.editor.widgets import sentence
from photonqec.errors import PhotonQECError

CANCEL = "Cancel"


def _box(parent: QWidget | None, title: str, text: str) -> QMessageBox:
    box = QMessageBox(QMessageBox.Icon.Warning, title, "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(sentence(text))
    return box


def tell(parent: QWidget | None, title: str, text: str, details: str = "", warning: bool = True) -> None:
    """Does not wait for an answer."""
    box = _box(parent, title, text)
    box.setIcon(QMessageBox.Icon.Warning if warning else QMessageBox.Icon.NoIcon)
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask(parent: QWidget, title: str, text: str, *choices: str) -> str:
    """One of `choices`, the first of which is the default, or CANCEL."""
    box = _box(parent, title, text)
    buttons = [box.addButton(choice, QMessageBox.ButtonRole.AcceptRole) for choice in choices]
    box.setEscapeButton(box.addButton(CANCEL, QMessageBox.ButtonRole.RejectRole))
    box.setDefaultButton(buttons[0])
    box.exec()
    answer = next(
        (choice for choice, button in zip(choices, buttons, strict=True) if button is box.clickedButton()), CANCEL
    )
    box.deleteLater()
    return answer


def _folder() -> Path:
    return Path(str(QSettings().value("folder", Path.cwd())))


def choose_files(parent: QWidget) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(
        parent, "Open", str(_folder()), "Circuits (*.pqec *.qhdl *.PQEC *.QHDL);;All files (*)"
    )
    if names:
        QSettings().setValue("folder", str(Path(names[0]).parent))
    return list(map(Path, names))


def choose_target(parent: QWidget, title: str, stem: str, endings: Mapping[str, str]) -> Path | None:
    """A name with none of the endings gets that of the chosen filter."""
    filters = {f"{text} (*{ending})": ending for ending, text in endings.items()}
    plain = "".join(character if character.isalnum() or character in " -_" else "-" for character in stem)
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(_folder() / plain), ";;".join(filters))
    if not name:
        return None
    path = Path(name)
    QSettings().setValue("folder", str(path.parent))
    if path.suffix.lower() in endings:
        return path
    path = path.with_name(path.name + filters.get(chosen, next(iter(endings))))
    # The file dialog asked about the name as it was typed, not about this one.
    return None if path.exists() and ask(parent, title, f"{path.name} exists already.", "Replace") == CANCEL else path


def save_with_retries(
    parent: QWidget,
    title: str,
    stem: str,
    endings: Mapping[str, str],
    write: Callable[[Path], object],
    path: Path | None = None,
) -> bool:
    while path := path or choose_target(parent, title, stem, endings):
        try:
            write(path)
            return True
        except PhotonQECError as error:
            answer = ask(parent, title, str(error), "Save elsewhere…", "Try again")
            if answer == CANCEL:
                break
            path = path if answer == "Try again" else None
    return False
