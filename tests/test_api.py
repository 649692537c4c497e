import inspect

import numpy as np
import pytest
import qutip

import photonqec
from photonqec.loading.circuits import EXAMPLES

RUN = "t_end points observe method trajectories seed scheduler progress"
PROMISED = {
    "load": "source",
    "loads": "text",
    "synthesize": "stabilizers logical_x logical_z",
    "Circuit.with_parameters": "parameters",
    "Circuit.with_cutoff": "cutoff",
    "Circuit.dumps": "",
    "Circuit.check": "",
    "Circuit.derive": "",
    "Circuit.simulate": RUN,
    "Circuit.sweep": f"over {RUN}",
    "Circuit.merit": RUN,
    "Circuit.tolerance": f"loss phase figure {RUN}",
    "Circuit.optimise": f"bounds figure {RUN}",
    "Circuit.approach": "figure scales t_end points method trajectories seed scheduler progress",
    "Circuit.shapes": "port count t_end points progress",
    "Circuit.state": "parts t_end points method trajectories seed scheduler progress",
    "Circuit.steady": "over observe scheduler progress",
    "Circuit.response": "source target omega progress",
    "Circuit.spectrum": "port omega quadrature db progress",
    "Circuit.correlate": "port second t_end points progress",
    "Model.state_space": "",
    "Circuit.breakeven": "over tune gain t_end method trajectories seed scheduler progress",
    "Circuit.budget": "by t_end method trajectories seed scheduler progress",
    "Circuit.record": "t_end points observe seed progress",
    "Circuit.study": "name scheduler progress",
    "Circuit.export": "path",
    "Model.text": "steps",
    "Model.latex": "",
    "Model.to_qutip": "observe all_channels t_end",
}


@pytest.mark.parametrize("name", PROMISED)
def test_released_signatures_hold(name):
    """Arguments may be added to this table. None may be removed, renamed or reordered."""
    target = photonqec
    for attribute in name.split("."):
        target = getattr(target, attribute)
    assert [x for x in inspect.signature(target).parameters if x != "self"] == PROMISED[name].split()


@pytest.mark.parametrize("all_channels", [False, True])
def test_to_qutip_gives_the_same_curve_through_mesolve(all_channels):
    circuit = photonqec.load("bit-flip").with_parameters(Omega=np.int64(10), Delta=5, alpha=2 + 1j)
    model, curves = circuit.derive().to_qutip(all_channels=all_channels), circuit.simulate(t_end=1, points=5)
    options = {"atol": 1e-11, "rtol": 1e-9, "nsteps": 10**6}
    result = qutip.mesolve(model.H, model.rho0, curves.times, model.c_ops, e_ops=model.e_ops, options=options)
    assert len(model.c_ops) == (13 if all_channels else 7)
    np.testing.assert_allclose(result.e_data["fidelity"], curves["fidelity"], atol=1e-7)


def test_to_qutip_keeps_the_channels_that_an_observable_needs():
    assert len(photonqec.load("bit-flip").derive().to_qutip(observe=["X(R1)"]).c_ops) == 10


def test_objects_render_in_jupyter(qapp):
    circuit = photonqec.load("bit-flip")
    model = circuit.derive()
    assert "<svg" in circuit._repr_svg_()
    assert model._repr_latex_().startswith(r"\begin{align*}")
    assert model.L["Q1.x_error"]._repr_latex_() == r"$\displaystyle \sqrt{\Gamma}\,X^{(\mathrm{Q1})}$"
    assert "<td>0.77405161</td>" in circuit.simulate()._repr_html_()


def test_doubts_come_as_warnings():
    with pytest.warns(photonqec.PhotonQECWarning, match="cutoff") as caught:
        photonqec.load(EXAMPLES / "oscillator-in-a-loop.pqec").with_cutoff(3).simulate()
    assert caught[0].filename == __file__
