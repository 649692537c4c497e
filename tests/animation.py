"""Renews docs/images/watch.gif by working the editor. Run `python -m tests.animation` on a display."""

import io
import os
import tempfile

import numpy as np
from PIL import Image
from PySide6.QtCore import QBuffer
from PySide6.QtTest import QTest

from photonqec.editor.application import create_application, open_editor
from photonqec.editor.worker import Workers
from photonqec.loading.circuits import load
from tests.screenshots import IMAGES, Waiter
from tests.support.user import User

WIDTH = 1000


def picture(widget):
    buffer = QBuffer()
    widget.grab().save(buffer, "PNG")
    return Image.open(io.BytesIO(buffer.data().data())).convert("RGB")


def main():
    os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_DATA_HOME"] = tempfile.mkdtemp()
    _application, workers = create_application(), Workers()
    window = open_editor(workers, load("bit-flip"))
    user, panel = User(Waiter(), window), window.panels.watch
    user.choose("Watch a run")
    user.settle()
    for title, dock in window.panels.docks.items():
        dock.setVisible(title == "Watch")
    window.setFixedSize(WIDTH, 760)
    panel.setFixedHeight(210)
    QTest.qWait(300)
    user.canvas.fit()
    marks = panel.pace.marks
    flip = next(mark.frame for mark in marks if mark.event.kind == "caught")
    caught = max(j for j, mark in enumerate(marks) if mark.frame == flip)
    after = panel.pace.beats[panel.pace.beats.index(marks[caught]) + 1].start
    stops = [(x, 90) for x in np.linspace(0, marks[0].start, 10, endpoint=False)]
    stops += [(mark.start, 1700) for mark in marks[: caught + 1]]
    stops += [(after + x, 90) for x in np.linspace(0, 0.8, 7)]
    frames = []
    for position, _ in stops:
        panel.timeline.sought.emit(position)
        QTest.qWait(50)
        above, below = picture(user.canvas.viewport()), picture(panel)
        frames.append(Image.new("RGB", (below.width, above.height + below.height), "white"))
        frames[-1].paste(above)
        frames[-1].paste(below, (0, above.height))
    # One palette for all, so that what stays the same between frames costs nothing.
    palette = Image.fromarray(np.vstack(frames[10 : 11 + caught])).quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(IMAGES / "watch.gif", save_all=True, append_images=others, duration=[x for _, x in stops], loop=0)
    workers.close()
    os._exit(0)


if __name__ == "__main__":
    main()
