"""What is stored, how everything else starts, and what is plotted."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QFormLayout, QPushButton

from photonqec.changes.draft import Draft
from photonqec.changes.parts import set_experiment
from photonqec.changes.typed_values import assignments_text, read_assignments, read_value, split_items, value_text
from photonqec.circuit.document import Experiment
from photonqec.circuit.flatten import flatten
from photonqec.codes.pauli import Pauli
from photonqec.editor import vocabulary
from photonqec.editor.fields import Field, LinesField
from photonqec.editor.refusals import Place
from photonqec.editor.session import Session
from photonqec.editor.widgets import Label, Page, form, setting_label, tip
from photonqec.errors import PhotonQECError
from photonqec.expressions.names import parameter_name
from photonqec.expressions.numeric import as_written
from photonqec.expressions.parser import parse
from photonqec.expressions.ranges import parse_range
from photonqec.expressions.starts import is_ket

_MOST_COMPARED = 16


def _ket(text: str) -> str:
    if text:
        parse(text, "ket")
    return text


def _starts(text: str) -> dict[str, str]:
    starts = read_assignments(text)
    for ket in filter(is_ket, starts.values()):
        parse(ket, "start")
    return starts


def _pauli(text: str) -> str:
    return str(Pauli.parse(text)) if text else ""


def _observables(text: str) -> tuple[str, ...]:
    return tuple(str(read_value(line, "operator")) for line in text.splitlines() if line.strip())


def _compare(text: str) -> dict[str, tuple[float, ...]]:
    if not text:
        return {}
    name, equals, listed = text.partition("=")
    values = parse_range(listed) if equals else []
    if not 0 < len(values) <= _MOST_COMPARED:
        raise PhotonQECError(f"write a parameter and up to {_MOST_COMPARED} values: Omega = 0, 30, 90.")
    return {parameter_name(name): tuple(map(as_written, values))}


def _compare_text(compare: Any) -> str:
    return "; ".join(f"{name} = {', '.join(map(value_text, values))}" for name, values in compare.items())


# key: placeholder, help, to text, from text
_ROWS: dict[str, tuple[str, str, Callable[[Any], str], Callable[[str], Any]]] = {
    "register": ("Q1, Q2, Q3", "The qubits that hold the state", ", ".join, lambda x: tuple(split_items(x))),
    "state": ("|ggg> - i|hhh>", "A ket in g, h, 0, 1, + and -. It is normalised for you.", str, _ket),
    "t_end": ("10", "The last time that is plotted", value_text, lambda x: read_value(x or "10")),
    "compare": ("Omega = 0, 30, 90", "Further values of one parameter to plot", _compare_text, _compare),
    "initial": (
        "R1 = h, K1 = coherent(2)",
        "How the other parts start: a level, a photon number, a ket such as |g> + i|e>, or coherent(alpha)",
        assignments_text,
        _starts,
    ),
    "observables": (
        "n(K1) or Z(Q1)*Z(Q2)",
        "One to a line: X, Y, Z, P(R1, g), sigma, a, n, q, p, P(K1, 2), parity, field, flux(K1.out1) or var(…)",
        "\n".join,
        _observables,
    ),
    "stabilizers": (
        "ZZI, IZZ",
        "The code's generators",
        ", ".join,
        lambda x: tuple(map(_pauli, x.replace(",", " ").split())),
    ),
    "logical_x": ("chosen for you", "A Pauli string", str, _pauli),
    "logical_z": ("chosen for you", "A Pauli string", str, _pauli),
    "logical_state": ("|0> + i|1>", "The logical qubit's ket. Gauge qubits start fully mixed.", str, _ket),
}
_GROUPS = {
    "Start": {"register": "Qubits", "state": "State |ψ⟩", "initial": "Other parts"},
    "Plot": {"t_end": "End time", "observables": "Observables", "compare": "Compare"},
    "A code, in place of the state": {
        "stabilizers": "Stabilizers",
        "logical_x": "Logical X",
        "logical_z": "Logical Z",
        "logical_state": "Logical state",
    },
}
_NAMES = {
    "register": vocabulary.for_parts,
    "initial": vocabulary.for_parts,
    "observables": vocabulary.for_observables,
    "t_end": vocabulary.for_numbers,
    "compare": vocabulary.for_numbers,
}


class ExperimentPanel(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.fields: dict[str, Field | LinesField] = {}
        layout = form()
        self.store = QPushButton("Store a state in all the qubits")
        self.store.clicked.connect(self._store_in_all)
        layout.addRow(self.store)
        for group, titles in _GROUPS.items():
            layout.addRow(Label(group, "group"))
            for key, title in titles.items():
                self._add_row(layout, key, title)
        self.fill(layout)
        session.changed.connect(self._refresh)

    def _add_row(self, layout: QFormLayout, key: str, title: str) -> None:
        (placeholder, help_text, _, _), fault, session = _ROWS[key], Label(role="error"), self.session
        kind = LinesField if key == "observables" else Field
        example = placeholder if " for " in placeholder else f"e.g. {placeholder}"
        self.fields[key] = field = kind(
            partial(self._commit, key), fault, "one to a line" if kind is LinesField else example
        )
        if key in _NAMES:
            field.complete_from(lambda: _NAMES[key](Draft(session.document.circuit), session.overview))
        field.setToolTip(tip(f"{help_text}\nIn files and Python: {key}"))
        layout.addRow(setting_label(title), field)
        if kind is LinesField:
            layout.addRow("", Label(example, "muted"))
        layout.addRow(fault)
        fault.hide()

    def _commit(self, key: str, text: str) -> None:
        self.session.document.attempt(
            f"Change {key}", lambda draft: set_experiment(draft, **{key: _ROWS[key][3](text)})
        )

    def _store_in_all(self) -> None:
        """An equal superposition of all g and all h, with the paper's phase, to edit from."""

        def edit(draft: Draft) -> Draft:
            qubits = tuple(name for name, part in flatten(draft.root).parts.items() if part.type == "qubit_cavity")
            if not qubits:
                raise PhotonQECError("the circuit has no qubit cavity yet. Add one.")
            state = f"(|{'g' * len(qubits)}> - i|{'h' * len(qubits)}>)/sqrt(2)"
            return set_experiment(draft, register=qubits, state=state)

        self.session.document.apply("Store a state", edit)

    def _refresh(self) -> None:
        experiment: Experiment = self.session.document.circuit.experiment
        self.store.setVisible(not experiment.register)
        for key, field in self.fields.items():
            field.entry.bind(self.session.document.refusals, Place("", key))
            field.show_value(_ROWS[key][2](getattr(experiment, key)))
