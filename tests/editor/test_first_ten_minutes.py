import ast
import re

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from photonqec.circuit.flatten import flatten
from photonqec.editor.panels.line_breaks import pieces
from tests.support.circuits import ROOT, build, laser, part


@pytest.mark.parametrize(
    ("typed", "title"),
    [
        ("squeezer", "Parametric oscillator"),
        ("beam splitter", "Beamsplitter"),
        ("Fabry-Perot", "Cavity"),
        ("kerr", "Kerr cavity"),
        ("cavty", "Cavity"),
    ],
)
def test_the_palette_finds_a_part_by_other_words(start, typed, title):
    user = start()
    user.press("A")
    QTest.keyClicks(QApplication.focusWidget(), typed)
    assert user.panels.palette.list.currentItem().text() == title


def test_settings_have_labels_and_an_unset_cutoff_is_automatic(start):
    user = start()
    user.drop("Cavity", (0, 0))
    labels = " ".join(label.text() for label in user.panels.properties.widget().findChildren(QLabel))
    assert re.search(r"Mode.*Decay rates.*κ", labels, re.DOTALL)
    field = user.panels.properties.fields["cutoff"]
    assert (field.text(), field.placeholderText()) == ("", "automatic")
    for go_back in (field.reset.trigger, lambda: user.set(cutoff="auto"), lambda: user.set(cutoff="")):
        user.set(cutoff="10")
        assert user.sheet.components["K1"].settings == {"cutoff": 10}
        go_back()
        assert (user.sheet.components["K1"].settings, field.text()) == ({}, "")


def test_operator_fields_complete_names(start):
    user = start(build({"U": part("custom", levels=["ground", "upper"], position=[0, 0])}, parameters={"Omega": 1}))
    user.click("U")
    field = user.type_into("H", "Om\t*sig\tu\t")
    user.press("Down", "Return")
    assert field.text() == "Omega*sigma(upper, ground)"
    user.fill(field, "O*X")
    assert user.sheet.components["U"].settings["H"] == "O*X"
    user.settle()
    user.panels.bring_up("Experiment")
    user.fill(user.panels.experiment.fields["observables"], "P(\tu\t")
    assert user.circuit.experiment.observables == ("P(U, upper)",)


def test_find_goes_into_subcircuits_and_hands_the_keys_back(start):
    user = start("bit-flip")
    user.click("Q2")
    user.press("Ctrl+G", "Ctrl+F")
    QTest.keyClicks(QApplication.focusWidget(), "qubit cav")
    seen = []
    for _ in range(3):
        seen.append(user.document.draft.prefix + min(user.selection.parts))
        user.press("Return")
    assert (sorted(seen), user.window.tab.finder.count.text()) == (["Q1", "Q3", "S1.Q2"], "1 of 3")
    user.press("Escape")
    assert QApplication.focusWidget() is user.canvas


def test_a_long_term_wraps_at_its_full_size(start):
    coefficient = " + ".join(f"Delta_{j}*g_{j}" for j in range(24))
    user = start(build({"U": part("custom", modes=["a"], L=["a"], H=f"({coefficient})*n(a)")}))
    view = user.panels.equations.view

    def wrapped():
        terms = [x for x in view.placed if x.latex and x.line.text.startswith("H =")]
        return len(terms) > 20 and all(x.rect.width() == view.typeset[x.latex].width for x in terms)

    user.qtbot.waitUntil(wrapped, timeout=60_000)


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"+ \left(a - b\right) x^{c + d}", ("+ (a", "- b) x^{c + d}")),
        (r"- \frac{a + b}{2 c}\,X", ("- (a", r"+ b) / (2 c)\,X")),
        (r"(a + b) - (- c + d)", ("(a + b)", "- (- c + d)")),
        (r"\frac{a}{b}", (r"\frac{a}{b}",)),
    ],
)
def test_a_term_breaks_only_where_it_still_reads_the_same(latex, expected):
    assert pieces(latex) == expected


def test_a_long_hint_stays_off_a_fitted_drawing(start):
    user = start(build({f"L{j}": part("laser", position=[0, 12 * j]) for j in range(5)}))
    user.window.resize(1366, 742)
    user.settle()
    user.window.session.set_overlay(({}, {}), "A legend that needs several lines. " * 10)
    canvas = user.canvas
    assert canvas.hint.height() > 2 * canvas.fontMetrics().height()
    assert canvas.mapFromScene(canvas.schematic.drawn_rect().bottomLeft()).y() <= canvas.hint.y()


def test_a_plot_of_many_curves_keeps_its_axes_on_a_laptop(start):
    user = start("bit-flip")
    user.window.resize(1366, 742)
    user.panels.arrange()
    user.panels.bring_up("Experiment")
    user.fill(user.panels.experiment.fields["compare"], "Omega = 0:150:16")
    user.settle()
    chart = user.panels.plot.chart
    assert (user.window.width(), user.window.height()) == (1366, 742)
    assert len(chart.series) > 16
    assert chart.rect().contains(chart.mapFromScene(chart.plot.getAxis("bottom").geometry().center()))
    assert chart.plot.sceneBoundingRect().bottom() <= chart.height()


def test_a_wire_can_opt_out_of_the_loss_of_every_wire(start):
    user = start(build({"L": laser(1), "K": "cavity"}, "L.out>K.in1"))
    user.set(wire_loss="0.1 dB")
    user.click(user.on_wire("L.out"))
    assert user.panels.properties.fields["loss"].placeholderText() == "0.1 dB, the circuit's"
    user.set(loss="0")
    assert flatten(user.circuit).wires[0].drawn.loss == "0"
    user.set(loss="")
    assert flatten(user.circuit).wires[0].drawn.loss == "0.1 dB"


def test_no_message_that_the_editor_can_show_names_a_command_line_flag():
    found = []
    for path in sorted((ROOT / "photonqec").rglob("*.py")):
        if "cli" in path.relative_to(ROOT).parts:
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = (x.value for x in nodes if isinstance(x, ast.Constant) and x not in docstrings)
        # A flag inside a sentence. One that stands alone defines it.
        found += [(path.name, x) for x in texts if isinstance(x, str) and re.search(r"[\s(]--[a-z]", x)]
    assert found == []
