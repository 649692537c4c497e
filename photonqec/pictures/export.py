"""A schematic as SVG, PDF or PNG. It needs no display."""

from __future__ import annotations

import math
import os
import sys
from contextlib import suppress

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSizeF
from PySide6.QtGui import QColor, QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication

from photonqec.circuit.document import Circuit
from photonqec.errors import PhotonQECError
from photonqec.export.formats import ending_of
from photonqec.pictures.scene import Schematic, light_looks
from photonqec.pictures.theme import LIGHT
from photonqec.schematic.placement import with_positions
from photonqec.system.disk import write_atomically

_PNG_SCALE, _MOST_PIXELS, _LONGEST_SIDE = 2.0, 40e6, 30_000


def export_picture(circuit: Circuit, path: str | os.PathLike[str]) -> None:
    write_atomically(path, picture_bytes(circuit, ending_of(path)))


def picture_bytes(circuit: Circuit, ending: str) -> bytes:
    """The main sheet, with its beams coloured if the circuit derives."""
    from photonqec.inspection.overview import overview

    if QApplication.instance() is None:
        QApplication(["photonqec", *(["-platform", "offscreen"] if sys.platform == "linux" else [])])
    placed, scene = with_positions(circuit), Schematic(LIGHT)
    scene.show_sheet(placed, placed)
    with suppress(PhotonQECError):
        scene.set_looks(*light_looks(overview(circuit), LIGHT))
    return scene_bytes(scene, ending)


def scene_bytes(scene: Schematic, ending: str) -> bytes:
    source = scene.drawn_rect().adjusted(-10, -10, 10, 10)
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)

    def draw(device: QPaintDevice, size: QSizeF) -> None:
        painter = QPainter(device)
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
        target = QRectF(0, 0, size.width(), size.height())
        painter.fillRect(target, QColor(scene.theme.paper))
        scene.render(painter, target, source)
        painter.end()

    if ending == ".svg":
        generator = QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setResolution(72)
        generator.setSize(source.size().toSize())
        generator.setViewBox(QRectF(0, 0, source.width(), source.height()))
        generator.setTitle("Photonic circuit")
        generator.setDescription("")
        draw(generator, source.size())
    elif ending == ".pdf":
        writer = QPdfWriter(buffer)
        writer.setPageSize(
            QPageSize(source.size() * 0.75, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch)
        )
        writer.setPageMargins(QMarginsF())
        writer.setCreator("photonqec")
        draw(writer, QSizeF(writer.width(), writer.height()))
    else:
        sides = (source.width(), source.height())
        size = source.size() * min(_PNG_SCALE, math.sqrt(_MOST_PIXELS / math.prod(sides)), _LONGEST_SIDE / max(sides))
        image = QImage(math.ceil(size.width()), math.ceil(size.height()), QImage.Format.Format_RGB32)
        draw(image, QSizeF(image.size()))
        image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())
