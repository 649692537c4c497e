"""What searches find: an optimum, and a break-even point."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from photonqec.expressions.names import display_name
from photonqec.results.axes import parameter_axis
from photonqec.results.figures import Figures
from photonqec.results.scales import finite, spans_decades
from photonqec.results.views import Axis, Lines, Mark, Series, View


@dataclass(kw_only=True, eq=False, repr=False)
class Optimum(Figures):
    complete: bool = True


@dataclass(kw_only=True, eq=False, repr=False)
class BreakEven(Figures):
    """The parameter where the gain crosses its goal, or NaN if it does not, and the tuned parameters there.

    The memory `wins` "below" or "above" that value, which is good to `error`, or else "always" or "never".
    Each of the `trials` holds the parameters and the gain.
    """

    trials: list[dict[str, float]]
    wins: str = ""
    error: float = math.nan
    complete: bool = True

    def views(self) -> dict[str, View]:
        if not self.trials:
            return {}
        (name,), goal = self.settings["over"], self.settings["gain"]
        columns = {key: np.array([trial[key] for trial in self.trials]) for key in self.trials[0]}
        xs, gains = columns.pop(name), columns.pop("gain")
        x = parameter_axis(self.circuit, name, xs[xs != 0])
        marks = [Mark("bare qubit" if goal == 1 else "goal", y=goal)]
        marks += [] if math.isnan(self[name]) else [Mark("break-even" if goal == 1 else "", self[name], goal)]
        y = Axis("lifetime over a bare qubit's", log=spans_decades(finite([gains, np.array([goal])])))
        views: dict[str, View] = {"gain": Lines(x, y, [Series("gain", xs, gains)], marks=marks)}
        for key, values in columns.items():
            axis, title = parameter_axis(self.circuit, key, values), f"best {display_name(key)}"
            views[title] = Lines(x, replace(axis, label=title), [Series(title, xs, values)])
        return views
