"""A circuit ten times the usual size should cost about ten times as much."""

import os

from PySide6.QtWidgets import QApplication

from photonqec.circuit import pqec_reader, pqec_writer
from photonqec.derivation.derivation import Derivation
from photonqec.pictures.scene import Schematic
from photonqec.pictures.theme import LIGHT
from photonqec.schematic.layout import tidied
from tests.benchmarks.copies import memories
from tests.benchmarks.timing import report, seconds


def costs(parts):
    circuit = memories(parts)
    text = pqec_writer.to_text(circuit)
    return {
        "load": seconds(lambda: pqec_reader.from_text(text), 5)[0],
        "route and draw": seconds(lambda: Schematic(LIGHT).show_sheet(circuit, circuit), 3)[0],
        "lay out": seconds(lambda: tidied(circuit, circuit), 3)[0],
        "derive": seconds(lambda: Derivation(circuit), 3)[0],
    }


def run(options):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    _application = QApplication.instance() or QApplication([])
    sizes = [costs(parts) for parts in (18, 180, 1800)]
    for name in sizes[0]:
        times = " → ".join(f"{size[name] * 1e3:,.1f}" for size in sizes)
        report(name, f"{times} ms for 18, 180 and 1,800 parts", sizes[1][name] / sizes[0][name], at_most=15)
