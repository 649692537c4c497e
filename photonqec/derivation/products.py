"""An expression in ◁, ⊞, permutations and feedback: how it is evaluated and how it is written."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from photonqec.algebra import slh
from photonqec.algebra.linear import SingularError
from photonqec.algebra.notation import latex_text, plain_text
from photonqec.algebra.operator import Operator
from photonqec.algebra.slh import SLH
from photonqec.circuit.flatten import FlatWire
from photonqec.derivation.parts import Block
from photonqec.errors import PhotonQECError


@dataclass(frozen=True)
class Permutation:
    """Output j carries input `sources[j]`."""

    sources: tuple[int, ...]

    @property
    def is_identity(self) -> bool:
        return all(j == source for j, source in enumerate(self.sources))


@dataclass(frozen=True)
class Concatenation:
    operands: tuple[Product, ...]


@dataclass(frozen=True)
class Series:
    """Light meets the last operand first."""

    operands: tuple[Product, ...]


@dataclass(frozen=True)
class Loop:
    """Output `x` closed on input `y`, counted after the earlier loops have been closed."""

    x: int
    y: int
    wires: tuple[FlatWire, ...]

    def singular(self) -> PhotonQECError:
        drawn = [wire.drawn for wire in self.wires]
        return PhotonQECError(
            f"the loop {', '.join(map(str, drawn))} is singular: some light goes round it unchanged for ever, "
            "so 1 − S has no inverse. Add a loss or a phase to one of its wires.",
            dict.fromkeys(end.component for wire in drawn for end in (wire.source, wire.target)),
            [wire.key for wire in self.wires],
        )


@dataclass(frozen=True)
class Feedback:
    inner: Product
    loops: tuple[Loop, ...]


Product = Block | Permutation | Concatenation | Series | Feedback


def width(product: Product) -> int:
    match product:
        case Block():
            return len(product.inputs)
        case Permutation():
            return len(product.sources)
        case Concatenation():
            return sum(map(width, product.operands))
        case Series():
            return width(product.operands[0])
    return width(product.inner) - len(product.loops)


def blocks_in(product: Product) -> Iterator[Block]:
    if isinstance(product, Block):
        yield product
    elif not isinstance(product, Permutation):
        for operand in (product.inner,) if isinstance(product, Feedback) else product.operands:
            yield from blocks_in(operand)


class Evaluation:
    """Evaluates products, and gathers the scalars that would make a loop singular by vanishing."""

    def __init__(self, triple_of: Callable[[Block], SLH]) -> None:
        self.triple_of = triple_of
        self.determinants: list[tuple[Operator, Loop]] = []

    def __call__(self, product: Product, inputs: set[int] | None) -> SLH:
        """The triple, with only the columns `inputs` of S if they are given."""
        match product:
            case Block() | Permutation():
                triple = self.triple_of(product) if isinstance(product, Block) else slh.permutation(product.sources)
                return triple if inputs is None else triple.with_inputs(inputs)
            case Series():
                *later, first = product.operands
                return slh.series(*(self(operand, None) for operand in later), self(first, inputs))
            case Concatenation():
                triples, offset = [], 0
                for operand in product.operands:
                    own = None if inputs is None else {k for k in range(width(operand)) if k + offset in inputs}
                    triples.append(self(operand, own))
                    offset += len(triples[-1])
                return slh.concatenate(*triples)
        return self._close(product, inputs)

    def _close(self, product: Feedback, inputs: set[int] | None) -> SLH:
        for loop in reversed(product.loops) if inputs is not None else ():
            inputs = {loop.y, *(k + (k >= loop.y) for k in inputs or ())}
        triple = self(product.inner, inputs)
        for loop in product.loops:
            try:
                triple, determinants = slh.feedback(triple, loop.x, loop.y)
            except SingularError:
                raise loop.singular() from None
            self.determinants += [(determinant, loop) for determinant in determinants]
        return triple


def write(product: Product, latex: bool) -> list[tuple[str, frozenset[str]]]:
    """The expression in pieces between which a line may break, each with the parts that it names."""
    match product:
        case Block():
            if not latex:
                return [
                    (plain_text(product.name) + (f":{product.tag}" if product.tag else ""), frozenset({product.name}))
                ]
            tag = f"_{{{latex_text(product.tag)}}}" if product.tag else ""
            return [(latex_text(product.name) + tag, frozenset({product.name}))]
        case Permutation() if product.is_identity:
            return [(rf"I_{{{width(product)}}}" if latex else f"I({width(product)})", frozenset())]
        case Permutation():
            numbers = [f"{source + 1}," for source in product.sources]
            rows = [" ".join(numbers[j : j + 8]) for j in range(0, len(numbers), 8)]
            rows[-1] = rows[-1].rstrip(",")
            return _wrapped("P(", [(row, frozenset()) for row in rows], ")")
        case Feedback():
            loops = [f"{loop.x + 1}" + (r"\to " if latex else "→") + f"{loop.y + 1}" for loop in product.loops]
            closing = f"]_{{{','.join(loops)}}}" if latex else f"]_({', '.join(loops)})"
            return _wrapped("[", write(product.inner, latex), closing)
    signs = {Series: ("◁ ", r"\triangleleft "), Concatenation: ("⊞ ", r"\boxplus ")}
    pieces = []
    for j, operand in enumerate(product.operands):
        inner = write(operand, latex)
        if isinstance(operand, Series | Concatenation):
            inner = _wrapped("(", inner, ")")
        pieces += _wrapped(signs[type(product)][latex] if j else "", inner, "")
    return pieces


def _wrapped(opening: str, pieces: list[tuple[str, frozenset[str]]], closing: str) -> list[tuple[str, frozenset[str]]]:
    pieces[0] = (opening + pieces[0][0], pieces[0][1])
    pieces[-1] = (pieces[-1][0] + closing, pieces[-1][1])
    return pieces
