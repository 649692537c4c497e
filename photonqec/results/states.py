"""The reduced state of some subsystems over a run."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.results.axes import time_axis
from photonqec.results.densities import LARGEST_MATRIX, Density, Gaussian
from photonqec.results.result import Result
from photonqec.results.state_views import bloch_vectors, pictures
from photonqec.results.views import Frames, View


@dataclass(kw_only=True, eq=False, repr=False)
class State(Result):
    """`at` is one of `times`, and by default the last. The state is the product of its `factors`."""

    times: np.ndarray
    levels: dict[str, tuple[str, ...]]  # of each subsystem, first slowest. A mode has none.
    factors: list[Density]
    method: str = ""
    detail: str = ""

    @property
    def subsystems(self) -> list[str]:
        return list(self.levels)

    def _moment(self, at: float | None) -> int:
        if at is None:
            return len(self.times) - 1
        moment = int(np.abs(self.times - at).argmin())
        if not abs(self.times[moment] - at) <= 1e-9 * self.times[1]:
            raise PhotonQECError(
                f"the state was not kept at t = {at:g}; the nearest time is {self.times[moment]:.12g}. "
                "Use one of its times, or run again with that t_end."
            )
        return moment

    def _alone(self, name: str) -> Density:
        return next(factor.of(name) for factor in self.factors if name in factor.names)

    def _dims(self, moment: int) -> list[int]:
        sizes = {name: size for x in self.factors for name, size in zip(x.names, x.dims(moment), strict=True)}
        return [sizes[name] for name in self.levels]

    def matrix(self, at: float | None = None) -> np.ndarray:
        """The density matrix, first subsystem slowest."""
        moment = self._moment(at)
        if (size := math.prod(self._dims(moment))) > LARGEST_MATRIX:
            raise PhotonQECError(
                f"the density matrix would have {size:,} rows, above the limit of {LARGEST_MATRIX:,}. "
                "Choose fewer parts, or use its pictures and moments."
            )
        names = [name for factor in self.factors for name in factor.names]
        whole = reduce(np.kron, (factor.matrix(moment) for factor in self.factors))
        order = [names.index(name) for name in self.levels]
        tensor = whole.reshape([size for factor in self.factors for size in factor.dims(moment)] * 2)
        return tensor.transpose([*order, *(j + len(order) for j in order)]).reshape(size, size).copy()

    def qobj(self, at: float | None = None) -> Any:
        import qutip

        return qutip.Qobj(self.matrix(at), dims=[self._dims(self._moment(at))] * 2)

    def wigner(self, q: Any, p: Any, at: float | None = None, of: str | None = None) -> np.ndarray:
        """W as [q, p], with a = (q + ip)/√2, of the first mode or of the one that `of` names."""
        modes = [name for name, levels in self.levels.items() if not levels]
        name = next((x for x in modes if of in (None, x, x.rpartition(".")[0])), None)
        if name is None:
            raise PhotonQECError(f"this state has no mode {quoted(of or 'at all')}. {suggestion(of or '', modes)}")
        return self._alone(name).wigner(self._moment(at), *(np.atleast_1d(np.asarray(x, float)) for x in (q, p)))

    def summary(self) -> dict[str, float]:
        """A few numbers about the state at the end."""
        values = {"purity": math.prod(factor.purity(-1) for factor in self.factors)}
        for name, levels in self.levels.items():
            alone = self._alone(name)
            if isinstance(alone, Gaussian):
                mean, V = alone.at(-1)
                values[f"n({name})"] = (mean @ mean + np.trace(V)) / 2
                values |= {f"{letter}({name})": mean[j] for j, letter in enumerate("qp")}
                values |= {f"var({letter}({name}))": V[j, j] + 0.5 for j, letter in enumerate("qp")}
            elif levels:
                values |= {f"{letter}({name})": x for letter, x in zip("XYZ", bloch_vectors(alone)[:, -1], strict=True)}
            else:
                populations = alone.populations(-1)
                values[f"n({name})"] = float(populations @ np.arange(len(populations)))
                values |= {f"P({name}, {n})": x for n, x in enumerate(populations[:4])}
        return values

    def table(self) -> Iterator[Sequence[object]]:
        """The elements at the end, or the moments of a state that is too bright for them."""
        try:
            density = self.matrix()
        except PhotonQECError:
            yield from (("name", "value"), *self.summary().items())
            return
        own = (
            levels or map(str, range(size)) for levels, size in zip(self.levels.values(), self._dims(-1), strict=True)
        )
        labels = [" ".join(names) for names in itertools.product(*own)]
        yield "row", "column", "re", "im"
        for j, k in zip(*np.nonzero(np.abs(density) > 1e-14), strict=True):
            yield labels[j], labels[k], density[j, k].real, density[j, k].imag

    def _arrays(self) -> dict[str, Any]:
        arrays: dict[str, Any] = {"t": self.times, "subsystems": np.array(self.subsystems)}
        try:
            return arrays | {"rho": self.matrix(), "dims": np.array(self._dims(-1))}
        except PhotonQECError:
            return arrays | super()._arrays()

    def views(self) -> dict[str, View]:
        axis = time_axis(self.circuit)
        return {
            kind + f" of {name}" * (len(self.levels) > 1): Frames(axis, self.times, frame)
            for name, levels in self.levels.items()
            for kind, frame in pictures(self._alone(name), levels).items()
        }
