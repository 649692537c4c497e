import pytest
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QApplication, QFileDialog

from photonqec.circuit.document import Circuit
from photonqec.editor import dialogs, recovery
from photonqec.editor.appearance import appearance
from photonqec.editor.application import open_editor
from photonqec.editor.window import MainWindow
from photonqec.editor.worker import Workers
from photonqec.loading.circuits import load
from photonqec.pictures.theme import LIGHT
from tests.support.user import User


@pytest.fixture(scope="session")
def workers(qapp):
    """Real worker processes, shared so that each test need not wait for their imports."""
    shared = Workers()
    yield shared
    shared.close()


@pytest.fixture
def answers(monkeypatch):
    """What the user answers to the next questions and file dialogs, in order. `asked` holds the questions."""

    class Answers(list):
        asked = None

    queue = Answers()
    queue.asked = []

    def ask(parent, title, text, *choices):
        queue.asked.append(text)
        assert queue[0] in (*choices, dialogs.CANCEL)
        return queue.pop(0)

    monkeypatch.setattr(dialogs, "ask", ask)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(queue.pop(0)), ""))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(queue.pop(0))], ""))
    return queue


@pytest.fixture
def start(qtbot, workers, tmp_path, monkeypatch):
    """Opens an editor with settings of its own, on a bundled name, a path or a circuit."""
    QApplication.setOrganizationName("photonqec-tests")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    monkeypatch.setattr(recovery, "recovery_folder", lambda: tmp_path / "recovery")

    def open_window(source=None):
        circuit = source if isinstance(source, Circuit) else load(source) if source else Circuit()
        window = open_editor(workers, circuit, source if hasattr(source, "suffix") else None)
        window.resize(1600, 1000)
        return User(qtbot, window)

    yield open_window
    for window in list(MainWindow.open_windows):
        for tab in window.all_tabs():
            tab.document.history.setClean()
        window.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if appearance().theme is not LIGHT:
        appearance().choose(LIGHT)
