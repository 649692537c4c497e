"""Asks for a stabilizer code, and says at once what is wrong with it."""

from __future__ import annotations

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QPlainTextEdit, QWidget

from photonqec.circuit.document import Circuit
from photonqec.codes.decoder import corrected_errors, sectors
from photonqec.codes.stabilizer import PRESETS, StabilizerCode
from photonqec.codes.synthesis import dangerous_hops, synthesize
from photonqec.editor.widgets import Choice, Label, form, sentence
from photonqec.errors import PhotonQECError

_MOST_HOPS = 6


class SynthesisDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("New from stabilizer code")
        self.setMinimumWidth(620)
        self.preset, self.generators, self.verdict = Choice(PRESETS), QPlainTextEdit(), Label()
        self.hops = Label()
        self.logicals = (QLineEdit(), QLineEdit())
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.verdict.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        self.generators.setTabChangesFocus(True)
        layout = form()
        layout.setContentsMargins(12, 12, 12, 12)
        layout.addRow("preset", self.preset)
        layout.addRow("stabilizers", self.generators)
        for letter, field in zip("XZ", self.logicals, strict=True):
            layout.addRow(f"logical {letter}", field)
            field.textChanged.connect(self._judge)
        layout.addRow(self.verdict)
        layout.addRow(self.hops)
        layout.addRow(self.buttons)
        self.setLayout(layout)
        self.preset.textActivated.connect(self._use_preset)
        self.generators.textChanged.connect(self._judge)
        self._use_preset(self.preset.currentText())

    def _use_preset(self, name: str) -> None:
        self.generators.setPlainText(PRESETS[name].replace(",", "\n"))

    def _stabilizers(self) -> list[str]:
        return self.generators.toPlainText().replace(",", " ").split()

    def _judge(self) -> None:
        accept = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        try:
            code = StabilizerCode.from_text(self._stabilizers(), *(field.text() for field in self.logicals))
        except PhotonQECError as error:
            self.verdict.say(sentence(error), "error")
            self.hops.say("")
            accept.setEnabled(False)
            return
        for field, logical in zip(self.logicals, (code.logical_x, code.logical_z), strict=True):
            field.setPlaceholderText(str(logical))
        gauge = f", {code.gauge_qubits} of them gauge" * bool(code.gauge_qubits)
        count = len(corrected_errors(code, sectors(code)))
        self.verdict.say(
            f"{code.qubits} qubits{gauge}. The memory corrects {count} of the {3 * code.qubits} one-qubit errors.",
            "muted",
        )
        accept.setEnabled(bool(code.stabilizers))
        self._judge_hops() if code.stabilizers else self.hops.say("")

    def _judge_hops(self) -> None:
        hops = dangerous_hops(self._stabilizers(), *(field.text() for field in self.logicals))
        more = [f"The sheet will list {len(hops) - _MOST_HOPS} more."] * (len(hops) > _MOST_HOPS)
        if hops:
            self.hops.say("\n".join(["These hops stay dangerous:", *hops[:_MOST_HOPS], *more]), "warning")
        else:
            self.hops.say("Light lost midway through any probe is harmless or corrected.", "muted")

    def circuit(self) -> Circuit:
        listed = ",".join(self._stabilizers())
        preset = next((name for name, generators in PRESETS.items() if generators == listed), listed)
        return synthesize(preset, *(field.text() for field in self.logicals))
