"""The general solvers: QuTiP's master equation and its jump trajectories."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import qutip

from photonqec.errors import Doubt, PhotonQECError
from photonqec.experiment.drives import shortest_pulse
from photonqec.experiment.matrices import density_matrix, level_projector
from photonqec.experiment.problem import Solution, Task
from photonqec.qutip_bridge.model import CORE_OPTIONS, MOST_STEPS, Piece, qutip_operator, to_qobj
from photonqec.system.parallel import run_tasks
from photonqec.system.progress import Progress, share_of

_BATCH = 10  # trajectories to a task. It is fixed, so that sums do not depend on how many workers there are.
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


def trajectory_batch(job: tuple[Task, np.ndarray, int, list[int]]) -> np.ndarray:
    """The observables of one trajectory for each seed, as [seed, observable, time]."""
    task, stops, index, seeds = job
    problem, rows = task.problem, []
    # The default search for a jump's time fails on stiff memories, and its tolerances are in units of time.
    options = {
        "nsteps": MOST_STEPS,
        "norm_steps": 200,
        "norm_tol": 1e-5,
        "progress_bar": "",
        "map": "serial",
        "method": "adams",
    }
    options |= {"norm_t_tol": 1e-13 * task.end, "mc_corr_eps": 1e-10 / task.end}
    if problem.drives and math.isfinite(width := shortest_pulse(problem.H, problem.L, task.values, task.end)):
        options["max_step"] = width / 4
    density = density_matrix(problem.states[index], problem.dimensions).tocsc()
    chances = density.diagonal().real.clip(0)
    with _solving():
        H, L, observables = _operators(task, Piece())
        solver = qutip.MCSolver(H, L or [0 * qutip.qeye_like(H)], options=options)
        for seed in seeds:
            # The state is a multiple of a projector, so its columns, drawn by their weight, average to it.
            column = density[:, [np.random.default_rng([seed, 1]).choice(len(chances), p=chances / chances.sum())]]
            dims = list(problem.dimensions.values()) or [1]
            ket = qutip.Qobj(column.toarray(), dims=[dims, [1] * len(dims)]).unit()
            rows.append(np.real(solver.run(ket, stops, 1, e_ops=observables, seeds=[seed]).expect))
    return np.array(rows)


def trajectories(task: Task, progress: Progress) -> Solution:
    problem, count, seed = task.problem, task.options.trajectories, task.options.seed
    stops = _apart(task.times, task.watch_times) if problem.watched_modes else task.times
    seeds = np.random.SeedSequence(seed).generate_state(count, np.uint64).tolist()
    batches = [seeds[j : j + _BATCH] for j in range(0, count, _BATCH)]
    jobs = [(task, stops, index, batch) for index in range(len(problem.states)) for batch in batches]
    sums = {}
    for number, runs in run_tasks(trajectory_batch, jobs, task.options.scheduler, progress):
        sums[number] = (runs.sum(axis=0), (runs**2).sum(axis=0))
    ordered = np.array([sums[number] for number in range(len(jobs))])
    mean, square = np.moveaxis(ordered.reshape(-1, len(batches), *ordered.shape[1:]).sum(axis=1), 1, 0) / count
    errors, shown = np.sqrt((square - mean**2).clip(0)) / math.sqrt(count - 1), np.isin(stops, task.times)
    detail = f"{count:,} QuTiP trajectories in dimension {problem.dimension:,}, seed {seed}"
    means = _edge_means(task, mean, stops)
    return Solution(mean[:, :, shown], "trajectories", detail, errors[:, :, shown], edge_means=means, noise=1e-5)
