"""Renews the pictures in docs/images by working the editor. Run `python -m tests.screenshots` on a display."""

import os
import subprocess
import sys
import tempfile

from PySide6.QtTest import QTest

from photonqec.editor.application import create_application, open_editor
from photonqec.editor.worker import Workers
from photonqec.loading.circuits import load
from tests.support.circuits import ROOT
from tests.support.user import User

IMAGES = ROOT / "docs" / "images"


class Waiter:
    def waitUntil(self, condition, timeout=0):
        while not condition():
            QTest.qWait(20)


def shoot(user, name, widget=None):
    user.settle()
    QTest.qWait(300)
    (widget or user.window).grab().save(str(IMAGES / f"{name}.png"))


def parity_check(user):
    user.press("Ctrl+N")
    places = {
        "Laser": [(-30, 4)],
        "Beamsplitter": [(-19, 4)],
        "Circulator": [(-8, 4), (4, 4)],
        "Qubit cavity": [(-8, -7), (4, -7)],
    }
    for title, points in places.items():
        for point in points:
            user.drop(title, point)
    user.drop("Beamsplitter", (16, 4), keys="Y")
    user.wire("L1.out>B1.in1 B1.out1>C1.p1 C1.p2>Q1.probe C1.p3>C2.p1 C2.p2>Q2.probe C2.p3>B2.in1")
    user.drag("B1.out2", "B2.in2", meanwhile=lambda: shoot(user, "wiring", user.canvas))
    user.panels.bring_up("Experiment")
    user.push(user.panels.experiment.store)
    user.fill(user.panels.experiment.fields["state"], "|++>")
    user.fill(user.panels.experiment.fields["observables"], "X(Q1)*X(Q2)\nX(Q1)")
    user.settle()
    user.hover(user.on_wire("C2.p3"))
    shoot(user, "parity-check")


def main():
    os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_DATA_HOME"] = tempfile.mkdtemp()
    _application, workers = create_application(), Workers()
    window = open_editor(workers, load("bit-flip"))
    window.resize(1500, 860)
    user = User(Waiter(), window)
    window.panels.arrange()
    user.click("Q2")
    shoot(user, "editor")
    user.press("Escape")
    window.panels.bring_up("Studies")
    user.push(window.panels.studies.starters["Loss budget"])
    user.push(window.panels.studies.run_button)
    shoot(user, "loss-budget")
    user.choose("Dark theme")
    user.choose("Trace an error")
    user.settle()
    user.click("Q1")
    shoot(user, "trace")
    user.choose("Trace an error")
    user.choose("Dark theme")
    parity_check(user)
    workers.close()
    subprocess.run(
        [sys.executable, "-m", "photonqec", "export", "five-qubit", "-o", IMAGES / "five-qubit.png"], check=True
    )
    subprocess.run(
        [sys.executable, ROOT / "examples" / "compare_codes.py", "--steane", IMAGES / "codes.png"], check=True
    )
    os._exit(0)


if __name__ == "__main__":
    main()
