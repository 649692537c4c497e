"""The general solvers: QuTiP's master equation and its jump trajectories."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from photonqec.errors import PhotonQECError
from photonqec.experiment.drives import time_pieces
from photonqec.experiment.matrices import density_matrix, top_level
from photonqec.experiment.problem import Problem, Solution
from photonqec.qutip_bridge.model import Piece, qutip, qutip_operator, to_qobj
from photonqec.system.parallel import run_tasks
from photonqec.system.progress import Progress, share_of

_MOST_STEPS = 2**31 - 1  # the largest that QuTiP takes, so that a stiff run is never cut short
_BATCH = 10  # trajectories to a task. It is fixed, so that sums do not depend on how many workers there are.


def _operators(problem: Problem, values: Mapping[str, complex], piece: Piece) -> tuple[Any, list[Any], list[Any]]:
    dimensions = problem.dimensions
    H, *others = (qutip_operator(x, dimensions, values, piece) for x in (problem.H, *problem.L))
    observables = [qutip_operator(x, dimensions, values) for x in problem.observables]
    observables += [to_qobj(top_level(site, dimensions), dimensions) for site in problem.watched_modes]
    return H, others, observables


def _gave_up(error: Exception) -> PhotonQECError:
    reason = "the equation is too stiff for it" if "nsteps" in str(error) else str(error).rstrip(".")
    return PhotonQECError(f"QuTiP's integrator gave up: {reason}. Use the method auto, or shorten t_end.")


def mesolve(problem: Problem, values: Mapping[str, complex], times: np.ndarray, progress: Progress) -> Solution:
    piece, edges = Piece(), time_pieces(problem.drives, values, times[-1])
    H, L, observables = _operators(problem, values, piece)
    options = {"atol": 1e-12, "rtol": 1e-10, "nsteps": _MOST_STEPS, "normalize_output": False}
    solver = qutip.MESolver(qutip.QobjEvo(H), L, options=options)
    evolving = [qutip.QobjEvo(observable) for observable in observables]
    results = []
    for index, initial in enumerate(problem.states):
        report = share_of(progress, index, len(problem.states))
        state = to_qobj(density_matrix(initial, problem.dimensions), problem.dimensions).to("dense")
        rows = [[observable.expect(0, state) for observable in evolving]]
        for start, stop in itertools.pairwise(edges):
            piece.edges = (start, stop)
            solver.options["max_step"] = (stop - start) / 2
            solver.start(state, start)
            wanted = times[(times > start) & (times <= stop)]
            try:
                for time in wanted:
                    state = solver.step(time) if time - start > 1e-13 * stop else state
                    rows.append([observable.expect(time, state) for observable in evolving])
                    report(time / times[-1])
                if stop not in wanted:  # QuTiP wants each step to be later than the last
                    state = solver.step(stop)
            except qutip.solver.integrator.IntegratorException as error:
                raise _gave_up(error) from None
        results.append(np.real(rows).T)
    return Solution(np.array(results), "mesolve", f"QuTiP's mesolve in dimension {problem.dimension:,}")


def trajectory_batch(task: tuple[Problem, Mapping[str, complex], np.ndarray, int, list[int]]) -> np.ndarray:
    """The observables of one trajectory for each seed, as [seed, observable, time]."""
    problem, values, times, index, seeds = task
    H, L, observables = _operators(problem, values, Piece())
    # The default search for a jump's time fails on stiff memories.
    options = {"nsteps": _MOST_STEPS, "norm_steps": 200, "norm_t_tol": 1e-10, "norm_tol": 1e-5, "progress_bar": ""}
    edges = time_pieces(problem.drives, values, times[-1])
    options |= {"max_step": np.diff(edges).min() / 2} if len(edges) > 2 else {}
    solver = qutip.MCSolver(H, L or [0 * qutip.qeye_like(H)], options=options | {"map": "serial"})
    density = density_matrix(problem.states[index], problem.dimensions).tocsc()
    chances = density.diagonal().real.clip(0)
    rows = []
    for seed in seeds:
        # The state is a multiple of a projector, so its columns, drawn by their weight, average to it.
        column = density[:, [np.random.default_rng([seed, 1]).choice(len(chances), p=chances / chances.sum())]]
        dims = list(problem.dimensions.values()) or [1]
        ket = qutip.Qobj(column.toarray(), dims=[dims, [1] * len(dims)]).unit()
        try:
            rows.append(np.real(solver.run(ket, times, 1, e_ops=observables, seeds=[seed]).expect))
        except (qutip.solver.integrator.IntegratorException, RuntimeError) as error:
            raise _gave_up(error) from None
    return np.array(rows)


def trajectories(
    problem: Problem,
    values: Mapping[str, complex],
    times: np.ndarray,
    progress: Progress,
    count: int,
    seed: int,
    scheduler: str | None,
) -> Solution:
    seeds = np.random.SeedSequence(seed).generate_state(count, np.uint64).tolist()
    batches = [seeds[j : j + _BATCH] for j in range(0, count, _BATCH)]
    tasks = [(problem, values, times, index, batch) for index in range(len(problem.states)) for batch in batches]
    sums = {}
    for number, runs in run_tasks(trajectory_batch, tasks, scheduler, progress):
        sums[number] = (runs.sum(axis=0), (runs**2).sum(axis=0))
    ordered = np.array([sums[number] for number in range(len(tasks))])
    mean, square = np.moveaxis(ordered.reshape(-1, len(batches), *ordered.shape[1:]).sum(axis=1), 1, 0) / count
    errors = np.sqrt((square - mean**2).clip(0)) / math.sqrt(count - 1)
    detail = f"{count:,} QuTiP trajectories in dimension {problem.dimension:,}, seed {seed}"
    return Solution(mean, "trajectories", detail, errors)
