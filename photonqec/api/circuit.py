"""A circuit and its studies, as the public API gives them."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from photonqec.api.model import Model, warn
from photonqec.circuit import document, pqec_reader, pqec_writer, values
from photonqec.codes import synthesis
from photonqec.derivation.derive import derive
from photonqec.errors import Problem
from photonqec.export.formats import PICTURES, ending_of, export_model
from photonqec.inputs.options import RunOptions
from photonqec.inspection import checks
from photonqec.loading import circuits
from photonqec.results import Budget, Curves, Figures, Result
from photonqec.studies import merit, sweep, tolerance
from photonqec.system.progress import Progress, no_progress

SomeResult = TypeVar("SomeResult", bound=Result)


def load(source: str | os.PathLike[str]) -> Circuit:
    """Open a `.pqec` or `.qhdl` file, or a bundled circuit such as "bit-flip"."""
    return Circuit(circuits.load(source))


def loads(text: str) -> Circuit:
    """Read a circuit from the text of a `.pqec` file."""
    return Circuit(pqec_reader.from_text(text))


def synthesize(stabilizers: str | Sequence[str], *, logical_x: str = "", logical_z: str = "") -> Circuit:
    """Wire a memory for a preset such as "steane", or for generators such as ["ZZI", "IZZ"]."""
    return Circuit(synthesis.synthesize(stabilizers, logical_x, logical_z))


def _warned(result: SomeResult) -> SomeResult:
    warn(result.warnings, 4)
    return result


def _run_options(options: dict[str, Any]) -> tuple[RunOptions, Progress]:
    progress, observe = options.pop("progress", None) or no_progress, options.pop("observe", ())
    return RunOptions(observe=(observe,) if isinstance(observe, str) else tuple(observe), **options), progress


def _written(value: complex | str) -> document.Value:
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        return value  # type: ignore[return-value]
    number = complex(value)
    return f"{number.real!r} + {number.imag!r}*i" if number.imag else number.real


class Circuit:
    """An immutable circuit, from `load`, `loads` or `synthesize`.

    Every run takes the keywords `t_end`, `points`, `observe`, `method`, `trajectories`, `seed`, `scheduler`
    and `progress`.
    """

    def __init__(self, circuit: document.Circuit) -> None:
        self._circuit = circuit

    @property
    def parameters(self) -> dict[str, document.Value]:
        return dict(self._circuit.parameters)

    def with_parameters(self, /, **parameters: complex | str) -> Circuit:
        return Circuit(values.with_parameters(self._circuit, {name: _written(x) for name, x in parameters.items()}))

    def with_cutoff(self, cutoff: int) -> Circuit:
        return Circuit(values.with_cutoff(self._circuit, cutoff))

    def dumps(self) -> str:
        """The text of its `.pqec` file."""
        return pqec_writer.to_text(self._circuit)

    def check(self) -> list[Problem]:
        return checks.check(self._circuit)

    def derive(self) -> Model:
        warn((doubt.message for doubt in derive(self._circuit).doubts), 3)
        return Model(self._circuit)

    def simulate(self, **options: Any) -> Curves:
        return _warned(merit.simulate(self._circuit, *_run_options(options)))

    def sweep(self, over: Mapping[str, Iterable[float]], **options: Any) -> Curves:
        """Curves for every combination of the values of one or two parameters."""
        return _warned(sweep.sweep(self._circuit, over, *_run_options(options)))

    def merit(self, **options: Any) -> Figures:
        """Every figure of merit at `t_end`, and the lifetimes."""
        return _warned(merit.figures_of_merit(self._circuit, *_run_options(options)))

    def tolerance(
        self, *, loss: float | None = None, phase: float | None = None, figure: str = "fidelity", **options: Any
    ) -> Budget:
        """The final `figure` with a loss (1e-3 by default) or a phase added to each wire in turn."""
        run, progress = _run_options(options)
        return _warned(tolerance.tolerance(self._circuit, run, loss, phase, figure, progress))

    def optimise(
        self, bounds: Mapping[str, tuple[float, float]], *, figure: str = "fidelity", **options: Any
    ) -> Figures:
        """The parameters within `bounds` that make the final `figure` largest."""
        from photonqec.studies.optimise import optimise

        run, progress = _run_options(options)
        return _warned(optimise(self._circuit, bounds, run, figure, progress))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the format that the ending names. What it cannot hold comes as a warning."""
        if ending_of(path) in PICTURES:
            from photonqec.pictures.export import export_picture

            export_picture(self._circuit, path)
        else:
            warn(export_model(self._circuit, path), 3)

    def __repr__(self) -> str:
        circuit = self._circuit
        return f"<Circuit {circuit.title!r}: {len(circuit.components)} parts, {len(circuit.wires)} wires>"

    def _repr_svg_(self) -> str:
        from photonqec.pictures.export import picture_bytes

        return picture_bytes(self._circuit, ".svg").decode()
