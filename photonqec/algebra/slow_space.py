"""P₀, the projector on the kernel of Y, and Ỹ, the inverse of Y off that kernel."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import networkx as nx
import sympy as sp

from photonqec.algebra import linear
from photonqec.algebra.basis import Site, Word, word_product
from photonqec.algebra.evaluation import Step, generic_value
from photonqec.algebra.fast_states import FastStates, Ket, Value
from photonqec.algebra.operator import ONE, ZERO, Operator
from photonqec.algebra.subsystems import State, act, local, outer
from photonqec.algebra.translate import T
from photonqec.errors import PhotonQECError

MOST_PHOTONS = 6
_MOST_STATES = 60_000
_LARGEST_INVARIANT_SUBSPACE = 32


class LimitError(PhotonQECError):
    def __init__(self, reason: str, sites: Iterable[Site] = ()) -> None:
        super().__init__(f"no limit exists, because {reason}", sorted({site.part for site in sites} - {""}))


def _product(factors: Iterable[Operator]) -> Operator:
    return reduce(Operator.__mul__, factors, ONE)


def _add(ket: Ket, state: State, amplitude: Operator) -> None:
    if total := ket.pop(state, ZERO) + amplitude:
        ket[state] = total


def _overlap(bra: Ket, ket: Ket) -> Operator:
    return Operator.sum(bra[state].dag() * amplitude for state, amplitude in ket.items() if state in bra)


class Cluster:
    """Some sites that Y couples, with Y's share on them and an orthonormal basis of its kernel."""

    def __init__(self, sites: list[Site], generator: Operator, kernel: list[Ket] | None = None, depth: int = 0) -> None:
        self.sites, self.generator, self._depth = sites, generator, depth
        self._words = generator.by_word()
        self.kernel = self._find_kernel() if kernel is None else kernel
        self.determinants: list[Operator] = []
        self._inverses: dict[State, Ket] = {}

    def apply(self, words: dict[Word, Operator], ket: Ket) -> Ket:
        result: Ket = {}
        for (word, scalar), (state, amplitude) in itertools.product(words.items(), ket.items()):
            if action := act(word, self.sites, state):
                _add(result, action[0], scalar * action[1] * amplitude)
        return result

    def _photons(self, state: State) -> int:
        return sum(index for site, index in zip(self.sites, state, strict=True) if not site.levels)

    def _states(self, photons: int, start: int = 0) -> Iterator[State]:
        if start == len(self.sites):
            yield ()
            return
        levels = len(self.sites[start].levels)
        for index in range(levels or photons + 1):
            yield from ((index, *rest) for rest in self._states(photons - (0 if levels else index), start + 1))

    def _find_kernel(self) -> list[Ket]:
        """Search up to a photon number past Y's degree, and further while the top layer still holds any."""
        degree = max(sum(factor[1] for site, factor in word if not site.levels) for word in self._words)
        least = max(self._depth + 1 if self._depth else 0, degree + (degree > 1))
        for photons in range(least, max(least, degree + 1, MOST_PHOTONS) + 1):
            kernel = self._kernel_within(max(photons, 1))
            if not kernel and self._rests_among_many_photons():
                break
            if not kernel:
                raise LimitError(
                    "Y, the k² part of −iH − ½L†L, has no kernel. "
                    "Shift the scaled energies so that the slow states have zero energy and do not decay.",
                    self.sites,
                )
            if all(self._photons(state) < max(photons, 1) for ket in kernel for state in ket):
                return sorted(kernel, key=min)
        raise LimitError(
            "the kernel of Y holds any number of photons, as a coherent or cat state does, and P₀ must be finite on "
            "the scaled modes. Scale a decay or detuning of each such mode as k² too, or turn small_volume off.",
            self.sites,
        )

    def _rests_among_many_photons(self) -> bool:
        fast = FastStates(self.sites, self.generator, [], lambda monomial: complex(generic_value(monomial)))
        return not all(site.levels for site in self.sites) and fast.has_state_at_rest(self._states(1))

    def _kernel_within(self, photons: int) -> list[Ket]:
        states = list(itertools.islice(self._states(photons), _MOST_STATES + 1))
        if len(states) > _MOST_STATES:
            raise PhotonQECError(f"Y couples more than {_MOST_STATES:,} states. Split the part, or scale less of it.")
        columns = {state: self.apply(self._words, {state: ONE}) for state in states}
        graph = nx.Graph((("column", state), ("row", row)) for state, image in columns.items() for row in image)
        kernel = [{state: ONE} for state, image in columns.items() if not image]
        for block in nx.connected_components(graph):
            inputs, outputs = (sorted(state for side, state in block if side == wanted) for wanted in ("column", "row"))
            for vector in linear.kernel([[columns[state].get(row, ZERO) for state in inputs] for row in outputs]):
                kernel.append({state: x for state, x in zip(inputs, vector, strict=True) if not x.is_zero()})
        return kernel

    def _projected(self, ket: Ket) -> Ket:
        result: Ket = {}
        for slow in self.kernel:
            if overlap := _overlap(slow, ket):
                for state, amplitude in slow.items():
                    _add(result, state, amplitude * overlap)
        return result

    def _invert_around(self, start: State) -> None:
        """Invert Y + P₀ on the finite invariant subspace that holds `start`."""
        columns: dict[State, Ket] = {}
        pending = [start]
        while pending:
            state = pending.pop()
            if state not in columns:
                columns[state] = self.apply(self._words, {state: ONE})
                for row, amplitude in self._projected({state: ONE}).items():
                    _add(columns[state], row, amplitude)
                pending.extend(columns[state])
            if len(columns) > _LARGEST_INVARIANT_SUBSPACE:
                raise LimitError(
                    "Y has no small invariant subspace around the excited states, so Ỹ cannot be found. "
                    "Leave drives and pumps unscaled at order k².",
                    self.sites,
                )
        try:
            inverse, determinant = linear.invert_matrix([[columns[k].get(j, ZERO) for k in columns] for j in columns])
        except linear.SingularError:
            raise LimitError("Y is singular outside P₀. Change the scaled detunings.", self.sites) from None
        self.determinants.append(determinant)
        for k, state in enumerate(columns):
            self._inverses[state] = {row: inverse[j][k] for j, row in enumerate(columns) if inverse[j][k]}

    def pseudo_inverse(self, ket: Ket) -> Ket:
        """Ỹ|ket⟩"""
        fast, result = dict(ket), dict[State, Operator]()
        for state, amplitude in self._projected(ket).items():
            _add(fast, state, -amplitude)
        for state, amplitude in fast.items():
            if state not in self._inverses:
                self._invert_around(state)
            for row, entry in self._inverses[state].items():
                _add(result, row, entry * amplitude)
        return result

    def dyad(self, ket: Ket, slow: Ket) -> Operator:
        """An operator that acts on the kernel as |ket⟩⟨slow| does."""
        return Operator.sum(
            _product(map(self._local_dyad, range(len(self.sites)), row, column)) * (a * b.dag())
            for (row, a), (column, b) in itertools.product(ket.items(), slow.items())
        )

    def _local_dyad(self, position: int, row: int, column: int) -> Operator:
        site = self.sites[position]
        if site.levels:
            return outer(site, row, column)
        others = {state[position] for ket in self.kernel for state in ket} - {column}
        selector = _product((local(site, (1, 1)) - other) / (column - other) for other in others)
        return local(site, (row, column)) * selector / sp.sqrt(math.factorial(row) * math.factorial(column))


def _merged(clusters: list[Cluster]) -> Cluster:
    kernel = [
        {
            sum((state for state, _ in items), ()): _product(amplitude for _, amplitude in items)
            for items in itertools.product(*(ket.items() for ket in kets))
        }
        for kets in itertools.product(*(cluster.kernel for cluster in clusters))
    ]
    sites = [site for cluster in clusters for site in cluster.sites]
    return Cluster(sites, Operator.sum(cluster.generator for cluster in clusters), kernel)


def _level_name(site: Site, index: int) -> str:
    return site.levels[index] if site.levels else str(index)


class _Restriction:
    """A cluster's kernel as new sites: each old site with fewer levels if it factors so, else one new site."""

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        kernel, sites = cluster.kernel, cluster.sites
        states = [state for ket in kernel for state in ket]
        kept = [sorted({state[j] for state in states}) for j in range(len(sites))]
        self.replacement: dict[Site, Site | None] = dict.fromkeys(sites)
        if len(states) == len(kernel) == math.prod(map(len, kept)):
            staying = [j for j in range(len(sites)) if len(kept[j]) > 1]
            self.sites = [sites[j]._replace(levels=tuple(_level_name(sites[j], n) for n in kept[j])) for j in staying]
            self.indices = [tuple(kept[j].index(state[j]) for j in staying) for state in states]
            self.replacement.update(zip((sites[j] for j in staying), self.sites, strict=True))
        else:
            names = tuple(f"d{j}" for j in range(len(kernel)))
            self.sites = [sites[0]._replace(levels=names)] if len(kernel) > 1 else []
            self.indices = [(j,)[: len(self.sites)] for j in range(len(kernel))]
            self.replacement.update(zip(sites, self.sites, strict=False))
        self._known: dict[Word, Operator] = {}

    def __call__(self, word: Word) -> Operator:
        if word not in self._known:
            kernel = self.cluster.kernel
            images = [self.cluster.apply({word: ONE}, ket) for ket in kernel]
            self._known[word] = Operator.sum(
                _product(map(outer, self.sites, self.indices[j], self.indices[k])) * element
                for k, image in enumerate(images)
                if image
                for j, bra in enumerate(kernel)
                if (element := _overlap(bra, image))
            )
        return self._known[word]


@dataclass(frozen=True, eq=False)
class Push:
    """A term that leads out of P₀, by the amplitude Ỹ·operator. With an `input`, that is for unit flux there."""

    cause: str
    operator: Operator
    beside: Operator | None = None  # the amplitude counts as a share of this one's
    input: int | None = None


class SlowSpace:
    """The kernel of Y, as the product of the kernels of the groups of sites that Y couples.

    Levels at +Δ and −Δ in different groups sum to zero energy too. They are left out unless the slow states reach
    them. Then `depth` puts all sites in one group, whose kernel is searched up to that many photons.
    """

    def __init__(self, generator: Operator, depth: int | None = None) -> None:
        self.pushes: list[Push] = []  # filled in by the limit
        words = [word for word, _ in generator.terms]
        graph: nx.Graph = nx.Graph()
        for word in words:
            nx.add_path(graph, [site for site, _ in word])
        # A constant is part of a projector such as (1 − Z)/2, so it joins the sites that may own it.
        owners = [site for word in words for site, factor in word if site.levels and max(factor) < 2] or list(graph)
        if not all(words):
            if not owners:
                raise LimitError("Y is a non-zero constant. Remove the constant that scales as k².")
            nx.add_path(graph, owners)
        if depth is not None:
            nx.add_path(graph, list(graph))
        self._restrictions: dict[Site, _Restriction] = {}
        self.clusters = []
        groups = sorted(map(sorted, nx.connected_components(graph)))
        group_of = {site: j for j, sites in enumerate(groups) for site in sites}
        shares: list[list[Operator]] = [[] for _ in groups]
        for word, scalar in generator.by_word().items():
            shares[group_of[min(word)[0] if word else owners[0]]].append(Operator.word(word) * scalar)
        for sites, share in zip(groups, shares, strict=True):
            self.clusters.append(Cluster(sites, Operator.sum(share), depth=depth or 0))
            self._restrictions.update(dict.fromkeys(sites, _Restriction(self.clusters[-1])))
        self._merges: dict[tuple[Site, ...], Cluster] = {}

    def replacement(self, site: Site) -> Site | None:
        """What a site becomes in the limit: None if it is eliminated."""
        return self._restrictions[site].replacement[site] if site in self._restrictions else site

    def _restricted_word(self, word: Word) -> Operator:
        pieces: dict[_Restriction, set[tuple[Site, tuple[int, int]]]] = {}
        for item in word:
            pieces.setdefault(self._restrictions[item[0]], set()).add(item)
        return _product(restriction(frozenset(items)) for restriction, items in pieces.items())

    def restrict(self, operator: Operator) -> Operator:
        """P₀ operator P₀, on the sites that remain."""
        groups = operator.by_factors_on(self._restrictions)
        if not any(groups):
            return operator
        return Operator.sum(self._restricted_word(word) * rest for word, rest in groups.items())

    def restrict_product(self, left: Operator, right: Operator) -> Operator:
        """P₀ left right P₀"""
        if not left:
            return left
        terms = []
        right_groups = right.by_factors_on(self._restrictions)
        # Words on different clusters restrict one by one, so a word that vanishes alone needs a partner on its own.
        surviving = [word for word in right_groups if self._restricted_word(word)]
        touching: dict[_Restriction, list[Word]] = {}
        for word in right_groups:
            for site, _ in word:
                touching.setdefault(self._restrictions[site], []).append(word)
        for first, left_rest in left.by_factors_on(self._restrictions).items():
            partners = [word for site, _ in first for word in touching.get(self._restrictions[site], ())]
            for second in dict.fromkeys(partners + (surviving if self._restricted_word(first) else [])):
                fast = Operator.sum(
                    slow * Operator.word(frozenset(), number)
                    for word, number in word_product(first, second)
                    if (slow := self._restricted_word(word))
                )
                if fast:
                    terms.append(fast * (left_rest * right_groups[second]))
        return Operator.sum(terms)

    def keeps(self, operator: Operator) -> bool:
        """Whether the operator commutes with P₀."""
        if not any(site in self._restrictions for site in operator.sites):
            return True
        adjoint = operator.dag()
        inside, inside_adjoint = self.restrict(operator), self.restrict(adjoint)
        return (
            self.restrict_product(adjoint, operator) == inside_adjoint * inside
            and self.restrict_product(operator, adjoint) == inside * inside_adjoint
        )

    def pseudo_inverse(self, operator: Operator) -> Operator:
        """An operator that equals Ỹ·operator on P₀."""
        terms = []
        for word, rest in operator.by_factors_on(self._restrictions).items():
            if not word:
                continue
            clusters = sorted({self._restrictions[site].cluster for site, _ in word}, key=lambda cluster: cluster.sites)
            key = tuple(cluster.sites[0] for cluster in clusters)
            if key not in self._merges:
                self._merges[key] = _merged(clusters)
            merged = self._merges[key]
            for slow in merged.kernel:
                terms.append(merged.dyad(merged.pseudo_inverse(merged.apply({word: ONE}, slow)), slow) * rest)
        return Operator.sum(terms)

    def determinants(self) -> list[Operator]:
        """Of each block of Y that has been inverted. The limit fails for values at which one vanishes."""
        return [x for cluster in self._merges.values() for x in cluster.determinants if x.symbols]

    def slow_states(self) -> list[tuple[list[Site], list[Ket]]]:
        return [(cluster.sites, cluster.kernel) for cluster in self.clusters]

    def fast_states(self, value: Value) -> FastStates:
        whole = _merged(self.clusters)
        return FastStates(whole.sites, whole.generator, whole.kernel, value)

    def motion(self) -> Operator:
        """Σ |∂j/∂t⟩⟨j| over the slow states j, if they change with time."""
        terms = []
        for cluster in self.clusters:
            for ket in cluster.kernel:
                moving = {state: x.as_sympy() for state, x in ket.items() if T in x.symbols}
                if any(x.has(Step, sp.Abs) for x in moving.values()):
                    raise LimitError(
                        "the kernel of Y jumps in time, and the slow states cannot follow. "
                        "Make the scaled drive smooth, or turn small_volume off.",
                        cluster.sites,
                    )
                terms.append(cluster.dyad({state: Operator.of(x.diff(T)) for state, x in moving.items()}, ket))
        return Operator.sum(terms)


def state_text(sites: Iterable[Site], state: State) -> str:
    names = (site.levels[n] if site.levels else f"{n} in {site.name}" for site, n in zip(sites, state, strict=True))
    return f"|{', '.join(names)}⟩"
