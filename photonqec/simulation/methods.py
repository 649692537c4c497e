"""The table of solvers. `METHODS` in inputs/options.py describes them to users, without loading them."""

from photonqec.simulation import pruned_method, qutip_methods, reduced_methods
from photonqec.simulation.excitation_method import Excitations
from photonqec.simulation.method import Method
from photonqec.simulation.moments import Moments
from photonqec.simulation.trajectories import Trajectories

METHOD_TYPES: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Moments,
        reduced_methods.Exponential,
        reduced_methods.Taylor,
        reduced_methods.Krylov,
        reduced_methods.Ode,
        pruned_method.Pruned,
        Excitations,
        qutip_methods.Mesolve,
        Trajectories,
    )
}
