"""What a network analyser, a spectrometer and a pair of photon counters show in the steady state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from photonqec.circuit.document import Circuit
from photonqec.errors import PhotonQECError, worst_of_each_kind
from photonqec.inputs.options import RunOptions
from photonqec.studies.inputs import RUN_OPTIONS, Input
from photonqec.studies.spec import Study
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    import numpy as np

    from photonqec.measurements.ranges import Curve
    from photonqec.measurements.resolvent import Signal
    from photonqec.measurements.two_times import Bench
    from photonqec.results import Curves, Response, Spectrum


def _usual_rate(circuit: Circuit) -> float:
    """For the axis of a curve that has no features."""
    from photonqec.experiment.setup import end_time
    from photonqec.expressions.numeric import parameter_values

    return 10 / end_time(circuit.experiment, parameter_values(circuit.parameters))


def _frequencies(
    circuit: Circuit, bench: Bench, signal: Signal, curve: Curve, omega: Sequence[float] | None
) -> np.ndarray:
    import numpy as np

    from photonqec.measurements.ranges import frequencies_for, missed_lines

    if omega is None:
        return frequencies_for(signal, curve, _usual_rate(circuit))
    bench.evidence.warnings += missed_lines(signal, curve, np.array(omega))
    return np.array(omega)


def _findings(bench: Bench) -> dict[str, Any]:
    return vars(bench.evidence) | {"warnings": worst_of_each_kind(bench.evidence.warnings)}


def response(
    circuit: Circuit,
    source: str,
    target: str,
    omega: Sequence[float] | None,
    options: RunOptions,
    progress: Progress = no_progress,
) -> Response:
    import numpy as np

    from photonqec.measurements.two_times import Bench
    from photonqec.results.measured import Response, decibels

    bench = Bench(circuit, progress)
    direct, signal = bench.response(source, target)
    points = _frequencies(circuit, bench, signal, lambda x: signal.transform(-1j * x), omega)
    r = direct + signal.transform(-1j * points)
    for frequency, weight in signal.lines.items():
        r += 1j * weight / np.where(points == frequency, np.nan, points - frequency)
        bench.evidence.warnings.append(
            f"nothing damps the response at omega = {frequency:.6g}, so it is infinite there. Add a decay."
        )
    phase, order = np.angle(r), np.argsort(points, kind="stable")
    order = order[np.isfinite(phase[order])]
    phase[order] = np.unwrap(phase[order])
    columns = {"re": r.real, "im": r.imag, "magnitude": np.abs(r), "phase": phase, "dB": decibels(np.abs(r) ** 2)}
    settings = {"source": source, "target": target}
    return Response(circuit=circuit, settings=settings, times=points, columns=columns, **_findings(bench))


def spectrum(
    circuit: Circuit,
    port: str,
    omega: Sequence[float] | None,
    quadrature: float | None,
    db: bool,
    options: RunOptions,
    progress: Progress = no_progress,
) -> Spectrum:
    import numpy as np

    from photonqec.measurements.two_times import Bench
    from photonqec.results.measured import Spectrum, decibels

    bench = Bench(circuit, progress)
    mean, signal = bench.emission(port) if quadrature is None else bench.quadrature(port, quadrature)
    if signal.is_flat:
        signal = replace(signal, b=0 * signal.b)

    def curve(points: np.ndarray) -> np.ndarray:
        return 2 * signal.transform(-1j * points).real

    points = _frequencies(circuit, bench, signal, curve, omega)
    values = curve(points).clip(0) if quadrature is None else 1 + curve(points)
    bench.evidence.warnings += [
        f"a line of no width at omega = {frequency:.6g} holds a further {weight.real:.6g}, which the curve cannot "
        "show. It comes from a mixture of states between which nothing switches."
        for frequency, weight in signal.lines.items()
    ]
    return Spectrum(
        circuit=circuit,
        settings={"port": port, "quadrature": quadrature},
        times=points,
        columns={"spectrum": values, **({"dB": decibels(values)} if db else {})},
        coherent_flux=abs(mean) ** 2,
        incoherent_flux=max(0.0, float(np.real(signal.c @ signal.b))) if quadrature is None else None,
        **_findings(bench),
    )


def correlate(
    circuit: Circuit,
    port: str,
    second: str | None,
    t_end: float | None,
    points: int | None,
    options: RunOptions,
    progress: Progress = no_progress,
) -> Curves:
    import numpy as np

    from photonqec.measurements.ranges import EVEN_DELAYS, delay_count, last_delay
    from photonqec.measurements.two_times import Bench
    from photonqec.results import Curves
    from photonqec.results.axes import time_axis
    from photonqec.results.views import Axis

    if t_end is not None and t_end <= 0:
        raise PhotonQECError(f"t_end is {t_end:g}, but must be a positive time. For negative delays, swap the ports.")
    bench = Bench(circuit, progress)
    found = bench.coincidences(port, second or port)
    end = t_end or last_delay(found.signals, _usual_rate(circuit), found.unit)
    count = points or (EVEN_DELAYS if t_end else delay_count(found.at, end))
    return Curves(
        circuit=circuit,
        settings={"port": port, "second": second, "t_end": end, "points": count},
        times=np.linspace(0, end, count),
        columns={"g2": found.at(end, count)},
        abscissa="tau",
        x_axis=time_axis(circuit, "delay τ"),
        y_axis=Axis("g²(τ)"),
        **_findings(bench),
    )


def _response_remarks(result: Response) -> dict[str, str]:
    source, target = result.settings["source"], result.settings["target"]
    if result.passes_all:
        return {
            "note": f"the same share of the light reaches {target} at every frequency, so only the phase changes. "
            "A cavity transmits through a second mirror: give it two decay rates, such as 1, 1, and measure at out2."
        }
    return {} if result.r.any() else {"note": f"nothing from {source} reaches {target}."}


def _spectrum_remarks(result: Spectrum) -> dict[str, str]:
    if result.incoherent_flux is None:
        return {}
    remarks = {"coherent flux": f"{result.coherent_flux:.12g}", "incoherent flux": f"{result.incoherent_flux:.12g}"}
    if not result.incoherent_flux:
        light = "all the light is coherent, in one line at omega = 0" if result.coherent_flux else "no light is there"
        remarks["note"] = f"{light}, so the spectrum is zero."
    return remarks


_FEATURES = "where the features are"
_OMEGA = Input("omega", "range", "Frequencies", "angular frequencies, from that of the frame", unset=_FEATURES)
_PORT = Input("port", "output_port", "At", "the port whose light is measured", required=True, flag="--at")

RESPONSE = Study(
    "response",
    "Response",
    "The transmission or reflection of a weak probe, against its frequency.",
    response,
    (
        Input("source", "input_port", "From", "the port where the probe enters", required=True, flag="--from"),
        replace(_PORT, key="target", label="To", flag="--to"),
        _OMEGA,
    ),
    options=(),
    remarks=_response_remarks,
)
SPECTRUM = Study(
    "spectrum",
    "Spectrum",
    "The spectrum of the light at a port, or the noise of one quadrature.",
    spectrum,
    (
        _PORT,
        _OMEGA,
        Input("quadrature", "number", "Quadrature", "the quadrature's phase", unset="emission", metavar="PHI"),
        Input("db", "flag", "Column in dB", "a further column in dB, where a quadrature's vacuum is 0", False),
    ),
    options=(),
    remarks=_spectrum_remarks,
)
CORRELATE = Study(
    "correlate",
    "Photon correlation",
    "g2 against the delay, at one port or between two.",
    correlate,
    (
        _PORT,
        Input("second", "output_port", "And", "the port of the later photon", unset="the same port", flag="--and"),
        replace(RUN_OPTIONS["t_end"], label="Last delay", help="the last delay", unset=_FEATURES),
        replace(RUN_OPTIONS["points"], label="Delays", default=None, unset="201, or more for a range that is found"),
    ),
    options=(),
)
