import pytest

from photonqec.derivation.derive import derive
from photonqec.inspection.equations import equation_of
from tests.support.paper import hamiltonian

WIRES = """
    L1.out>B1.in1 B1.out1>C2.p1 C2.p2>Q2.probe C2.p3>B2.in1 B1.out2>B3.in1 B2.out1>C1.p1 Q1.probe>C1.p2 C1.p3>B4.in1
    B3.out1>B4.in2 B4.out1>R1.reset B4.out2>R1.set B2.out2>C3.p1 C3.p2>Q3.probe C3.p3>B5.in1 B5.in2>B3.out2
    B5.out1>R2.reset B5.out2>R2.set L2.out>R1.power R1.out_bar>B6.in1 B6.out1>Q1.raman_a B6.out2>Q2.raman_b
    R1.out>Q3.raman_a L3.out>R2.power R2.out_bar>B7.in1 B7.out1>Q2.raman_a B7.out2>Q3.raman_b R2.out>Q1.raman_b
"""
PLACES = {
    "Qubit cavity": [(-4, -16), (-26, -6), (-4, 6)],
    "Circulator": [(-4, -7), (-26, 3), (-4, 15)],
    "Relay": [(28, -9), (28, 13)],
    "Laser": [(-45, 3), (15, -17), (15, 20)],
    "Beamsplitter": [(-35, 3), (-16, 3), (-26, 15), (7, -7), (7, 13), (42, -9), (42, 13)],
}


def test_the_bit_flip_memory_from_an_empty_canvas(start):
    user = start()
    user.press("Ctrl+-")
    for title, places in PLACES.items():
        for place in places:
            user.drop(title, place)
    user.wire(WIRES)
    for name, settings in {
        "L1": {"amplitude": "2*alpha"},
        "L2": {"amplitude": "beta"},
        "L3": {"amplitude": "beta"},
    }.items():
        user.click(name)
        user.set(**settings)
    for name in ("Q1", "Q2", "Q3"):
        user.click(name)
        user.set(x_error="Gamma", gamma="gamma", Delta="Delta")
    user.settle()
    assert "alpha has no value" in " ".join(problem.message for problem in user.window.session.problems)
    user.fill(user.panels.parameters.adder, "Omega = 210")
    values = {"Gamma": "0.1", "gamma": "1", "Delta": "1e7", "alpha": "Omega/8", "beta": "sqrt(2*Delta*Omega/gamma)"}
    for name, text in values.items():
        user.fill(user.panels.parameters.rows[name].field, text)
    user.panels.bring_up("Experiment")
    user.push(user.panels.experiment.store)
    user.settle()

    assert equation_of(derive(user.circuit), user.circuit.experiment).H == hamiltonian()
    assert any(line.text.startswith("H = Ω (√2 X[Q1] Π_g[R1] Π_h[R2] + X[Q2]") for line in user.panels.equations.lines)
    curve = user.panels.plot.chart.series[0]
    assert (curve.x[-1], curve.values[-1]) == (10, pytest.approx(0.77405161, abs=1e-8))
    assert user.window.session.problems == []
