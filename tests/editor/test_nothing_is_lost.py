import errno
import os
import subprocess
import sys
import textwrap
import time

import psutil
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from photonqec.circuit.values import with_parameters, with_setting
from photonqec.editor import dialogs
from photonqec.editor.application import report_fault
from photonqec.editor.file_actions import recent_files
from photonqec.loading import circuits
from tests.support.circuits import FIXTURES, ROOT


@pytest.fixture
def path(tmp_path):
    circuits.save(circuits.load("bit-flip"), tmp_path / "mémoire 1.pqec")
    return tmp_path / "mémoire 1.pqec"


@pytest.fixture
def user(start, path):
    """With one unsaved edit."""
    user = start(path)
    user.fill(user.panels.parameters.rows["Omega"].field, "77")
    return user


def omega(path):
    return circuits.load(path).parameters["Omega"]


def test_the_modified_mark_and_the_prompt_on_closing(user, path, answers):
    assert user.window.isWindowModified()
    assert user.window.tabs.tabText(0) == "mémoire 1.pqec •"
    answers += [dialogs.CANCEL, "Save"]
    assert not user.window.close()
    assert omega(path) == 210
    assert user.window.close()
    assert omega(path) == 77


def test_saving_takes_in_what_is_being_typed(user, path):
    field = user.panels.parameters.rows["Omega"].field
    field.setFocus()
    user.press("End")
    QTest.keyClicks(field, "5")
    user.press("Ctrl+S")
    assert (omega(path), user.window.isWindowModified()) == (775, False)


def test_a_full_disk_gives_a_choice_and_keeps_the_old_file(user, path, answers, monkeypatch):
    failures = [OSError(errno.ENOSPC, "No space left on device")] * 2

    def fsync(descriptor):
        if failures:
            assert omega(path) == 210
            raise failures.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    answers += ["Try again", "Save elsewhere…", path.with_name("other")]
    user.press("Ctrl+S")
    assert "No space left" in answers.asked[0]
    assert (omega(path), omega(path.with_name("other.pqec"))) == (210, 77)
    assert not list(path.parent.glob(".*.tmp"))


def test_a_read_only_file_gives_a_choice(user, path, answers, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    answers.append(dialogs.CANCEL)
    user.press("Ctrl+S")
    assert "read-only" in answers.asked[0]
    assert user.document.modified


def test_a_file_changed_by_another_program(user, path, answers):
    circuits.save(with_parameters(circuits.load(path), {"Omega": 5}), path)
    answers.append(dialogs.CANCEL)
    user.press("Ctrl+S")
    assert "changed by another program" in answers.asked[0]
    assert omega(path) == 5
    user.window.files.notice_outside_changes()
    user.push(user.window.tab.notice.buttons[0])
    assert (user.circuit.parameters["Omega"], user.document.modified) == (5, False)
    user.canvas.setFocus()
    user.press("Ctrl+Z")
    assert user.circuit.parameters["Omega"] == 77


def test_dropping_files_recent_files_and_a_newer_version(user, path):
    newer = path.with_name("newer.pqec")
    newer.write_text('{"format": "photonqec", "version": 99, "gadgets": []}')
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(x)) for x in (newer, FIXTURES / "ring.qhdl")])
    user.window.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    )
    assert "format version 99" in user.window.findChild(QMessageBox).text()
    assert (user.window.tabs.count(), user.document.path) == (2, None)
    assert [x.name for x in recent_files()] == ["ring.qhdl", path.name]
    assert all(part.position for part in user.sheet.components.values())


def test_exports_from_the_menu(user, answers, tmp_path):
    for title, name in (("Schematic as SVG", "a.svg"), ("Master equation in LaTeX", "a.tex")):
        answers.append(tmp_path / name)
        user.choose(title)
    user.settle()
    assert "Power1" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert r"\Omega = 77" in (tmp_path / "a.tex").read_text(encoding="utf-8")


def test_docks_are_remembered(start):
    first = start()
    first.panels.docks["Equations"].close()
    first.window.close()
    assert start().panels.docks["Equations"].isHidden()


def test_a_crashed_worker_is_reported_and_replaced(start, workers):
    user = start(with_setting(circuits.load("bit-flip"), "far_detuned", False))
    user.qtbot.waitUntil(lambda: "Solving… " in user.panels.plot.status.text(), timeout=60_000)
    psutil.Process(workers.curves.process.processId()).kill()
    user.settle()
    assert "stopped unexpectedly" in user.panels.plot.message.text()
    user.choose("bit-flip")
    user.settle()
    assert user.panels.plot.chart.series[0].values[-1] == pytest.approx(0.77405161)


def test_a_long_solve_can_be_stopped(start, workers):
    user = start(with_setting(circuits.load("bit-flip"), "far_detuned", False))
    user.qtbot.waitUntil(lambda: "Solving… " in user.panels.plot.status.text(), timeout=60_000)
    user.press("Ctrl+.")
    user.settle()
    assert "stopped" in user.panels.plot.message.text()


def test_an_unexpected_exception_keeps_the_document(user, tmp_path):
    for _ in range(2):
        report_fault(ValueError, ValueError("<b>"), None)
    (box,) = user.window.findChildren(QMessageBox)
    assert "unharmed" in box.text()
    assert user.circuit.parameters["Omega"] == 77
    assert len(list((tmp_path / "recovery").glob("*.json"))) == 1


EDITOR = """
    import os, sys, time
    from pathlib import Path
    from PySide6.QtCore import QSettings, QTimer
    from photonqec.loading import circuits
    from photonqec.changes.parts import set_parameter
    from photonqec.editor import application, recovery
    from photonqec.editor.worker import Workers

    path, moment = Path(sys.argv[1]), sys.argv[2]
    recovery.recovery_folder = lambda: path.parent / "recovery"
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(path.parent / "other settings"))
    app = application.create_application()
    window = application.open_editor(Workers(), circuits.load(path), path)
    print(sorted({"numpy", "sympy", "scipy", "networkx", "qtawesome"} & sys.modules.keys()), flush=True)
    window.tab.document.apply("Set", lambda draft: set_parameter(draft, "Omega", 77))

    def hang(*_):
        print("now", flush=True)
        time.sleep(100)

    def act():
        if moment == "save":
            os.fsync = hang
            window.files.save()
        hang()

    QTimer.singleShot(1200, act)
    app.exec()
"""


@pytest.mark.parametrize("moment", ["edit", "save"])
def test_killing_the_editor_loses_nothing_and_leaves_no_process(start, path, moment):
    with subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(EDITOR), path, moment], stdout=subprocess.PIPE, text=True, cwd=ROOT
    ) as editor:
        try:
            assert editor.stdout.readline() == "[]\n", "the window must not wait for numeric libraries"
            assert editor.stdout.readline() == "now\n"
            helpers = psutil.Process(editor.pid).children(recursive=True)
            assert start().window.tabs.count() == 1, "a living editor's work is not taken over"
        finally:
            editor.kill()
    assert helpers
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline and (alive := list(filter(is_alive, helpers))):
        time.sleep(0.1)
    assert not alive
    user = start()
    assert (user.circuit.parameters["Omega"], user.document.path, user.document.modified) == (77, path, True)
    assert omega(path) == 210
    user.press("Ctrl+S")
    assert omega(path) == 77
    assert not list((path.parent / "recovery").glob("*.json"))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
