"""ρ = VrV†, where the few orthonormal kets V span what a weakly excited circuit visits.

With V†HV and V†LV, r obeys a master equation again. V starts from the unexcited states, each dressed by the light that
it holds while no photon is counted: Kψ = λψ, with K = −iH − ½ΣL†L. It then grows by where the jumps and K lead from
the states that r shows to be occupied. A dressed ket carries its coherent light at no cost, so V needs only the
disturbances, and stays far smaller than the space that its kets are written in.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from photonqec.reduction.capped_model import CappedModel, KetResolvent

_SAMPLES, _FLASHES = 24, 6  # random kets: for the run's populations, and for each state's shortest transients
_WIDEST = 10.0  # times an excitation's usual rate: a transient that is shorter still is a flash


def _overlaps(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left†·right, with no copy of the wider one."""
    return left.conj().T @ right if left.shape[1] <= right.shape[1] else (right.conj().T @ left).conj().T


def _orthonormal(kets: np.ndarray) -> np.ndarray:
    return kets @ np.linalg.inv(np.linalg.cholesky(_overlaps(kets, kets))).conj().T


class _Sparse:
    """An operator as a number, plus a matrix with the few rows that are not empty."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        diagonal = matrix.diagonal()
        self.constant = diagonal[0] if (diagonal == diagonal[0]).all() else 0
        rest = sparse.csr_array(matrix - self.constant * sparse.eye_array(len(diagonal)))
        rest.eliminate_zeros()
        rows = np.flatnonzero(np.diff(rest.indptr))
        self.rows = rows if 2 * len(rows) < len(diagonal) else slice(None)
        self.rest = rest[self.rows]

    def on(self, kets: np.ndarray, first: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The columns of its matrix from `first` on, and those rows of the columns before."""
        left, right = kets[self.rows], self.rest @ kets
        columns = _overlaps(left, right[:, first:]) + self.constant * np.eye(kets.shape[1])[:, first:]
        return columns, _overlaps(left[:, first:], right[:, :first])


class DressedBasis:
    """`kets` are written on the model's `states`, and start with the dressed slow and lasting ones.

    A tolerance is how often a run may enter something that is left out.
    """

    def __init__(self, model: CappedModel, tolerance: float, tick: Callable[[], None]) -> None:
        self.model, self._tick, self._rng = model, tick, np.random.default_rng(0)
        self.widest = _WIDEST * model.usual_rate
        self.sectors = np.append(model.sectors[: model.slow], model.sectors[model.lasting])
        self.flash_share = 0.0  # the chance of a flash during another transient, which no ket holds
        starts = np.hstack(model.starts)
        self.states = np.flatnonzero(model.space.excitations <= 2)
        dressed = model.dressed_with_lasting()
        self._dressed_count = dressed.shape[1]
        self._move(dressed, model.visits(dressed / np.sqrt(self._dressed_count)), tolerance)
        self._add(starts[self.states], 1e-20, starts.shape[1])

    def __len__(self) -> int:
        return self.kets.shape[1]

    @property
    def H(self) -> np.ndarray:
        return (self._matrices[0] + self._matrices[0].conj().T) / 2

    @property
    def L(self) -> np.ndarray:
        return self._matrices[1:]

    def projected(self, operator: sparse.csr_array) -> np.ndarray:
        return _Sparse(self._on_states(operator)).on(self.kets)[0]

    def starts(self) -> list[np.ndarray]:
        return [x @ x.conj().T for x in (_overlaps(self.kets, kets[self.states]) for kets in self.model.starts)]

    def sample(self, factor: np.ndarray) -> np.ndarray:
        """A few kets on all of the model's states, whose populations are about those of r = factor·factor†."""
        return self.model.completed(self.kets @ self._mixed(factor, _SAMPLES), self.states)

    def widen(self, visits: np.ndarray, tolerance: float) -> None:
        """Write the kets on more states, if the others are visited too often."""
        if visits.sum() - visits[self.states].sum() > tolerance:
            # A transient dies before the new states could follow it, so only the dressed kets are completed.
            kets, dressed = np.zeros((len(visits), len(self)), complex), self._dressed_count
            kets[self.states] = self.kets
            kets[:, :dressed] = self.model.completed(self.kets[:, :dressed], self.states)
            self._move(kets, visits, tolerance / 2)

    def _on_states(self, operator: sparse.csr_array) -> sparse.csr_array:
        return operator[self.states][:, self.states]

    def _move(self, kets: np.ndarray, visits: np.ndarray, tolerance: float) -> None:
        model, others = self.model, np.setdiff1d(np.arange(len(visits)), self.states)
        others = others[np.argsort(visits[others])]
        chosen = np.union1d(self.states, others[visits[others].cumsum() > tolerance])
        self.states = np.flatnonzero(np.isin(model.blocks, model.blocks[chosen]))
        self._operators = [_Sparse(self._on_states(x)) for x in (model.H, *model.L)]
        self._K, self._hops = self._on_states(model.K), self._on_states(model.hops)
        self._raising = [self._on_states(x) for x in model.raising]
        self._interior = model.interior(self.states)
        self._resolvents: dict[float, KetResolvent] = {}
        self.kets = np.zeros((len(self.states), 0), complex)
        self._matrices = np.zeros((len(self._operators), 0, 0), complex)
        self._append(_orthonormal(kets[self.states]))

    def _mixed(self, columns: np.ndarray, count: int) -> np.ndarray:
        return columns @ (self._rng.standard_normal((columns.shape[-1], count)) / np.sqrt(count))

    def _step(self, rate: float, kets: np.ndarray) -> np.ndarray:
        """An implicit step of K, of length 1/rate."""
        self._tick()
        if rate not in self._resolvents:
            self._resolvents[rate] = KetResolvent(self._K, rate)
        return rate * self._resolvents[rate](kets)

    def grow(self, factor: np.ndarray, tolerance: float, most: int) -> int:
        """Add up to `most` kets for each time scale, given the run's mean r = factor·factor†.

        Random sums of all that is entered show the main kets, at the cost of few.
        """
        model, count, before = self.model, most + most // 4 + 8, len(self)
        weighted, kets = factor * np.sqrt(model.duration), self.kets
        leaked, inside = np.zeros((len(kets), count), complex), np.zeros((before, count), complex)
        for jump, own in zip(self._operators[1:], self.L, strict=True):
            self._tick()
            sample = self._mixed(weighted, count)
            leaked[jump.rows] += jump.rest @ kets @ sample
            inside += own @ sample - np.diag(own)[:, None] * sample
        inside[: model.slow] = 0
        entered = self._outside(leaked) * self._interior[:, None] + kets @ inside
        for raising in self._raising:  # these need no light from above, so they count at the border too
            entered += self._outside(raising @ (kets @ self._mixed(weighted, count))) * ~self._interior[:, None]
        entered += self._mixed(np.hstack(model.starts)[self.states], count) / np.sqrt(len(model.starts))
        if self._hops.nnz:
            entered += self._hops @ (kets @ self._mixed(weighted, count))
        for rates, faster in zip(model.tiers, [*model.tiers[1:], None], strict=True):
            if rates[0] <= self.widest:
                sources = (
                    self._mixed(entered, count) + kets @ self._mixed(weighted * np.sqrt(x), count) for x in rates
                )
                self._add(self._transients(rates, sources, faster), tolerance, most)
        return len(self) - before

    def add_flashes(self, tolerance: float) -> None:
        """Add the transients that are far shorter than the usual ones, of each dressed state on its own.

        They may be frequent and yet tell nothing. One that mixed two states would stir them at every jump.
        """
        model, slow = self.model, self.model.slow
        for slower, rates, faster in zip(model.tiers, model.tiers[1:], [*model.tiers[2:], None], strict=False):
            if rates[0] <= self.widest:
                continue
            dressed = self.kets[:, :slow]
            entered = np.zeros((len(dressed), slow, _FLASHES), complex)
            for jump in self._operators[1:]:
                entered[jump.rows] += self._mixed((jump.rest @ dressed)[:, :, None], _FLASHES)
            entered = entered.reshape(len(dressed), -1) * np.sqrt(model.duration)
            entered = (entered - dressed @ _overlaps(dressed, entered)) * self._interior[:, None]
            entered -= self._step(np.sqrt(slower[-1] * rates[0]), entered)
            sources = (self._mixed(entered.reshape(-1, _FLASHES), _FLASHES).reshape(entered.shape) for _ in rates)
            found = self._transients(rates, sources, faster)
            chosen, entries = [], (np.abs(entered) ** 2).sum(axis=0).reshape(slow, -1).sum(axis=1)
            self.flash_share = max(self.flash_share, entries.max() / model.duration / (model.usual_rate + model.flux))
            for whole, new in zip(np.hsplit(found, slow), np.hsplit(self._outside(found), slow), strict=True):
                least = max(tolerance, min(1e-2, 10 * tolerance) * np.linalg.norm(whole) ** 2)
                weights, vectors = np.linalg.eigh(_overlaps(new, new))
                chosen.append(new @ (vectors[:, weights > least] / np.sqrt(weights[weights > least])))
            self._add(np.hstack(chosen), 1e-4, slow * _FLASHES)

    def _transients(self, rates: np.ndarray, sources: Iterable[np.ndarray], faster: np.ndarray | None) -> np.ndarray:
        found = np.sum([self._step(rate, source) for rate, source in zip(rates, sources, strict=True)], axis=0)
        # A ket that held a trace of something far faster would die with it.
        if faster is not None:
            between = np.sqrt(rates[-1] * faster[0])
            found = self._step(between, self._step(between, found))
        return found

    def _outside(self, kets: np.ndarray) -> np.ndarray:
        return kets - self.kets @ _overlaps(self.kets, kets)

    def _add(self, candidates: np.ndarray, tolerance: float, most: int) -> int:
        candidates, sectors = self._outside(candidates), self.model.sectors[self.states]
        pieces, labels = [], []
        for sector in range(sectors.max() + 1):
            self._tick()
            own = candidates[rows := sectors == sector]
            room = min(most, len(own) - int(np.count_nonzero(self.sectors == sector)))
            weights, vectors = np.linalg.eigh(_overlaps(own, own))
            chosen = np.flatnonzero(weights > max(tolerance, 1e-13 * weights.max(initial=0)))[::-1][:room]
            pieces.append(np.zeros((len(rows), len(chosen)), complex))
            pieces[-1][rows] = own @ (vectors[:, chosen] / np.sqrt(weights[chosen]))
            labels += [sector] * len(chosen)
        if labels:
            self._append(_orthonormal(self._outside(np.hstack(pieces))))
            self.sectors = np.append(self.sectors, labels)
        return len(labels)

    def _append(self, fresh: np.ndarray) -> None:
        old, self.kets = len(self), np.hstack([self.kets, fresh])
        self._matrices = np.pad(self._matrices, ((0, 0), (0, fresh.shape[1]), (0, fresh.shape[1])))
        for whole, own in zip(self._operators, self._matrices, strict=True):
            self._tick()
            own[:, old:], own[old:, :old] = whole.on(self.kets, old)
