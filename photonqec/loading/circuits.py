"""Opens a circuit by path or bundled name, and saves one."""

from __future__ import annotations

import os
from pathlib import Path

from photonqec.circuit import pqec_reader, pqec_writer
from photonqec.circuit.document import Circuit
from photonqec.circuit.structure import check_structure
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.qhdl.importer import import_qhdl
from photonqec.system.disk import read_text, write_atomically

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries these two folders inside the package, and a checkout keeps them beside it.
_HOME = _PACKAGE if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent
RESOURCES, EXAMPLES = _HOME / "resources", _HOME / "examples"


def bundled_circuits() -> dict[str, Path]:
    return {path.stem: path for path in sorted((RESOURCES / "circuits").glob("*.pqec"), key=lambda p: p.stem)}


def load(source: str | os.PathLike[str]) -> Circuit:
    """Open a `.pqec` or `.qhdl` file, or a bundled circuit by its name."""
    path = Path(source)
    if not os.path.isfile(path) and not path.suffix:
        bundled, name = bundled_circuits(), os.fspath(source)
        if name not in bundled:
            raise PhotonQECError(f"{quoted(name)} is no file and no bundled circuit. {suggestion(name, bundled)}")
        path = bundled[name]
    with located(os.fspath(source)):
        if path.suffix.lower() == ".qhdl":
            return import_qhdl(path)
        return pqec_reader.from_text(read_text(path))


def save(circuit: Circuit, path: str | os.PathLike[str]) -> None:
    check_structure(circuit)
    write_atomically(path, pqec_writer.to_text(circuit))
