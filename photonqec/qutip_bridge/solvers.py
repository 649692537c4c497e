"""The general solver: QuTiP's master equation."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import qutip

from photonqec.errors import Doubt, PhotonQECError
from photonqec.experiment.matrices import density_matrix, level_projector
from photonqec.experiment.problem import Solution, Task
from photonqec.qutip_bridge.model import CORE_OPTIONS, MOST_STEPS, Piece, qutip_operator, to_qobj
from photonqec.system.progress import Progress, share_of

_ERROR_PER_RADIAN = 1e-11


def _operators(task: Task, piece: Piece) -> tuple[Any, list[Any], list[Any]]:
    problem, dimensions = task.problem, task.problem.dimensions
    H, *others = (qutip_operator(x, dimensions, task.values, piece) for x in (problem.H, *problem.L))
    observables = [qutip_operator(x, dimensions, task.values) for x in problem.observables]
    edges = (level_projector(site, problem.edge_levels(site), dimensions) for site in problem.watched_modes)
    return H, others, [*observables, *(to_qobj(edge, dimensions) for edge in edges)]


@contextmanager
def _solving() -> Iterator[None]:
    try:
        with qutip.CoreOptions(**CORE_OPTIONS):
            yield
    except Exception as error:
        # scipy's integrators bury what a drive raises, Ctrl+C too, under errors of their own.
        cause: BaseException | None = error
        while cause and not isinstance(cause, KeyboardInterrupt | PhotonQECError):
            cause = cause.__cause__ or cause.__context__
        if cause:
            raise cause from None
        if not isinstance(error, qutip.solver.integrator.IntegratorException | RuntimeError):
            raise
        reason = "the equation is too stiff for it" if "nsteps" in str(error) else str(error).rstrip(".")
        raise PhotonQECError(f"QuTiP's integrator gave up: {reason}. Use the method auto, or shorten t_end.") from None


def _apart(times: np.ndarray, more: np.ndarray) -> np.ndarray:
    """`times`, and those of `more` that do not crowd them: QuTiP wants each step to be later than the last."""
    more = np.unique(more)
    nearest = times[np.rint(more / times[1]).astype(int).clip(0, len(times) - 1)]
    return np.union1d(times, more[np.abs(more - nearest) > 1e-12 * more])


def mesolve(task: Task, progress: Progress) -> Solution:
    problem, piece, times = task.problem, Piece(), task.times
    stops, results = _apart(times, task.watch_times), []
    with _solving():
        H, L, observables = _operators(task, piece)
        options = {"atol": 1e-12, "rtol": 1e-10, "nsteps": MOST_STEPS, "normalize_output": False}
        solver = qutip.MESolver(qutip.QobjEvo(H), L, options=options)
        evolving = [qutip.QobjEvo(observable) for observable in observables]
        for index, initial in enumerate(problem.states):
            report = share_of(progress, index, len(problem.states))
            state = to_qobj(density_matrix(initial, problem.dimensions), problem.dimensions).to("dense")
            rows = [[observable.expect(0, state) for observable in evolving]]
            for start, stop in itertools.pairwise(task.edges):
                piece.edges = (start, stop)
                solver.options["max_step"] = (stop - start) / 2
                solver.start(state, start)
                wanted = stops[(stops > start) & (stops <= stop)]
                for time in wanted:
                    state = solver.step(time) if time - start > 1e-14 * stop else state
                    rows.append([observable.expect(time, state) for observable in evolving])
                    report(time / task.end)
                if stop not in wanted:
                    state = solver.step(stop)
            results.append(np.real(rows).T)
    values, drift = (
        np.array(results),
        _ERROR_PER_RADIAN * task.integral(problem.norm(problem.H, task.values, task.samples)),
    )
    warning = Doubt(
        f"H turns so often in this run that mesolve's errors may add up to {drift:.0e}. Use the method auto.",
        size=drift,
    )
    return Solution(
        values[:, :, np.isin(stops, times)],
        "mesolve",
        f"QuTiP's mesolve in dimension {problem.dimension:,}",
        warnings=[warning] if drift > 1e-6 else [],
        edge_means=_edge_means(task, values, stops),
        noise=1e-8 + drift,
    )


def _edge_means(task: Task, values: np.ndarray, stops: np.ndarray) -> np.ndarray:
    return np.abs(np.trapezoid(values[:, len(task.problem.observables) :], stops)).max(axis=0) / task.end
