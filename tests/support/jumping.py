"""Circuits for the tests and the benchmark of single runs."""

import numpy as np

from photonqec.experiment.problem import Task
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs.options import RunOptions
from photonqec.simulation.simulator import OWN, simulator_for
from photonqec.system.progress import no_progress
from tests.support.circuits import build, laser, part


def atom(H, rate=1, **experiment):
    parts = {"A": part("custom", levels=["g", "e"], L=[f"sqrt({rate})*sigma(g, e)"], H=H)}
    return build(parts, experiment={"observables": ["P(A, e)"], **experiment})


def spin_chain(count):
    atoms = {f"A{j}": part("custom", levels=["g", "e"], L=["sigma(g, e)"], H=f"{j}/10*Z") for j in range(count)}
    wires = ["L.out>A0.in1", *(f"A{j}.out1>A{j + 1}.in1" for j in range(count - 1))]
    return build({"L": laser(1), **atoms}, wires, experiment={"observables": [f"P(A{count - 1}, e)"], "t_end": 5})


def bright_kerr(photons, **settings):
    """Its mean field takes the same course at any brightness."""
    parts = {"L": laser(0.6 * photons**0.5), "K": part("cavity", detuning=0.2, kerr=0.1 / photons, **settings)}
    return build(parts, "L.out>K.in1", experiment={"observables": ["n(K)"], "t_end": 6})


def trajectories_alone(circuit, count, points=4):
    """The solution of the first group, with no search for cutoffs round it."""
    values = parameter_values(circuit.parameters)
    search = simulator_for(circuit, (OWN,)).prepared(circuit.parameters, values).searches[0]
    solver, times = search.solver(search.first), np.linspace(0, float(circuit.experiment.t_end), points)
    options = RunOptions(method="trajectories", trajectories=count, scheduler="here")
    return solver.solve(Task(solver.problem, values, times, options), no_progress)
