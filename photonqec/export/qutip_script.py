"""A readable QuTiP script that needs no photonqec."""

from __future__ import annotations

import inspect
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from string import Template
from types import ModuleType

import sympy as sp

from photonqec.algebra.basis import Site
from photonqec.algebra.operator import Operator
from photonqec.circuit.document import Circuit
from photonqec.derivation.derive import derive
from photonqec.derivation.master_equation import in_fewest_symbols
from photonqec.experiment import intervals
from photonqec.experiment.drives import drives_of, features
from photonqec.experiment.over_time import check_over_time, driven_radicands
from photonqec.experiment.problem import raising_reaches
from photonqec.experiment.readout import Readout, operator_columns
from photonqec.experiment.setup import Setup, end_time
from photonqec.experiment.starts import Start
from photonqec.export.python_code import PythonWriter
from photonqec.expressions import areas
from photonqec.expressions.kets import ket_amplitudes
from photonqec.expressions.numeric import parameter_values, with_dependencies
from photonqec.expressions.parser import parse
from photonqec.inspection.equations import VALUES_NOTICE, equation_of
from photonqec.loading.circuits import RESOURCES
from photonqec.results import text_cell
from photonqec.simulation.export_cutoffs import export_cutoffs

_LARGEST_DENSITY_MATRIX = 1024
_SCRIPT_NAMES = (
    "H c_ops ignored REGISTER AMPLITUDES lift stored rho0 observables T_END TRAJECTORIES EDGE_LEVELS SMOOTH JUMPS "
    "RATES PULSES area share means results values end times output row Any Callable Iterable scipy"
)
_NO_DRIVES = """def piece_edges(smooth, jumps, end):
    return [0, end]


def inside(time, start, stop):
    return time"""


def qutip_script(circuit: Circuit, dimensions: Mapping[Site, int] | None = None) -> str:
    template = (RESOURCES / "qutip_script.txt").read_text(encoding="utf-8")
    bounds, integrals = _source(intervals), _source(areas)
    defined = re.findall(
        r"^(?:def |class |import (?:numpy as )?)?(\w+)", "\n".join([template, bounds, integrals]), re.M
    )
    script = _Script(circuit, {*_SCRIPT_NAMES.split(), *defined}, dimensions or export_cutoffs(circuit)[0])
    equation, experiment = "\n".join(script.equation()), "\n".join([*script.experiment(), *script.watching()])
    sites = (
        f"    {str(site)!a}: {ascii(list(site.levels)) if site.levels else size},\n"
        for site, size in script.dimensions.items()
    )
    pieces = f"# Finding the pulses\n{bounds}" if script.drives else _NO_DRIVES
    if shapes := "\n".join(script.writer.area_definitions()):
        pieces += f"\n\n\n# The areas under the pulses of sources and catchers\n{integrals}\n\n\n{shapes}"
    return Template(template).substitute(
        parameters="\n".join(script.parameters()),
        subsystems="{\n" + "".join(sites) + "}",
        equation=equation,
        experiment=experiment,
        pieces=pieces,
    )


def _level(site: Site, start: Start) -> str:
    """As the script's `ket` takes it."""
    if start.amplitude is not None:
        return f"coherent({str(site)!a}, {complex(start.amplitude)!r})"
    amplitudes = {site.levels[j] if site.levels else j: x for j, x in enumerate(start.ket.tolist()) if abs(x) > 1e-15}
    return ascii(amplitudes if len(amplitudes) > 1 else next(iter(amplitudes)))


def _source(module: ModuleType) -> str:
    """All that follows its docstring and its imports."""
    return inspect.getsource(module).split("\n\n", 4)[4].strip()


class _Script:
    def __init__(self, circuit: Circuit, reserved: set[str], dimensions: Mapping[Site, int]) -> None:
        self.circuit, self.derivation, self.dimensions = circuit, derive(circuit), dimensions
        self.values = parameter_values(circuit.parameters)
        self.writer = PythonWriter(reserved)
        self.master = equation_of(self.derivation, circuit.experiment)
        self.setup = Setup(self.derivation, circuit.experiment, self.values)
        self.L = [channel.L for channel in self.master.channels]
        self.drives = drives_of((self.master.H, *self.L))
        self.used: set[str] = set()

    def code(self, operator: Operator, indent: str = "") -> str:
        self.used.update(symbol.name for symbol in operator.symbols)
        return self.writer.operator(operator, indent)

    def parameters(self) -> Iterator[str]:
        """Those that the script uses, so that none can be changed to no effect."""
        if self.derivation.translator.by_value:
            yield f"# {VALUES_NOTICE}"
        translator = self.derivation.translator
        nodes = {name: parse(self.circuit.parameters[name]) for name in translator.definitions}
        needed = with_dependencies(self.used - {"t"}, nodes)
        for name in sorted(needed - nodes.keys()):
            yield f"{self.writer.identifier(name)} = None  # it has no value in the circuit: give it one"
        for name in (name for name in nodes if name in needed):
            yield f"{self.writer.identifier(name)} = {self.writer.doprint(translator.scalar(nodes[name]))}"

    def equation(self) -> Iterator[str]:
        yield f"H = {self.code(self.master.H)}"
        yield "c_ops = ["
        for channel in self.master.channels:
            yield f"    # {channel.name!a}\n    {self.code(channel.L, '    ')},"
        yield "]"
        if self.master.set_apart:
            yield "# These only dephase levels whose coherences nothing below depends on."
            yield "# Add them to c_ops before you observe such a coherence."
            yield "ignored = ["
            yield from (f"    {self.code(x.L, '    ')},  # {x.name!a}" for x in self.master.set_apart)
            yield "]"

    def _stored(self) -> Iterator[str]:
        text, register = self.circuit.experiment.state, self.setup.register
        if not text:
            yield f"stored = {self.code(self.setup.state.density)}"
            return
        amplitudes = ket_amplitudes(text, len(register), self.values).round(15).tolist()
        levels = itertools.product((0, 1), repeat=len(register))
        yield f"REGISTER = {list(map(str, register))!a}"
        yield f"AMPLITUDES = { {index: x for index, x in zip(levels, amplitudes, strict=True) if x} }"
        yield "lift = sum(x * math.prod(map(sigma, REGISTER, js, [0] * len(js))) for js, x in AMPLITUDES.items())"
        yield "stored = lift * lift.dag()"

    def experiment(self) -> Iterator[str]:
        setup, experiment = self.setup, self.circuit.experiment
        yield "# The register's state at the start" if setup.register else "# The state at the start"
        yield from self._stored()
        factors = ["stored", *(f"P({str(site)!a}, {_level(site, x)})" for site, x in setup.state.starts.items())]
        yield f"rho0 = {' * '.join(factors)}" if self.derivation.start else "rho0 = identity / 2"
        readout = Readout(setup, operator_columns(setup, experiment.observables))
        yield "observables = {"
        for column in readout.columns:
            operators = (readout.observables[j] for _, j in column.pairs)
            code = ", ".join(
                "stored"
                if operator is setup.state.density
                else self.code(in_fewest_symbols(operator, self.derivation.translator), "    ")
                for operator in operators
            )
            code = code if column.variance_of is None else f"variance({code})"
            yield f"    {text_cell(column.name)!a}: {code},"
        yield "}"
        end = end_time(experiment, self.values)
        yield f"T_END = {end!r}"
        check_over_time(self.derivation, self.circuit.parameters, end)
        dimension = math.prod(self.dimensions.values())
        yield "# 0 solves for the density matrix. Jump trajectories need far less memory, and have statistical errors."
        yield f"TRAJECTORIES = {0 if dimension <= _LARGEST_DENSITY_MATRIX else 100}"

    def watching(self) -> Iterator[str]:
        smooth, jumps = features(self.drives, self.values)
        reaches = raising_reaches(self.master.H, self.L)
        yield "# From these top levels of each mode a term leads past the cutoff, so they should stay empty."
        yield f"EDGE_LEVELS = { {str(site): reach for site, reach in sorted(reaches.items()) if reach}!a}"
        yield "# The solver stops wherever one of these changes sharply, so that it skips no pulse."
        yield f"SMOOTH = {self._functions(smooth)}"
        yield f"JUMPS = {self._functions(jumps)}"
        yield "# These stand under roots, and must not turn negative."
        yield f"RATES = {self._functions(driven_radicands(self.derivation))}"
        yield "# The areas under the pulses that the run should hold whole."
        pulses = {name: area for name, model in self.derivation.models.items() for area in model.physical.pulses}
        self.used.update(symbol.name for area in pulses.values() for symbol in area.free_symbols)
        yield "PULSES = {" + ", ".join(f"{name!a}: {self.writer.area(x)}" for name, x in pulses.items()) + "}"

    def _functions(self, expressions: Iterable[sp.Expr]) -> str:
        expressions = list(expressions)
        self.used.update(symbol.name for expr in expressions for symbol in expr.free_symbols)
        lines = "".join(f"\n    lambda t: {self.writer.doprint(expr)}," for expr in expressions)
        return f"[{lines}\n]" if lines else "[]"
