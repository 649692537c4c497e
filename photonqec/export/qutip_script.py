"""A readable QuTiP script that needs no photonqec."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from string import Template

import numpy as np

from photonqec.algebra.operator import Operator
from photonqec.circuit.document import Circuit
from photonqec.derivation.derive import derive
from photonqec.derivation.master_equation import in_fewest_symbols
from photonqec.experiment.drives import time_pieces, varies
from photonqec.experiment.readout import Readout, operator_columns
from photonqec.experiment.setup import Setup, end_time
from photonqec.export.python_code import PythonWriter
from photonqec.expressions.kets import ket_amplitudes
from photonqec.expressions.numeric import parameter_values, with_dependencies
from photonqec.expressions.parser import parse
from photonqec.inspection.equations import VALUES_NOTICE, equation_of
from photonqec.loading.circuits import RESOURCES
from photonqec.results import text_cell

_LARGEST_DENSITY_MATRIX = 1024
_SCRIPT_NAMES = (
    "H c_ops ignored REGISTER AMPLITUDES lift stored rho0 observables T_END EDGES TRAJECTORIES end times output row"
)


def qutip_script(circuit: Circuit) -> str:
    template = (RESOURCES / "qutip_script.txt").read_text(encoding="utf-8")
    script = _Script(
        circuit, set(_SCRIPT_NAMES.split()) | set(re.findall(r"^(?:def |import (?:numpy as )?)?(\w+)", template, re.M))
    )
    equation, experiment = "\n".join(script.equation()), "\n".join(script.experiment())
    sites = (
        f"    {str(site)!a}: {ascii(list(site.levels)) if site.levels else script.derivation.dimension(site)},\n"
        for site in script.derivation.start
    )
    return Template(template).substitute(
        parameters="\n".join(script.parameters()),
        subsystems="{\n" + "".join(sites) + "}",
        equation=equation,
        experiment=experiment,
    )


class _Script:
    def __init__(self, circuit: Circuit, reserved: set[str]) -> None:
        self.circuit, self.derivation = circuit, derive(circuit)
        self.values = parameter_values(circuit.parameters)
        self.writer = PythonWriter(reserved)
        self.master = equation_of(self.derivation, circuit.experiment)
        self.setup = Setup(self.derivation, circuit.experiment, self.values)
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
        factors = ["stored"]
        for site, ket in setup.state.kets.items():
            levels = np.flatnonzero(ket).tolist()
            level = (
                ("+" if ket[1].real > 0 else "-")
                if len(levels) > 1
                else site.levels[levels[0]]
                if site.levels
                else levels[0]
            )
            factors.append(f"P({str(site)!a}, {level!a})")
        yield f"rho0 = {' * '.join(factors)}" if self.derivation.start else "rho0 = identity / 2"
        readout = Readout(setup, operator_columns(setup, experiment.observables))
        yield "observables = {"
        for column in readout.columns:
            operator = readout.observables[column.pairs[0][1]]
            code = (
                "stored"
                if operator is setup.state.density
                else self.code(in_fewest_symbols(operator, self.derivation.translator), "    ")
            )
            yield f"    {text_cell(column.name)!a}: {code},"
        yield "}"
        end = end_time(experiment, self.values)
        yield f"T_END = {end!r}"
        drives = {m for x in (self.master.H, *(c.L for c in self.master.channels)) for _, m in x.terms if varies(m)}
        edges = time_pieces(drives, self.values, end)[1:].tolist() if drives else []
        yield "# The solver stops at these times, so that it skips no pulse. Export again if you move one."
        yield f"EDGES = {edges!r}"
        dimension = math.prod(map(self.derivation.dimension, self.derivation.start))
        yield "# 0 solves for the density matrix. Jump trajectories need far less memory, and have statistical errors."
        yield f"TRAJECTORIES = {0 if dimension <= _LARGEST_DENSITY_MATRIX else 100}"
