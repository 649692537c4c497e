"""The settings of whatever is selected. Each committed field is one undo step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QCheckBox, QPushButton, QWidget

from photonqec.changes import parts, wires
from photonqec.changes.draft import Draft
from photonqec.changes.symbols import NUMBER_KINDS, OPERATOR_KINDS
from photonqec.changes.typed_values import is_automatic, read_setting, read_value, setting_text, value_text
from photonqec.circuit import models
from photonqec.circuit.document import Component
from photonqec.components import PART_TYPES
from photonqec.components.spec import Setting
from photonqec.editor import vocabulary
from photonqec.editor.canvas.view import beam_text
from photonqec.editor.fields import Field, LinesField
from photonqec.editor.readings import PartReadings
from photonqec.editor.refusals import Place
from photonqec.editor.session import Session
from photonqec.editor.vocabulary import Vocabulary
from photonqec.editor.widgets import Choice, Label, Page, form, setting_label, tip
from photonqec.expressions.names import display_name

_TIPS = (
    "Select a part or a wire to edit it.\n"
    "Drag from port to port to wire. Hover over a wire to see its light.\n"
    "R rotates, X and Y mirror, and Home fits the view."
)
_SIGNED_RATES = ("g", "g_c", "g_p", "Delta", "detuning", "atom_detuning", "kerr")
_HOW = {"letters": '. Type "none" for none.', "matrix": ". A row to a line.", "operators": ". One to a line."}


def _common(values: list[str]) -> str:
    return values[0] if len(set(values)) == 1 else ""


class Properties(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.fields: dict[str, QWidget] = {}
        self.remarks: dict[str, Label] = {}  # what a field's value comes to
        self._updates: list[Callable[[Draft], None]] = []
        self._built: object = None
        for signal in (session.changed, session.selection_changed, session.analysed, session.outdated):
            signal.connect(self._refresh)

    def sizeHint(self) -> QSize:
        return QSize(300, 380)

    def focus_first(self) -> None:
        field = next(iter(self.fields.values()), None)
        if isinstance(field, Field | LinesField):
            field.setFocus()
            field.selectAll()

    def _refresh(self) -> None:
        document = self.session.document
        draft = document.draft
        kinds = {
            (x.type, x.settings.get("definition"))
            for x in map(draft.sheet.components.__getitem__, draft.selection.parts)
        }
        subject = (
            document,
            draft.path,
            draft.selection,
            kinds,
            len(draft.root.subcircuits) and [list(x.parameters) for x in draft.root.subcircuits.values()],
        )
        if subject != self._built:
            self._built = subject
            self._build(draft, len(kinds))
        self._readings = PartReadings(draft)
        for update in self._updates:
            update(draft)

    def _build(self, draft: Draft, kinds: int) -> None:
        self.fields, self.remarks, self._updates = {}, {}, []
        self._form, self._document, chosen = form(), self.session.document, draft.selection
        if kinds == 1:
            self._part_rows(draft, sorted(chosen.parts))
        elif kinds:
            self._form.addRow(Label(f"{len(chosen.parts)} parts of different types", "heading"))
            self._model_rows(draft, sorted(chosen.parts))
            self._form.addRow(Label("Ctrl+G groups them into a subcircuit, and Ctrl+D duplicates them.", "muted"))
        elif chosen.wires:
            self._wire_rows(draft, chosen.wires)
        elif chosen.notes:
            index = min(chosen.notes)
            self._form.addRow(Label("Note", "heading"))
            self._text_row(
                "text", "", lambda x: x.sheet.notes[index].text, lambda x, text: parts.set_note(x, index, text), lines=6
            )
        else:
            self._sheet_rows(draft)
        self.fill(self._form)

    def _text_row(
        self,
        key: str,
        help_text: str,
        read: Callable[[Draft], str],
        write: Callable[[Draft, str], Draft],
        placeholder: str = "",
        lines: int = 1,
        title: str = "",
        symbol: str = "",
        names: Callable[[Draft], Vocabulary] | None = None,
        wide: bool = False,
    ) -> Field | LinesField:
        fault, document, subject = Label(role="error"), self._document, self._document.draft
        title = title or key.capitalize()

        def commit(text: str) -> None:
            # A field that loses its page to an undo must not write to whatever is selected now.
            if (document.draft.path, document.draft.selection) == (subject.path, subject.selection):
                document.attempt(f"Change {title[0].lower()}{title[1:]}", lambda draft: write(draft, text))

        field = Field(commit, fault, placeholder) if lines == 1 else LinesField(commit, fault, placeholder, lines)
        chosen = subject.selection
        field.entry.bind(
            document.refusals,
            Place(subject.definition, key, chosen.parts, frozenset() if chosen.parts else chosen.wires),
        )
        if names:
            field.complete_from(lambda: names(document.draft))
        self._add(key, help_text, field, title, symbol, wide)
        self._form.addRow(fault)
        fault.hide()
        self._updates.append(lambda draft: field.show_value(read(draft)))
        return field

    def _add(self, key: str, help_text: str, field: QWidget, title: str, symbol: str = "", wide: bool = False) -> None:
        label = setting_label(title, symbol, wrap=not wide)
        for widget in (label, field):
            widget.setToolTip(tip(help_text))
        self.fields[key] = field
        # Enter in a name rebuilds the page, and the keys then belong to the canvas again.
        field.setObjectName("" if key == "name" else key)
        if wide:
            self._form.addRow(label)
            self._form.addRow(field)
        else:
            self._form.addRow(label, field)

    def _rename(self, old: str, draft: Draft, text: str) -> Draft:
        renamed = parts.rename_part(draft, old, text)
        self._document.refusals.follow(draft.definition, old, min(renamed.selection.parts))
        return renamed

    def _sheet_rows(self, draft: Draft) -> None:
        self._form.addRow(Label("Subcircuit" if draft.path else "Circuit", "heading"))
        if draft.path:
            self._text_row(
                "name", "", lambda x: x.definition, lambda x, text: parts.rename_definition(x, x.definition, text)
            )
            self._form.addRow(
                Label(
                    "Changes here apply to every use. Its ports are its terminals: add, rename or delete them.", "muted"
                )
            )
        else:
            self._text_row(
                "title", "", lambda x: x.root.title, lambda x, text: replace(x, root=replace(x.root, title=text))
            )
            self._text_row(
                "wire_loss",
                "The fraction of power lost on every wire that has no loss of its own",
                lambda x: value_text(x.root.wire_loss or ""),
                lambda x, text: replace(x, root=replace(x.root, wire_loss=read_value(text or "0"))),
                "none",
                title="Loss per wire",
                names=vocabulary.for_numbers,
            )
            self._model_rows(draft, None)
        self._form.addRow(Label(_TIPS, "muted"))

    def _model_rows(self, draft: Draft, names: list[str] | None) -> None:
        """For those of these parts that have the choice, or with no names for all in the circuit."""

        def chosen(draft: Draft) -> list[Component]:
            if names is None:
                return models.modelled_parts(draft.root)
            return list(filter(models.has_models, map(draft.sheet.components.__getitem__, names)))

        def change(model: str, draft: Draft) -> Draft:
            if model == models.MIXED:
                return draft
            if names is None:
                return replace(draft, root=models.with_model(draft.root, model))
            return parts.set_model(draft, names, model)

        def show(draft: Draft) -> None:
            model = _common(list(map(models.model_of, chosen(draft)))) or models.MIXED
            choice.set_options(dict.fromkeys([*models.MODELS, model]))
            choice.setCurrentText(model)
            self._form.setRowVisible(choice, bool(chosen(draft)))
            numbers = self._readings.ratios(names) if model != models.IDEAL else []
            self.model_note.say("\n".join(filter(None, [models.MODELS.get(model), *numbers])))

        if names is None or chosen(draft):
            choice, self.model_note, document = Choice(), Label(role="muted"), self._document
            choice.textActivated.connect(lambda model: document.apply("Change model", partial(change, model)))
            help_text = "\n".join(f"{model}: {text}" for model, text in models.MODELS.items())
            self._add("model", help_text, choice, "Qubits and relays" if names is None else "Model")
            self._form.addRow(self.model_note)
            self._updates.append(show)

    def _wire_rows(self, draft: Draft, keys: frozenset[str]) -> None:
        self._form.addRow(Label(str(draft.wire(min(keys))) if len(keys) == 1 else f"{len(keys)} wires", "heading"))

        def read(key: str, draft: Draft) -> str:
            return _common([value_text(getattr(draft.wire(wire), key) or "") for wire in keys])

        def write(key: str, draft: Draft, text: str) -> Draft:
            value = text if key == "label" else read_value(text or "0")
            # As text, a loss of 0 is the wire's own and overrides the circuit's.
            stated = key == "loss" and text and not value and draft.root.wire_loss
            return wires.set_wires(draft, keys, **{key: "0" if stated else value})

        usual = f"{value_text(draft.root.wire_loss)}, the circuit's" if draft.root.wire_loss else "0"
        rows = [("loss", "The fraction of power lost, from 0 to 1, or in dB", usual), ("phase", "In radians", "0")]
        rows += (
            [("label", "Draws the wire as a named tag at each end", "none: drawn as a line")] if len(keys) == 1 else []
        )
        for key, help_text, placeholder in rows:
            names = None if key == "label" else vocabulary.for_numbers
            symbol = "φ" * (key == "phase")
            self._text_row(
                key, help_text, partial(read, key), partial(write, key), placeholder, symbol=symbol, names=names
            )
        if len(keys) == 1:
            light = Label()
            light.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self._add("field", "The light that sets out along the wire, as an operator", light, "Field")
            self._updates.append(lambda _: light.setText(beam_text(self.session, min(keys))))
            self.loss_note = Label(role="muted")
            self._form.addRow(self.loss_note)
            self._updates.append(lambda x: self.loss_note.say(self._loss_text(x.prefix + min(keys))))

    def _loss_text(self, key: str) -> str:
        beams = self.session.overview.beams if self.session.overview and self.session.current else {}
        return beams[key].loss if key in beams else ""

    def _part_rows(self, draft: Draft, names: list[str]) -> None:
        first = draft.sheet.components[names[0]]
        entry = PART_TYPES[first.type]
        title = "Terminal" if first.type == "terminal" else entry.title
        self._form.addRow(Label(title if len(names) == 1 else f"{title} × {len(names)}", "heading"))
        self._form.addRow(Label(entry.summary, "muted"))
        if len(names) == 1:
            self._text_row("name", "", lambda _: names[0], partial(self._rename, names[0]))
        self._model_rows(draft, names)
        if first.type == "subcircuit":
            self._use_rows(draft, names)
        settings = entry.settings if first.type != "subcircuit" else ()
        groups = sorted(dict.fromkeys(setting.group for setting in settings), key=bool)
        for group in groups:
            if group and len(groups) > 1:
                self._form.addRow(Label(group, "group"))
            for setting in (setting for setting in settings if setting.group == group):
                self._setting_row(setting, names)
        if any(setting.key == "small_volume" for setting in entry.settings) and len(names) == 1:
            ratios = Label(role="muted")
            self._form.addRow(ratios)
            self._updates.append(lambda x: ratios.setText(self._ratio_text(x.prefix + names[0])))

    def _ratio_text(self, name: str) -> str:
        overview = self.session.overview if self.session.current else None
        views = [view for view in overview.ratios if view.part == name] if overview else []
        return "\n".join(["Its limits need these to be large:", *map(str, views)]) if views else ""

    def _setting_row(self, setting: Setting, names: list[str]) -> None:
        key, document, title = setting.key, self._document, setting.label or setting.key
        help_text = f"{setting.help}{_HOW.get(setting.kind, '')}\nIn files and Python: {key}"

        def values(draft: Draft) -> list[Any]:
            chosen = (draft.sheet.components[name] for name in names)
            return [part.settings.get(key) if is_automatic(setting) else part.all_settings[key] for part in chosen]

        def choose(value: Any) -> None:
            document.apply(
                f"Change {title[0].lower()}{title[1:]}", lambda draft: parts.set_setting(draft, names, key, value)
            )

        if setting.kind == "flag":
            box = QCheckBox(title)
            box.setToolTip(tip(help_text))
            box.clicked.connect(choose)
            self.fields[key] = box
            self._form.addRow(box)
            self._updates.append(lambda draft: box.setChecked(all(values(draft))))
        elif setting.kind == "choice":
            choice = Choice(setting.choices)
            choice.textActivated.connect(choose)
            self._add(key, help_text, choice, title, setting.symbol)
            self._updates.append(lambda draft: choice.setCurrentText(values(draft)[0]))
        else:
            self._typed_setting_row(setting, names, help_text, values)

    def _typed_setting_row(
        self, setting: Setting, names: list[str], help_text: str, values: Callable[[Draft], list[Any]]
    ) -> None:
        operator, example = setting.kind in OPERATOR_KINDS, f"e.g. {setting.example}" if setting.example else ""

        def known_names(draft: Draft) -> Vocabulary:
            part = draft.sheet.components[names[0]]
            return vocabulary.for_operators(draft, part) if operator else vocabulary.for_numbers(draft)

        field = self._text_row(
            setting.key,
            f"{help_text}\n{example}".strip(),
            lambda draft: _common([setting_text(setting, value) for value in values(draft)]),
            lambda draft, text: parts.set_setting(draft, names, setting.key, read_setting(setting, text)),
            "" if operator else example,
            lines=2 if setting.kind in ("matrix", "operators") else 1,
            title=setting.label or setting.key,
            symbol=setting.symbol,
            names=known_names if operator or setting.kind in (*NUMBER_KINDS, "expressions") else None,
            wide=operator,
        )
        if (setting.kind in ("rate", "rates") and setting.key != "thermal") or setting.key in _SIGNED_RATES:
            self._rate_row(setting, names)
        if operator and example:
            self._form.addRow(Label(example, "muted"))
        if is_automatic(setting) and isinstance(field, Field):
            field.offer_reset("Back to automatic")
            self._updates.append(lambda draft: field.setPlaceholderText("" if any(values(draft)) else "automatic"))

    def _rate_row(self, setting: Setting, names: list[str]) -> None:
        remark = self.remarks[setting.key] = Label(role="muted")
        self._form.addRow("", remark)

        def show(_: Draft) -> None:
            text = _common([self._readings.rates(name, setting.key) for name in names])
            remark.setText(f"= {text}" if text else "")
            self._form.setRowVisible(remark, bool(text))

        self._updates.append(show)

    def _use_rows(self, draft: Draft, names: list[str]) -> None:
        definition, document = draft.sheet.components[names[0]].settings["definition"], self._document
        self._text_row(
            "definition",
            "Renames the subcircuit for every use",
            lambda _: definition,
            lambda x, text: parts.rename_definition(x, definition, text),
        )

        def read(key: str, draft: Draft) -> str:
            return _common(
                [value_text(draft.sheet.components[name].all_settings["arguments"].get(key, "")) for name in names]
            )

        def write(key: str, draft: Draft, text: str) -> Draft:
            for name in names:
                others = {k: x for k, x in draft.sheet.components[name].all_settings["arguments"].items() if k != key}
                draft = parts.set_setting(
                    draft, [name], "arguments", others | ({key: read_value(text)} if text else {}) or None
                )
            return draft

        if draft.root.subcircuits[definition].parameters:
            self._form.addRow(Label("Parameters of this use", "group"))
        for key, default in draft.root.subcircuits[definition].parameters.items():
            self._text_row(
                f"{key} =",
                "Empty for the subcircuit's default",
                partial(read, key),
                partial(write, key),
                value_text(default),
                title=display_name(key),
                names=vocabulary.for_numbers,
            )
        button = QPushButton("Open the subcircuit")
        button.clicked.connect(lambda: document.open_sheet((*draft.path, names[0])))
        self._form.addRow(button)
