"""Curves whose last columns are what detectors gave."""

from __future__ import annotations

from dataclasses import dataclass, replace

from photonqec.results.curve_views import curve_views
from photonqec.results.curves import Curves
from photonqec.results.views import Axis, View


@dataclass(kw_only=True, eq=False, repr=False)
class Record(Curves):
    homodyne: dict[str, bool]  # of each detector

    def views(self) -> dict[str, View]:
        """The state apart from the detectors, whose noise would flatten it."""
        views = curve_views(replace(self, columns={k: x for k, x in self.columns.items() if k not in self.homodyne}))
        for name, mixes in self.homodyne.items():
            alone = replace(self, columns={name: self[name]}, y_axis=Axis("current" if mixes else "counts"))
            views[f"{'current' if mixes else 'counts'} of {name}"] = curve_views(alone)["curves"]
        return views
