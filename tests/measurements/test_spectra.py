import random
import warnings

import numpy as np
import pytest
import qutip

import photonqec
from photonqec.circuit import pqec_writer
from photonqec.cli import main
from photonqec.errors import PhotonQECError
from photonqec.export.arrays import triple_arrays
from tests.support.circuits import build, laser, part, random_network
from tests.support.lab import Lab, circuit_of

pytestmark = pytest.mark.filterwarnings("error::photonqec.PhotonQECWarning")

OMEGAS = [-2.3, -0.4, 0, 0.9, 5.0]


def close(found, expected, tolerance=1e-6):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max() + 1e-12)


@pytest.mark.parametrize("unit", [1, 2e9, 1e-8])
@pytest.mark.parametrize("more", [{}, {"cutoff": 3}, {"kerr": "u"}])
def test_a_two_sided_cavity(unit, more):
    cavity = part("cavity", decays=["u", "0.4*u"], detuning="30*u", **more)
    found = circuit_of({"K": cavity}, parameters={"u": unit}).response("K.in1", "K.out2")
    omega = found.omega / unit
    close(found.r, -(0.4**0.5) / (0.7 + 1j * (30 - omega)))
    assert 15 < omega[0] < 27 and 33 < omega[-1] < 45


def test_a_kerr_cavity_beside_plain_matrices():
    unit = 3e8
    cavity = part("cavity", decays=["0.7*u", "0.3*u"], detuning="0.8*u", kerr="-0.3*u", loss="0.2*u", thermal=0.3)
    circuit = circuit_of({"L": laser("0.9*sqrt(u)"), "K": cavity}, "L.out>K.in1", parameters={"u": unit})
    a, one = qutip.destroy(18).full(), np.eye(18)
    up, drive = a.T, 0.9 * 0.7**0.5
    L = [0.7**0.5 * a + 0.9 * one, 0.3**0.5 * a, 0.26**0.5 * a, 0.06**0.5 * up]
    lab = Lab(0.8 * up @ a - 0.3 * up @ up @ a @ a + drive * (up - a) / 2j, L)
    omega = unit * np.array(OMEGAS)
    close(circuit.response("K.in1", "K.out1", omega).r, lab.response([one, *[0 * one] * 3], L, 0, OMEGAS))
    close(circuit.spectrum("K.out1", omega, quadrature=0.4)["spectrum"], lab.quadrature(L[0], 0.4, OMEGAS))
    emitted = circuit.spectrum("K.out1", omega)
    close(emitted["spectrum"], lab.emission(L[0], OMEGAS))
    close(emitted.coherent_flux / unit, abs(lab.mean(L[0])) ** 2)
    close((emitted.coherent_flux + emitted.incoherent_flux) / unit, lab.mean(L[0].conj().T @ L[0]).real)
    close(circuit.correlate("K.out1", "K.out2", t_end=2 / unit, points=3)["g2"], lab.g2(L[0], L[1], [0, 1, 2]))


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_networks_with_loops_and_operators_in_s(seed):
    warnings.simplefilter("ignore")
    rng = random.Random(seed)
    kinds = ["laser", "laser", "beamsplitter", "circulator", "relay", "qubit_cavity"]
    document = random_network(rng, 6, kinds, most_states=3)
    arrays, circuit = triple_arrays(document), photonqec.loads(pqec_writer.to_text(document))
    start = circuit.derive().to_qutip().rho0.full() if len(arrays["H"]) > 1 else None
    lab, L, outputs = Lab(arrays["H"], arrays["L"], start), arrays["L"], arrays["outputs"].tolist()
    j, second = np.argsort([-np.abs(x - x[0, 0] * np.eye(len(x))).sum() for x in L])[:2]
    k = np.abs(arrays["S"][j]).sum(axis=(1, 2)).argmax()
    omega = [-2.3, 0.2, 0.9]
    close(circuit.response(arrays["inputs"][k], outputs[j], omega).r, lab.response(arrays["S"][:, k], L, j, omega))
    close(circuit.spectrum(outputs[j], omega)["spectrum"], lab.emission(L[j], omega))
    close(circuit.spectrum(outputs[j], omega, quadrature=1)["spectrum"], lab.quadrature(L[j], 1, omega))
    if min(lab.mean(x.conj().T @ x).real for x in (L[j], L[second])) > 1e-9:
        found = circuit.correlate(outputs[j], outputs[second], t_end=2, points=3)
        close(found["g2"], lab.g2(L[j], L[second], [0, 1, 2]))


def test_a_memory_beside_qutip():
    warnings.simplefilter("ignore")
    circuit = photonqec.load("bit-flip").with_parameters(Omega=2, alpha=1.5, Gamma=1, Delta=1)
    plain = circuit.derive().to_qutip(all_channels=True)
    options = {"normalize_output": False, "atol": 1e-10, "rtol": 1e-8, "nsteps": 10**6}
    rho = qutip.mesolve(plain.H, plain.rho0, [0, 18], plain.c_ops, options=options).final_state
    first, second = (next(x for x in circuit.derive().L if x.startswith(relay)) for relay in ("R1", "R2"))
    one, two = (circuit.derive().L[x].to_qobj() for x in (first, second))
    flux = two.dag() * two
    later = qutip.mesolve(plain.H, one * rho * one.dag(), [0, 0.3, 0.6], plain.c_ops, e_ops=[flux], options=options)
    expected = later.expect[0] / qutip.expect(flux, rho) / qutip.expect(one.dag() * one, rho)
    close(circuit.correlate(first, second, t_end=0.6, points=3)["g2"], expected)


def test_a_channel_that_is_set_apart_comes_back():
    """Dephasing leaves the populations alone, but widens the line."""
    emitter = part("custom", levels=["g", "e"], L=["sigma(g, e)", "0.5*sigma(e, g)", "2*P(e)"], H="3*P(e)")
    found = circuit_of({"A": emitter}).spectrum("A.out1")
    width = (1 + 0.25 + 4) / 2
    close(found["spectrum"], 0.2 * 2 * width / (width**2 + (found.omega - 3) ** 2))


@pytest.mark.parametrize("more", [{}, {"cutoff": 20}])
def test_a_probe_on_a_wire_acts_as_a_weak_source_there(more):
    """Inside a loop and behind another cavity, against the steady field that a displacement there adds."""
    parts = {
        "K": part("cavity", decays=[1, 0.5], detuning=0.3, **more),
        "W": part("displacement", amplitude="e"),
        "B": part("beamsplitter", theta=0.7),
    }
    wires = ["K.out1>W.in", {"from": "W.out", "to": "B.in1", "loss": 0.2, "phase": 1}, "B.out1>K.in1"]
    circuit = circuit_of(parts, wires, parameters={"e": 0.1})
    for port in ("K.out1", "K.out2", "B.out1", "B.out2", "K.in1"):
        field = circuit.steady(observe=f"field({port})")
        expected = (field[f"re(field({port}))"] + 1j * field[f"im(field({port}))"]) / 0.1
        close(circuit.response("W.in", port, 0).r, [expected])


def test_moments_agree_with_the_fock_basis():
    def squeezer(**more):
        mode = part("parametric_oscillator", decays=[1, 0.4], pump="0.1 + 0.2*i", detuning=0.3, loss=0.2, thermal=0.2)
        return circuit_of({"L": laser("0.2 - 0.1*i"), "O": mode | more}, "L.out>O.in1")

    for ask in (
        lambda x: x.response("O.in2", "O.out1", OMEGAS).r,
        lambda x: x.spectrum("O.out1", OMEGAS)["spectrum"],
        lambda x: x.spectrum("O.thermal", OMEGAS)["spectrum"],
        lambda x: x.spectrum("O.out1", OMEGAS, quadrature=0.7)["spectrum"],
        lambda x: x.correlate("O.out1", "O.out2", t_end=3, points=4)["g2"],
    ):
        close(ask(squeezer()), ask(squeezer(cutoff=26)))


def test_squeezing_next_to_threshold():
    found = circuit_of({"O": part("parametric_oscillator", pump=0.499)}).spectrum("O.out1", quadrature="pi/2", db=True)
    expected = (0.001**2 + found.omega**2) / (0.999**2 + found.omega**2)
    close(found["dB"], 10 * np.log10(expected))
    assert found.cutoffs == {}


def test_blockade_in_very_dim_light():
    parts = {"L": laser(1e-5), "K": part("cavity", decays=[1, 1], kerr=3, detuning=0.4)}
    found = circuit_of(parts, "L.out>K.in1").correlate("K.out2")["g2"]
    close([found[0], found[-1]], [abs((0.4 - 1j) / (3.4 - 1j)) ** 2, found[-1]])
    assert found[-1] == pytest.approx(1, abs=0.01)


def test_a_narrow_line_is_not_missed():
    parts = {"A": part("cavity", decays=[1, 1]), "B": part("cavity", decays=[1e-7, 1e-7], detuning=0.4321)}
    circuit = circuit_of(parts, "A.out2>B.in1")
    found = circuit.response("A.in1", "B.out1")
    assert found["magnitude"][np.abs(found.omega - 0.4321) < 1e-6].min() < 1e-3
    assert found.omega[0] < -3
    with pytest.warns(photonqec.PhotonQECWarning, match="width 2e-07 at omega = 0.4321"):
        circuit.response("A.in1", "B.out1", "-5:5:101")


def test_a_mixture_that_never_switches_has_a_line_of_no_width():
    parts = {"A": part("custom", levels=["g", "e"], L=["2*Z"])}
    with pytest.warns(photonqec.PhotonQECWarning, match="no width at omega = 0 holds a further 4,"):
        found = circuit_of(parts, experiment={"initial": {"A": "+"}}).spectrum("A.out1")
    assert (found.coherent_flux, found["spectrum"].max()) == pytest.approx((0, 0))


def test_a_long_bright_chain():
    cavities = {f"K{j}": part("cavity", decays=[1], detuning=0.5) for j in range(40)}
    circuit = circuit_of(
        {"L": laser(1e4), **cavities}, ["L.out>K0.in1", *(f"K{j}.out1>K{j + 1}.in1" for j in range(39))]
    )
    found = circuit.response("L.out", "K39.out1")
    close(found.r, (1 - 1 / (0.5 + 1j * (0.5 - found.omega))) ** 40)
    assert circuit.steady(observe="n(K39)")["n(K39)"] == pytest.approx(2e8)
    close(circuit.correlate("K39.out1")["g2"], 1)


def test_optics_alone_and_the_commands(tmp_path, capsys):
    path = tmp_path / "a.pqec"
    parts = {"T": "terminal", "L": laser(2), "B": part("beamsplitter", theta=0.3)}
    path.write_text(pqec_writer.to_text(build(parts, "T.port>B.in1 L.out>B.in2")))
    for arguments, header, row in (
        ("response --from T --to B.out2 --omega -1:1:3", "omega,re,im,magnitude,phase,dB", [-1, -np.sin(0.3), 0]),
        ("spectrum --at B.out1 --omega -1:1:3", "omega,spectrum", [-1, 0]),
        ("spectrum --at B.out1 --quadrature 0 --db --omega 2", "omega,spectrum,dB", [2, 1, 0]),
        ("correlate --at B.out1 --and B.out2 --t-end 1 --points 3", "tau,g2", [0, 1]),
    ):
        command, *flags = arguments.split()
        assert main([command, str(path), *flags]) == 0
        lines = capsys.readouterr().out.splitlines()
        assert (lines[0], [float(x) for x in lines[1].split(",")][: len(row)]) == (header, pytest.approx(row))


@pytest.mark.parametrize("more", [{}, {"kerr": 1}])
@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda x: x.spectrum("K.out"), "Did you mean 'K.out1'"),
        (lambda x: x.spectrum("K.in1"), "open input"),
        (lambda x: x.response("K.out1", "K.out1"), "open output"),
        (lambda x: x.correlate("K.out1"), "no light passes K.out1"),
        (lambda x: x.correlate("K.out1", t_end=-1), "positive time"),
    ],
)
def test_faults_are_named(ask, message, more):
    with pytest.raises(PhotonQECError, match=message):
        ask(circuit_of({"K": part("cavity", **more)}))


def test_a_b_c_d_give_the_response_and_the_steady_state(tmp_path):
    parts = {
        "L": laser("9 + i"),
        "B": part("beamsplitter", theta=0.4),
        "O": part("parametric_oscillator", pump="0.2*i", detuning=0.3),
        "K": part("cavity", decays=[1, 2]),
    }
    wires = ["L.out>B.in1", {"from": "B.out1", "to": "O.in1", "phase": 0.6}, "O.out1>K.in1"]
    circuit = circuit_of(parts, wires)
    found = circuit.derive().state_space()
    j, k = 2 * found.outputs.index("K.out2"), 2 * found.inputs.index("B.in2")
    transfer = found.D + found.C @ np.linalg.solve(-0.7j * np.eye(4) - found.A, found.B)
    close(np.array([1, 1j]) @ transfer[j : j + 2, k : k + 2] @ [0.5, -0.5j], circuit.response("B.in2", "K.out2", 0.7).r)
    light, steady = (
        found.offset - found.C @ np.linalg.solve(found.A, found.force),
        circuit.steady(observe="field(K.out2)"),
    )
    close(light[j : j + 2] / 2**0.5, [steady["re(field(K.out2))"], steady["im(field(K.out2))"]])
    with pytest.warns(photonqec.PhotonQECWarning, match="no S, L and H"):
        circuit.export(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as saved:
        assert "H" not in saved and saved["modes"].tolist() == ["O.a", "K.a"]
        close(saved["B"], found.B)
    with pytest.raises(PhotonQECError, match="only a linear circuit"):
        photonqec.load("bit-flip").derive().state_space()
