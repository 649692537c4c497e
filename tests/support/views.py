"""Results and views made by hand, so that pictures are tested without solving anything."""

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.results import Curves
from photonqec.results.views import SECONDS, Axis, Bars, Frames, HeatMap, Lines, Mark, Series

TIMES = np.linspace(0, 10, 51)


def swept(circuit=None, times=TIMES, **axes):
    """F = exp(−t / the sum of the parameters)"""
    axes = {name: np.array(values, float) for name, values in axes.items()}
    *grid, t = np.meshgrid(*axes.values(), times, indexing="ij")
    columns = {"fidelity": np.exp(-t / (sum(grid) + 1e-12))}
    return Curves(circuit=circuit or Circuit(), settings={}, times=times, columns=columns, axes=axes)


def every_kind():
    x, y, wave = Axis("x"), Axis("y", "dB"), np.cos(TIMES)
    q = np.linspace(-3, 3, 61)
    squared = q[:, None] ** 2 + q**2
    wigner = (2 * squared - 1) * np.exp(-squared) / np.pi
    marks = [Mark("top", y=0.9), Mark("here {0}", x=3), Mark("point", 5, 0.5)]
    circle = Series("", np.sin(TIMES), wave, style="guide")
    arrow = Series("", np.array([0, 0.5]), np.array([0, 0.5]))
    return {
        "band": Lines(x, y, [Series("a", TIMES, wave, errors=TIMES / 50)], marks=marks),
        "steps": Lines(Axis("time t", SECONDS), x, [Series("counts", TIMES * 1e-9, TIMES // 3, style="steps")]),
        "drawing": Lines(x, x, [circle, arrow], None, [Mark("g", 0, 1)], True),
        "nothing": Lines(x, y, [Series("a", TIMES, np.full(51, np.nan), True)]),
        "perfect": Lines(x, x, [Series("a", TIMES, np.ones(51), True)]),
        "ranked": Bars(x, np.array([np.inf, *np.geomspace(1, 1e-6, 40), 0, -0.1]), [f"$wire_{j}" for j in range(43)]),
        "no bars": Bars(x, np.zeros(0)),
        "signed": HeatMap(x, Axis("p"), Axis("W"), q, q, wigner, signed=True, equal_scales=True),
        "one cell": HeatMap(x, y, x, np.ones(1), np.zeros(1), np.full((1, 1), np.nan)),
        "frames": Frames(
            Axis("time t", SECONDS), np.arange(3) * 1e-8, lambda j: Bars(Axis("P"), np.array([j, 1, 0]), over=Axis("n"))
        ),
    }  # fmt: skip
