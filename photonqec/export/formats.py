"""Chooses an export by the file's ending. Each loads only the libraries that it needs."""

from __future__ import annotations

import os
from pathlib import Path

from photonqec.circuit.document import Circuit
from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.loading.circuits import save
from photonqec.system.disk import write_atomically

ENDINGS = {
    ".tex": "Master equation in LaTeX",
    ".py": "QuTiP script",
    ".npz": "S, L and H as arrays",
    ".svg": "Schematic as SVG",
    ".pdf": "Schematic as PDF",
    ".png": "Schematic as PNG",
    ".qhdl": "QHDL netlist",
    ".pqec": "Circuit",
}
PICTURES = (".svg", ".pdf", ".png")


def ending_of(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix.lower()
    if ending not in ENDINGS:
        raise PhotonQECError(
            f"{quoted(os.fspath(path))} has no ending that can be exported. {suggestion(ending, ENDINGS)}"
        )
    return ending


def export_model(circuit: Circuit, path: str | os.PathLike[str]) -> list[str]:
    """Writes any format but a picture, and returns what that format could not hold."""
    ending, notices = ending_of(path), list[str]()
    if ending == ".pqec":
        save(circuit, path)
    elif ending == ".qhdl":
        from photonqec.qhdl.exporter import to_qhdl

        text, notices = to_qhdl(circuit)
        write_atomically(path, text)
    else:
        from photonqec.experiment.doubts import circuit_doubts
        from photonqec.export import arrays, latex, qutip_script
        from photonqec.simulation.export_cutoffs import export_cutoffs

        if ending == ".tex":
            write_atomically(path, latex.latex_document(circuit))
        else:
            dimensions, notices = export_cutoffs(circuit)
            if ending == ".py":
                write_atomically(path, qutip_script.qutip_script(circuit, dimensions))
            else:
                data, left_out = arrays.npz_bytes(circuit, dimensions)
                write_atomically(path, data)
                notices += left_out
        notices += [doubt.message for doubt in circuit_doubts(circuit)]
    return notices
