"""Jump trajectories on one core, in processor time for each: ours with all its setting up, and `mcsolve` without."""

import time
import warnings
from functools import partial

import numpy as np
import qutip

import photonqec
from photonqec.api.qutip_model import to_qutip
from photonqec.loading.circuits import EXAMPLES, load
from tests.benchmarks.timing import report
from tests.support.circuits import build, laser, part, simulate
from tests.support.jumping import atom, bright_kerr, spin_chain, trajectories_alone

POINTS = 101


def kerr(amplitude):
    cavity = part("custom", modes=["a"], cutoff=50, L=["sqrt(1.2)*a", "sqrt(0.2)*dag(a)"])
    cavity["H"] = f"0.1*dag(a)*a + 0.025*dag(a)^2*a^2 + {amplitude}*(a + dag(a))"
    return build({"K": cavity}, experiment={"observables": ["n(K)"], "t_end": 10})


def problems():
    """Each with our count, and QuTiP's."""
    parts = {"L": laser(1.5), "J": part("jaynes_cummings", g=2, cutoff=20)}
    yield "driven atom", atom("1.5*X", t_end=10), 1000, 100
    yield "pulsed atom", atom("30*exp(-(t - 5)^2/0.01)*X", t_end=10), 1000, 10
    yield "Kerr cavity", kerr(2), 500, 30
    yield "pulsed Kerr cavity", kerr("3*exp(-(t - 4)^2)"), 500, 5
    yield "atom in a cavity", build(parts, "L.out>J.in1", experiment={"observables": ["n(J)"]}), 500, 30
    yield "ten atoms in a guide", spin_chain(10), 50, 3
    yield "bit-flip memory", load("bit-flip"), 50, 2


def processor_time(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def mcsolve_time(circuit, count):
    with warnings.catch_warnings(action="ignore", category=photonqec.PhotonQECWarning):
        model = to_qutip(circuit, (), False, None)
    density, times = model.rho0.to("csr").data.as_scipy(), np.linspace(0, float(circuit.experiment.t_end), POINTS)
    column = density[:, [density.diagonal().real.argmax()]].toarray()
    ket = qutip.Qobj(column, dims=[model.rho0.dims[0], [1] * len(model.rho0.dims[0])]).unit()
    options = {"progress_bar": "", "norm_steps": 200, "nsteps": 10**8, "max_step": model.options.get("max_step", 0)}
    options["norm_t_tol"] = 1e-9  # with the default, its search for a jump fails on the memory
    solvers = (qutip.MCSolver(model.H, model.c_ops, options=options | {"method": x}) for x in ("adams", "vern7"))
    return (
        min(processor_time(lambda x=x: x.run(ket, times, count, e_ops=model.e_ops, seeds=1)) for x in solvers) / count
    )


def run(options):
    for name, circuit, ours, theirs in problems():
        how = {"method": "trajectories", "scheduler": "here", "points": POINTS}
        simulate(circuit, trajectories=2, **how)
        work = partial(simulate, circuit, trajectories=ours, **how)
        # In turn, so that a change in the machine's speed meets both alike.
        rounds = [(processor_time(work) / ours, mcsolve_time(circuit, theirs)) for _ in range(3)]
        own, other = np.min(rounds, axis=0)
        report(name, f"{own * 1e3:.3g} ms, and mcsolve {other * 1e3:.3g} ms", other / own, at_least=5)
    dim, bright = (processor_time(lambda n=n: trajectories_alone(bright_kerr(n), 500)) for n in (1e2, 1e6))
    report("a million photons over a hundred", f"{bright:.2f} s and {dim:.2f} s", bright / dim, at_most=2)
    latch = processor_time(lambda: simulate(load(EXAMPLES / "kerr-latch.pqec"), trajectories=100, scheduler="here"))
    report("100 trajectories of the latch by auto, in five minutes", f"{latch:.0f} s", latch / 300, at_most=1)
