"""A circuit and its studies, as the public API gives them."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from photonqec.api.model import Model, warn
from photonqec.circuit import document, pqec_reader, pqec_writer, values
from photonqec.codes import synthesis
from photonqec.errors import Problem
from photonqec.experiment.doubts import circuit_doubts
from photonqec.export.formats import PICTURES, ending_of, export_model
from photonqec.inspection import checks
from photonqec.loading import circuits
from photonqec.results import BreakEven, Budget, Curves, Figures, Response, Shapes, Shares, Spectrum, State, Steady
from photonqec.studies.approach import APPROACH
from photonqec.studies.breakeven import BREAKEVEN
from photonqec.studies.budget import BUDGET
from photonqec.studies.merit import MERIT, SIMULATE
from photonqec.studies.optimise import OPTIMISE
from photonqec.studies.record import RECORD
from photonqec.studies.saved import saved_study, study_problems
from photonqec.studies.shapes import SHAPES
from photonqec.studies.spec import Found, Study
from photonqec.studies.spectra import CORRELATE, RESPONSE, SPECTRUM
from photonqec.studies.state import STATE
from photonqec.studies.steady import STEADY
from photonqec.studies.sweep import SWEEP
from photonqec.studies.tolerance import TOLERANCE
from photonqec.system.progress import Progress, no_progress


def load(source: str | os.PathLike[str]) -> Circuit:
    """Open a `.pqec` or `.qhdl` file, or a bundled circuit such as "bit-flip"."""
    return Circuit(circuits.load(source))


def loads(text: str) -> Circuit:
    """Read a circuit from the text of a `.pqec` file."""
    return Circuit(pqec_reader.from_text(text))


def synthesize(stabilizers: str | Sequence[str], *, logical_x: str = "", logical_z: str = "") -> Circuit:
    """Wire a memory for a preset such as "steane", or for generators such as ["ZZI", "IZZ"]."""
    return Circuit(synthesis.synthesize(stabilizers, logical_x, logical_z))


def _written(value: complex | str) -> document.Value:
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        return value  # type: ignore[return-value]
    number = complex(value)
    return f"{number.real!r} + {number.imag!r}*i" if number.imag else number.real


class Circuit:
    """An immutable circuit, from `load`, `loads` or `synthesize`.

    Its studies share their run options. They give `points` even times from 0 to `t_end`, with the further columns of
    `observe`. `method` forces a solver, and `trajectories` and `seed` serve that of its name. `scheduler` is the
    address of a Dask cluster. `progress` is told the fraction done, and may raise `CancelledError`.
    """

    def __init__(self, circuit: document.Circuit) -> None:
        self._circuit = circuit

    @property
    def parameters(self) -> dict[str, document.Value]:
        return dict(self._circuit.parameters)

    @property
    def notes(self) -> list[str]:
        """The texts on its main sheet. A synthesized memory's last says on which hops lost light stays dangerous."""
        return [note.text for note in self._circuit.notes]

    def with_parameters(self, /, **parameters: complex | str) -> Circuit:
        return Circuit(values.with_parameters(self._circuit, {name: _written(x) for name, x in parameters.items()}))

    def with_cutoff(self, cutoff: int) -> Circuit:
        return Circuit(values.with_cutoff(self._circuit, cutoff))

    def dumps(self) -> str:
        """The text of its `.pqec` file."""
        return pqec_writer.to_text(self._circuit)

    def check(self) -> list[Problem]:
        return [*checks.check(self._circuit), *study_problems(self._circuit)]

    def derive(self) -> Model:
        warn((doubt.message for doubt in circuit_doubts(self._circuit)), 3)
        return Model(self._circuit)

    def _run(self, study: Study[Found], given: Mapping[str, Any]) -> Found:
        """`given` is the `locals()` of a method, whose keywords are the study's inputs and run options."""
        written = {entry.key: given.get(entry.key) for entry in study.all_inputs}
        result = study.run(self._circuit, written, given["progress"] or no_progress)
        warn(result.warnings, 4)
        return result

    def simulate(
        self,
        *,
        t_end: float | str | None = None,
        points: int = 201,
        observe: str | Iterable[str] = (),
        method: str = "auto",
        trajectories: int = 200,
        seed: int = 0,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Curves:
        """The fidelity and other curves against time."""
        return self._run(SIMULATE, locals())

    def sweep(
        self,
        over: Mapping[str, Iterable[float] | str],
        *,
        t_end: float | str | None = None,
        points: int = 201,
        observe: str | Iterable[str] = (),
        method: str = "auto",
        trajectories: int = 200,
        seed: int = 0,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Curves:
        """Curves for every combination of the values of one or two parameters."""
        return self._run(SWEEP, locals())

    def merit(
        self,
        *,
        t_end: float | str | None = None,
        points: int = 201,
        observe: str | Iterable[str] = (),
        method: str = "auto",
        trajectories: int = 200,
        seed: int = 0,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Figures:
        """Every figure of merit at `t_end`, and the lifetimes."""
        return self._run(MERIT, locals())

    def tolerance(
        self,
        *,
        loss: float | str | None = None,
        phase: float | str | None = None,
        figure: str = "fidelity",
        t_end: float | str | None = None,
        points: int = 201,
        observe: str | Iterable[str] = (),
        method: str = "auto",
        trajectories: int = 200,
        seed: int = 0,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Budget:
        """The final `figure` with a loss (1e-3 by default) or a phase added to each wire in turn."""
        return self._run(TOLERANCE, locals())

    def optimise(
        self,
        bounds: Mapping[str, tuple[float, float] | str],
        *,
        figure: str = "fidelity",
        t_end: float | str | None = None,
        points: int = 201,
        observe: str | Iterable[str] = (),
        method: str = "auto",
        trajectories: int = 200,
        seed: int = 0,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Figures:
        """The parameters within `bounds` that make the final `figure` largest."""
        return self._run(OPTIMISE, locals())

    def approach(
        self,
        *,
        figure: str | None = None,
        scales: Iterable[float] | str = (1, 2, 4),
        t_end: float | str | None = None,
        points: int = 201,
        method: str = "auto",
        trajectories: int = 200,
        seed: int = 0,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Curves:
        """The first curve, or `figure`, in the limit and with the parts whose limit is off scaled by each k."""
        return self._run(APPROACH, locals())

    def state(
        self,
        parts: str | Iterable[str] = (),
        *,
        t_end: float | str | None = None,
        points: int = 201,
        method: str = "auto",
        trajectories: int = 200,
        seed: int = 0,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> State:
        """The reduced density matrix of `parts` at each time."""
        return self._run(STATE, locals())

    def shapes(
        self,
        port: str,
        *,
        count: int = 3,
        t_end: float | str | None = None,
        points: int = 201,
        progress: Progress | None = None,
    ) -> Shapes:
        """The pulse shapes that hold most of the light at `port`."""
        return self._run(SHAPES, locals())

    def steady(
        self,
        over: Mapping[str, Iterable[float] | str] | None = None,
        *,
        observe: str | Iterable[str] = (),
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Steady:
        """The columns of `simulate` in the limit of long times, also for the values of one or two parameters."""
        return self._run(STEADY, locals())

    def response(
        self, source: str, target: str, omega: Iterable[float] | str | None = None, *, progress: Progress | None = None
    ) -> Response:
        """r(ω): a weak probe ε exp(−iωt) into the port `source` adds rε exp(−iωt) to the field at `target`."""
        return self._run(RESPONSE, locals())

    def spectrum(
        self,
        port: str,
        omega: Iterable[float] | str | None = None,
        *,
        quadrature: float | str | None = None,
        db: bool = False,
        progress: Progress | None = None,
    ) -> Spectrum:
        """The emission spectrum at a port, or the noise of the quadrature of that phase, with vacuum at 1."""
        return self._run(SPECTRUM, locals())

    def correlate(
        self,
        port: str,
        second: str | None = None,
        *,
        t_end: float | str | None = None,
        points: int | None = None,
        progress: Progress | None = None,
    ) -> Curves:
        """g²(τ) in the steady state, for a photon at `port` and a later one there or at `second`."""
        return self._run(CORRELATE, locals())

    def breakeven(
        self,
        over: Mapping[str, tuple[float, float] | str],
        *,
        tune: Mapping[str, tuple[float, float] | str] | None = None,
        gain: float | str = 1,
        t_end: float | str | None = None,
        method: str = "auto",
        trajectories: int = 200,
        seed: int = 0,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> BreakEven:
        """The value of one parameter, or of `wire_loss`, at which the memory just outlives a bare qubit."""
        return self._run(BREAKEVEN, locals())

    def budget(
        self,
        *,
        by: str = "source",
        t_end: float | str | None = None,
        method: str = "auto",
        trajectories: int = 200,
        seed: int = 0,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Shares:
        """The share in 1/lifetime of each source of error, or `by` "kind" of each kind of source."""
        return self._run(BUDGET, locals())

    def record(
        self,
        *,
        t_end: float | str | None = None,
        points: int = 201,
        observe: str | Iterable[str] = (),
        seed: int = 0,
        progress: Progress | None = None,
    ) -> Curves:
        """One run as the detectors see it: the curves given their record, and then a column for each."""
        return self._run(RECORD, locals())

    @property
    def studies(self) -> dict[str, str]:
        """The type of each saved study, by its name."""
        return {name: saved.type for name, saved in self._circuit.studies.items()}

    def study(self, name: str, *, scheduler: str | None = None, progress: Progress | None = None) -> Any:
        """Run a saved study. It returns what the method of its type does."""
        study, saved = saved_study(self._circuit, name)
        return self._run(study, saved | {"scheduler": scheduler, "progress": progress})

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
