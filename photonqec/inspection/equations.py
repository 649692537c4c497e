"""A derivation as lines to read. The terminal, LaTeX, Jupyter and the editor all show these same lines."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from photonqec.algebra.formula import LATEX, formula
from photonqec.algebra.named import abbreviated
from photonqec.algebra.notation import latex_symbol, latex_text, plain_text, scalar_latex, scalar_text
from photonqec.algebra.operator import ONE, ZERO, Operator
from photonqec.algebra.slh import SLH
from photonqec.algebra.translate import NETWORK_SCALE
from photonqec.circuit.document import Circuit, Experiment
from photonqec.components import PART_TYPES
from photonqec.derivation.amplitudes import amplitude_symbols
from photonqec.derivation.derivation import Derivation, channel_name
from photonqec.derivation.derive import derive
from photonqec.derivation.master_equation import Channel, MasterEquation, in_fewest_symbols, master_equation
from photonqec.derivation.observables import observable
from photonqec.derivation.parts import LimitStep, build_physical, name_sites, reduce_part
from photonqec.derivation.products import write
from photonqec.experiment.setup import register_sites
from photonqec.expressions.names import display_name
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Number
from photonqec.inputs.options import FIGURES, LIFETIMES
from photonqec.inspection.views import Chunk, Line

_LARGEST_MATRIX, _WIDEST_ENTRY = 6, 24
_DISSIPATOR = r"\big(L_j \rho L_j^{\dagger} - \frac{1}{2}\{L_j^{\dagger} L_j, \rho\}\big)"
VALUES_NOTICE = "In symbols the coefficients grow too long to read, so the parameters' values stand in for them."
_NOBODY: frozenset[str] = frozenset()


def _heading(text: str, parts: Iterable[str] = ()) -> Line:
    return Line("heading", plain_text(text), parts=frozenset(parts))


def _prose(text: str) -> Line:
    return Line("prose", plain_text(text))


def _equation(name: str, latex: str, operator: Operator, remark: str = "", parts: Iterable[str] = ()) -> Line:
    laid_out = formula(operator)
    chunks: list[Chunk] = [(f"{latex} =", frozenset(parts)), *laid_out.chunks(LATEX, (r"\big(", r"\big)"))]
    chunks += [(rf"\quad [{latex_text(remark)}]", _NOBODY)] if remark else []
    text = f"{name} = {laid_out.text()}" + (f"    [{plain_text(remark)}]" if remark else "")
    return Line("math", text, tuple(chunks), frozenset(parts))


def equation_of(derivation: Derivation, experiment: Experiment) -> MasterEquation:
    """The master equation for an experiment, in as few symbols as the parameters' definitions allow."""
    typed = [observable(derivation, text) for text in experiment.observables if text not in FIGURES | LIFETIMES]
    # With no experiment, anything may yet be asked of any site.
    read = register_sites(derivation, experiment) if experiment.register or typed else derivation.start
    equation = master_equation(derivation, read, typed)
    return _rewritten(equation, lambda x: in_fewest_symbols(x, derivation.translator))


def _rewritten(equation: MasterEquation, rewrite: Callable[[Operator], Operator]) -> MasterEquation:
    def each(channels: tuple[Channel, ...]) -> tuple[Channel, ...]:
        return tuple(replace(x, L=rewrite(x.L)) for x in channels)

    return replace(
        equation, H=rewrite(equation.H), channels=each(equation.channels), set_apart=each(equation.set_apart)
    )


def master_lines(circuit: Circuit) -> list[Line]:
    experiment = circuit.experiment
    derivation = derive(circuit)
    notice = [_prose(VALUES_NOTICE)] if derivation.translator.by_value and circuit.parameters else []
    return [*_master_lines(derivation, experiment.register, experiment.observables), *notice]


@lru_cache(maxsize=4)
def _master_lines(derivation: Derivation, register: tuple[str, ...], observables: tuple[str, ...]) -> tuple[Line, ...]:
    if not derivation.start:
        return tuple(_scattering_lines(derivation))
    equation = equation_of(derivation, Experiment(register=register, observables=observables))
    equation, definitions = _in_named_amplitudes(equation, derivation)
    count, chunks, text = len(equation.channels), [r"\dot{\rho} = -i[H, \rho]"], "dρ/dt = −i[H, ρ]"
    if count:
        chunks.append(rf"+ \sum_{{j=1}}^{{{count}}} {_DISSIPATOR}")
        text += " + Σ_j (L_j ρ L_j† − ½{L_j† L_j, ρ})"
    lines = [
        _heading("Master equation"),
        Line("math", text, tuple((x, _NOBODY) for x in chunks)),
        _equation("H", "H", equation.H),
    ]
    lines += [
        _equation(f"L{j}", f"L_{{{j}}}", x.L, x.name, derivation.network.parts_before(x.output))
        for j, x in enumerate(equation.channels, 1)
    ]
    if equation.dropped:
        lines.append(_prose(f"Constant or empty channels dropped: {len(equation.dropped)}."))
    lines += [_heading("Channels that cannot affect the experiment")] if equation.set_apart else []
    for reason in dict.fromkeys(channel.reason for channel in equation.set_apart):
        lines.append(_prose(reason))
        lines += [
            _equation("L", "L", x.L, x.name, derivation.network.parts_before(x.output))
            for x in equation.set_apart
            if x.reason == reason
        ]
    return (*lines, *definitions)


def _in_named_amplitudes(equation: MasterEquation, derivation: Derivation) -> tuple[MasterEquation, list[Line]]:
    """With r for (C − 1)/(C + 1) and the like, and the lines that say so."""
    operators = (equation.H, *(x.L for x in (*equation.channels, *equation.set_apart)))
    taken = {*derivation.translator.definitions, *(symbol.name for x in operators for symbol in x.symbols)}
    names = amplitude_symbols(derivation.models.values(), taken)
    if not names:
        return equation, []
    equation = _rewritten(equation, lambda x: abbreviated(x, names))
    used = equation.H.symbols.union(*(x.L.symbols for x in (*equation.channels, *equation.set_apart)))
    lines = []
    for amplitude, symbol in names.items():
        if symbol in used:
            chunks = ((f"{scalar_latex(symbol)} =", _NOBODY), (scalar_latex(amplitude.value), _NOBODY))
            lines.append(Line("math", plain_text(f"{scalar_text(symbol)} = {scalar_text(amplitude.value)}"), chunks))
    return equation, [_heading("Amplitudes of one photon"), *lines] if lines else []


def _scattering_lines(derivation: Derivation) -> Iterator[Line]:
    yield _heading("Scattering matrix")
    if not derivation.outputs:
        yield _prose("The circuit has no channels yet.")
        return
    inputs, outputs = (list(map(channel_name, ends)) for ends in (derivation.inputs, derivation.outputs))
    yield _prose(f"No part has an internal state. Rows: {', '.join(outputs)}. Columns: {', '.join(inputs)}.")
    yield from _matrix_lines("S", "S", derivation.triple, outputs, inputs)
    yield _heading("Output fields")
    for j, (end, field) in enumerate(zip(derivation.outputs, derivation.L, strict=True), 1):
        yield _equation(f"L{j}", f"L_{{{j}}}", field, channel_name(end), derivation.network.parts_before(end))


def _matrix_lines(name: str, latex: str, triple: SLH, outputs: list[str], inputs: list[str]) -> Iterator[Line]:
    """A small matrix whole, and a large one by its non-zero entries."""
    if 1 < len(triple) <= _LARGEST_MATRIX:
        entries = [[formula(entry) for entry in row] for row in triple.S]
        if all(sum(len(entry.text()) for entry in row) <= 3 * _WIDEST_ENTRY for row in entries):
            body = r" \\ ".join(" & ".join(entry.latex() for entry in row) for row in entries)
            text = ", ".join(f"[{', '.join(entry.text() for entry in row)}]" for row in entries)
            parts = frozenset(site.part for site in triple.sites)
            yield Line(
                "math",
                f"{name} = [{text}]",
                ((f"{latex} =", _NOBODY), (rf"\begin{{pmatrix}} {body} \end{{pmatrix}}", parts)),
            )
            return
    for j, row in enumerate(triple.rows):
        for k, entry in sorted(row.items()):
            yield _equation(
                f"{name}[{j + 1},{k + 1}]", f"({latex})_{{{j + 1},{k + 1}}}", entry, f"{inputs[k]} → {outputs[j]}"
            )


def product_lines(circuit: Circuit) -> list[Line]:
    subnetworks = derive(circuit).subnetworks
    lines, whole, whole_text, count = [], list[Chunk](), [], 0
    for subnetwork in subnetworks:
        pieces, texts = write(subnetwork.product, latex=True), [x for x, _ in write(subnetwork.product, latex=False)]
        if len(pieces) > 1 and len(subnetworks) > 1:
            count += 1
            parts = frozenset(block.name for block in subnetwork.blocks())
            lines.append(Line("math", f"G{count} = {' '.join(texts)}", ((f"G_{{{count}}} =", _NOBODY), *pieces)))
            pieces, texts = [(f"G_{{{count}}}", parts)], [f"G{count}"]
        whole += [((r"\boxplus " if whole else "") + pieces[0][0], pieces[0][1]), *pieces[1:]]
        whole_text.append(" ".join(texts))
    top = Line("math", f"G = {' ⊞ '.join(whole_text) or 'I(0)'}", (("G =", _NOBODY), *(whole or [("I_{0}", _NOBODY)])))
    legend = (
        "Light runs from right to left. A part's tag is the first input of its block, I passes channels unchanged, "
        "P lists the input that each output takes, and square brackets close an output on an input."
    )
    return [_heading("Product expression"), top, *lines, _prose(legend)]


def limit_lines(circuit: Circuit) -> list[Line]:
    return list(_limit_lines(derive(circuit)))


@lru_cache(maxsize=2)
def _limit_lines(derivation: Derivation) -> tuple[Line, ...]:
    alike: dict[int, list[LimitStep]] = {}
    for step in derivation.limits:
        alike.setdefault(id(step.after), []).append(step)
    lines: list[Line] = []
    for steps in alike.values():
        parts = [part for step in steps for part in step.parts]
        lines.append(_heading(f"{steps[0].title} of {', '.join(parts)}", parts))
        if derivation.models[parts[0]].limit is steps[0]:
            lines += _part_limit(derivation, parts[0])
        else:
            lines += _network_limit(steps[0])
    return tuple(lines or [_heading("Limits"), _prose("No part of this circuit takes a limit.")])


def _part_limit(derivation: Derivation, name: str) -> Iterator[Line]:
    """Plain numbers that are defaults, or that the limit removes, are shown by name, and the limit taken again."""
    part = derivation.flat.parts[name]
    gone = () if part.settings.get("keep_losses") else derivation.models[name].physical.scaling("small_volume")
    defaults = (
        x
        for x in PART_TYPES[part.type].settings
        if x.kind in ("real", "rate")
        and (value := part.settings[x.key]) != 0
        and (value == x.default or (x.key in gone and isinstance(parse(value), Number)))
    )
    taken = {*derivation.translator.definitions, *part.scope}
    part = replace(part, settings={**part.settings, **{x.key: x.key for x in defaults if x.key not in taken}})
    model = reduce_part(part, build_physical(part, derivation.translator))
    step = model.limit
    assert step is not None
    before, after = (
        name_sites(triple, name).map(lambda x: x.without(NETWORK_SCALE)) for triple in (step.before, step.after)
    )
    yield _prose("Before, with the scale k written in:")
    yield from _triple_lines(before, step.outputs, model.physical.inputs, "")
    yield _scaling_line(step)
    yield _prose(f"After, on P₀ = {_slow_states(step)}:")
    for block in model.blocks:
        if not block.passes_through:
            inputs, outputs = ([end.port for end in ends] for ends in (block.inputs, block.outputs))
            triple = replace(block.triple, H=ZERO)
            yield from _triple_lines(triple, outputs, inputs, r"\infty", len(inputs) > 1)
    yield _equation("H∞", r"H_{\infty}", after.H)


def _triple_lines(
    triple: SLH, outputs: Iterable[str], inputs: list[str], mark: str, name_ports: bool = False
) -> Iterator[Line]:
    names, text_mark, mark = list(outputs), "∞" if mark else "", f"_{{{mark}}}" if mark else ""
    if all(row.keys() == {j} for j, row in enumerate(triple.rows)):
        for j, row in enumerate(triple.rows):
            if row[j] != ONE:
                yield _equation(f"S{text_mark}", f"S{mark}", row[j], names[j])
    else:
        remark = f"{', '.join(inputs)} → {', '.join(names)}"
        for line in _matrix_lines(f"S{text_mark}", f"S{mark}", triple, names, inputs):
            chunk = (rf"\quad [{latex_text(remark)}]", _NOBODY)
            yield replace(line, text=f"{line.text}    [{remark}]", chunks=(*line.chunks, chunk)) if name_ports else line
    yield from (_equation(f"L{text_mark}", f"L{mark}", L, name) for L, name in zip(triple.L, names, strict=True) if L)
    if triple.H:
        yield _equation(f"H{text_mark}", f"H{mark}", triple.H)


def _scaling_line(step: LimitStep) -> Line:
    chunks, texts = [], []
    for name, power in step.scaling.items():
        symbol = latex_text(name) if " " in name else latex_symbol(name)
        exponent = (
            ("", "") if power == 1 else (f"^{{{scalar_latex(sp.S.One * power)}}}", f"^{scalar_text(sp.S.One * power)}")
        )
        chunks.append((rf"{symbol} \propto k{exponent[0]},\quad", _NOBODY))
        texts.append(f"{plain_text(name) if ' ' in name else display_name(name)} ∝ k{exponent[1]}")
    return Line("math", f"{', '.join(texts)}, k → ∞", (*chunks, (r"k \to \infty", _NOBODY)))


def _slow_states(step: LimitStep) -> str:
    descriptions = []
    for sites, kernel in step.space.slow_states():
        kets = []
        for ket in kernel:
            labels = {
                ", ".join(s.levels[n] if s.levels else str(n) for s, n in zip(sites, state, strict=True)): x
                for state, x in ket.items()
            }
            kets.append(
                " + ".join(("" if x == ONE else f"({formula(x).text()})") + f"|{label}⟩" for label, x in labels.items())
            )
        descriptions.append(f"span({', '.join(kets)})")
    return " ⊗ ".join(descriptions)


def _network_limit(step: LimitStep) -> Iterator[Line]:
    yield _prose("Before, for the composed Raman network with its lasers moved out:")
    yield from (_equation("L", "L", L, name) for L, name in zip(step.before.L, step.outputs, strict=True) if L)
    yield _equation("H", "H", step.before.H)
    yield _scaling_line(step)
    yield _prose(f"After, on P₀ = {_slow_states(step)}. The lasers are then put back:")
    yield from (
        _equation("L∞", r"L_{\infty}", L, name) for L, name in zip(step.after.L, step.outputs, strict=True) if L
    )
    yield _equation("H∞", r"H_{\infty}", step.after.H)


def as_text(lines: Iterable[Line]) -> str:
    return "\n".join(f"\n{line.text}" if line.kind == "heading" else f"  {line.text}" for line in lines).lstrip("\n")
