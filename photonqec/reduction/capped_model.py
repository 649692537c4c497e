"""A master equation on the states with few excitations, and what K = −iH − ½ΣL†L tells of its fast motion."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from photonqec.algebra.basis import Site, Word
from photonqec.experiment.setup import InitialState
from photonqec.reduction.excitations import CappedSpace, Terms

MOST_LASTING = 80

_ROUNDING = 1e-13
_RATE_STEP = 4.0  # between the rates at which transients are sampled
_LASTING = 1e-3  # a rate of decay, over an excitation's usual one
_BRIGHT = 2.0  # times an excitation's usual rate: light that dephases two levels faster keeps them apart


class KetResolvent:
    """(σ − K)⁻¹. Light runs one way through a network, so K is block triangular and its factors stay sparse."""

    def __init__(self, K: sparse.csr_array, rate: float) -> None:
        # SciPy numbers the components so that every entry leads to an earlier one.
        self._order = np.argsort(-csgraph.connected_components(abs(K), connection="strong")[1], kind="stable")
        matrix = sparse.csr_array(rate * sparse.eye_array(K.shape[0]) - K)[self._order][:, self._order]
        self._factors = sparse_linalg.splu(matrix.tocsc(), permc_spec="NATURAL")

    def __call__(self, kets: np.ndarray) -> np.ndarray:
        result = np.empty(kets.shape, complex)
        result[self._order] = self._factors.solve(kets[self._order])
        return result


def _only(matrix: sparse.coo_array, kept: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((matrix.data[kept], (matrix.row[kept], matrix.col[kept])), matrix.shape)


def _raised(word: Word) -> int:
    return sum(created - removed for site, (created, removed) in word if not site.levels)


class CappedModel:
    """The equation on those states of a capped space that the starts can reach. The first `slow` are unexcited.

    Bright light parts the states into `sectors`. `K` holds the motion within them, and `hops` stands for that between.
    """

    def __init__(
        self, space: CappedSpace, H: Terms, L: Sequence[Terms], states: Sequence[InitialState], duration: float
    ) -> None:
        hamiltonian, jumps = space.matrix(H), [space.matrix(x) for x in L]
        starts = [space.kets(state) for state in states]
        K = sum((x.conj().T @ x * -0.5 for x in jumps), -1j * hamiltonian)
        K = sparse.csr_array(K.multiply((abs(K) - _ROUNDING * abs(hamiltonian)) > 0))
        links = sum((abs(x) for x in jumps), abs(K) + abs(hamiltonian)).T
        seeds = np.flatnonzero(np.hstack(starts).any(axis=1))
        kept = np.flatnonzero(np.isfinite(csgraph.dijkstra(links, indices=seeds, unweighted=True, min_only=True)))
        space.keep(kept)
        self.space, self.duration, self.starts = space, duration, [x[kept] for x in starts]
        self.H, K, *self.L = (x[kept][:, kept] for x in (hamiltonian, K, *jumps))
        self.slow = int(np.count_nonzero(space.excitations == 0))
        self._span = 1 + max([1, *(_raised(word) for terms in (H, *L) for word in terms)])
        # The lasers' photons are counted in every state, which is no decay of any.
        diagonal = K.diagonal()[: self.slow]
        self.flux = float(-2 * diagonal.real.max())
        counted = self._steered(diagonal.real) + 1j * diagonal[diagonal.real.argmax()].imag
        K = sparse.csr_array(K - sparse.diags_array(counted))
        entries, counts = K.tocoo(), space.excitations
        self.speeds = abs(_only(entries, counts[entries.row] == counts[entries.col])).max(axis=0).toarray().ravel()
        self._single_speeds = self.speeds[counts == 1] if 1 in counts else np.zeros(1)
        self.usual_rate = max(1 / duration, float(np.median(self._single_speeds)))
        self.lasting_rate = _LASTING * self.usual_rate
        self.sectors = self._sectors(K)
        within = self.sectors[entries.row] == self.sectors[entries.col]
        self.K, self.hops = _only(entries, within), _only(entries, ~within) * np.sqrt(4 / max(self.flux, 1 / duration))

    def _steered(self, rates: np.ndarray) -> np.ndarray:
        """For each state, the largest rate of the slow states that share its levels of the parts in their limits."""
        space = self.space
        levels = (space.levels(site) for site, charges in space.charges.items() if not charges.any())
        labels = np.unique(np.column_stack([0 * space.excitations, *levels]), axis=0, return_inverse=True)[1].ravel()
        largest = np.full(labels.max() + 1, -np.inf)
        np.maximum.at(largest, labels[: self.slow], rates)
        return np.nan_to_num(largest, neginf=rates.max())[labels]

    def _sectors(self, K: sparse.csr_array) -> np.ndarray:
        """Levels of a site are alike unless they send different light out once the fastest motion has settled."""
        space, least = self.space, _BRIGHT * self.usual_rate
        sites = [site for site in space.charges if site.levels]
        if 2 * self.flux <= least or not sites:
            return np.zeros(len(space), int)
        photons = sum((space.levels(site) for site in space.charges if not site.levels), np.zeros(len(space)))
        probes = np.flatnonzero((photons == 0) & (space.excitations <= 1))
        few = np.count_nonzero(space.excitations <= 2)
        kets = KetResolvent(K[:few, :few], self.flux)((np.arange(few)[:, None] == probes).astype(complex))
        kets /= np.linalg.norm(kets, axis=0)
        light = np.array([(kets.conj() * (x[:few, :few] @ kets)).sum(axis=0) for x in self.L]).T
        place = {tuple(space.levels(site)[j] for site in sites): k for k, j in enumerate(probes)}
        entries, labels = K.tocoo(), []
        strong = np.abs(entries.data) > 4 * self.flux  # no light parts the levels that these join
        for j, site in enumerate(sites):
            alike = np.ones(2 * (len(site.levels),), bool)
            seen = np.zeros_like(alike)
            for (levels, k), other in itertools.product(place.items(), range(len(site.levels))):
                if (partner := place.get((*levels[:j], other, *levels[j + 1 :]))) is not None:
                    seen[levels[j], other] = True
                    alike[levels[j], other] &= np.linalg.norm(light[k] - light[partner]) ** 2 / 2 <= least
            alike &= seen
            alike[space.levels(site)[entries.row[strong]], space.levels(site)[entries.col[strong]]] = True
            labels.append(csgraph.connected_components(alike, directed=False)[1][space.levels(site)])
        return np.unique(np.column_stack(labels), axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def blocks(self) -> np.ndarray:
        """States that K trades back and forth are kept together: an empty mode may be a full level's only way out."""
        counts, entries = self.space.excitations, self.K.tocoo()
        return csgraph.connected_components(
            abs(_only(entries, counts[entries.row] == counts[entries.col])), connection="strong"
        )[1]

    def completed(self, kets: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Kets that are given on some states, with the amplitudes that follow them on all the others."""
        others = np.setdiff1d(np.arange(len(self.space)), states)
        whole = np.zeros((len(self.space), kets.shape[1]), complex)
        whole[states] = kets
        if len(others):
            rows = self.K[others]
            whole[others] = KetResolvent(rows[:, others], 1 / self.duration)(rows[:, states] @ kets)
        return whole

    @cached_property
    def dressed(self) -> np.ndarray:
        """Each unexcited state, with the light that it holds."""
        return self.completed(np.eye(self.slow), np.arange(self.slow))

    def outlasting(self, rate: float) -> np.ndarray:
        """The excited states below the cap that decay more slowly than this, as a Raman level with weak ports does."""
        counts, decays = self.space.excitations, np.zeros(self.blocks.max() + 1)
        np.maximum.at(decays, self.blocks, -self.K.diagonal().real)
        return np.flatnonzero((decays[self.blocks] < rate) & (counts > 0) & (counts < self.space.cap))

    @cached_property
    def lasting(self) -> np.ndarray:
        """Those that are dressed as the slow ones are: as many whole layers as fit."""
        counts, found = self.space.excitations, self.outlasting(self.lasting_rate)
        return found[counts[found] < counts[found[MOST_LASTING]]] if len(found) > MOST_LASTING else found

    def dressed_with_lasting(self) -> np.ndarray:
        if not len(self.lasting):
            return self.dressed
        states = np.append(np.arange(self.slow), self.lasting)
        return np.hstack([self.dressed, self.completed(np.eye(len(states))[:, self.slow :], states)])

    @property
    def evenly(self) -> np.ndarray:
        """A first guess at the run's mean state."""
        return self.dressed / np.sqrt(self.slow)

    def past_cap(self, kets: np.ndarray) -> float:
        """How often a run would pass the cap, if the visits to each layer went on falling as they do."""
        if self.space.is_whole:
            return 0
        visits, cap, total = self.visits(kets), self.space.cap, 0.0
        decays = -2 * self.duration * self.K.diagonal()[self.lasting].real.min(initial=0)
        # Lasting levels leave less room for light, but can spoil only the runs that reach them.
        for held in np.unique(self._lasting_held):
            own, span = self._lasting_held == held, self._span - (held > 0 and cap - held <= self._span)
            layers = np.bincount(self.space.excitations[own], visits[own], cap + 1)
            top, below = layers[-span:].sum(), layers[-2 * span : -span].sum()
            reached = np.linalg.norm(kets[own]) ** 2 * (1 + decays)
            total += min(top * top / below if below > top else top, reached if held else np.inf)
        return float(total)

    @cached_property
    def _lasting_held(self) -> np.ndarray:
        """How many of each state's excitations are lasting levels."""
        space, held = self.space, np.zeros(len(self.space), int)
        for site, charges in space.charges.items():
            held += (charges * np.isin(np.arange(len(charges)), space.levels(site)[self.lasting]))[space.levels(site)]
        return held

    def past_cutoff(self, kets: np.ndarray, mode: Site) -> float:
        """The same for the cutoff of one mode."""
        levels, cutoff, span = self.space.levels(mode), len(self.space.charges[mode]), self._span - 1
        populations = np.bincount(levels, (np.abs(kets) ** 2).sum(axis=1), cutoff)
        top, below = populations[-span:].sum(), populations[-2 * span : -span].sum()
        return float(self.visits(kets)[levels >= cutoff - span].sum() * (2 * top / below if below > top else 1))

    def visits(self, kets: np.ndarray) -> np.ndarray:
        """How often a run enters each state, if its mean ρ is kets·kets†."""
        raised = (np.abs(x @ kets) ** 2 for x in self.raising)
        return self.duration * sum((x.sum(axis=1) for x in raised), self.speeds * (np.abs(kets) ** 2).sum(axis=1))

    @cached_property
    def raising(self) -> list[sparse.csr_array]:
        """The parts of the jumps that add excitations, as a warm bath does."""
        counts = self.space.excitations
        parts = (_only(x, counts[x.row] > counts[x.col]) for x in (L.tocoo() for L in self.L))
        return [x for x in parts if x.nnz]

    def interior(self, states: np.ndarray) -> np.ndarray:
        """Which of these states lack little of the light that jumps bring from the others, or from past the cap."""
        rates = sum((abs(x[states]).power(2) for x in self.L), sparse.csr_array((len(states), len(self.space))))
        return (rates[:, states].sum(axis=1) >= 0.95 * rates.sum(axis=1)) & (
            self.space.is_whole | (self.space.excitations[states] < self.space.cap)
        )

    @property
    def excitation(self) -> float:
        """The most excitations that a dressed state holds on average."""
        populations = np.abs(self.dressed) ** 2
        return float((self.space.excitations @ populations / populations.sum(axis=0)).max())

    @cached_property
    def tiers(self) -> list[np.ndarray]:
        """The rates at which the run and single excitations move, in groups that lie far apart."""
        steps = np.log(np.maximum(self._single_speeds * self.duration, 1)) / np.log(_RATE_STEP)
        steps = np.unique([0, *np.floor(steps), *np.ceil(steps)])
        return np.split(_RATE_STEP**steps / self.duration, np.flatnonzero(np.diff(steps) > 2) + 1)
