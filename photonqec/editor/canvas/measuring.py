"""The measurements that the context menu offers for a port, a wire or a part."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from PySide6.QtWidgets import QMenu

from photonqec.circuit.document import Circuit, PortRef
from photonqec.circuit.flatten import flatten
from photonqec.components.structure import INNER, OUTER
from photonqec.editor.study_runs import StudyRuns
from photonqec.errors import PhotonQECError

_SOURCES = ("laser", "terminal")


@dataclass(frozen=True)
class Offer:
    title: str
    type: str
    inputs: dict[str, str]
    name: str


class _Paths:
    """Guesses the other end of a measurement from the drawing alone. The study's form can change it."""

    def __init__(self, circuit: Circuit) -> None:
        flat = flatten(circuit)
        self.parts = flat.parts
        self.onward = {wire.source: wire.target for wire in flat.wires}
        self.onward |= {wire.target: wire.source for wire in flat.wires if wire.two_way}
        self.back = {target: source for source, target in self.onward.items()}

    def ends(self, part: str, sending: bool) -> list[PortRef]:
        found = self.parts[part]
        if found.type != "terminal":
            return [PortRef(part, port.name) for port in found.ports if (port.sends if sending else port.receives)]
        (port,) = found.ports
        sides = {INNER: port.sends if sending else port.receives, OUTER: port.receives if sending else port.sends}
        return [PortRef(part, side) for side, serves in sides.items() if serves]

    def across(self, end: PortRef, sending: bool) -> list[PortRef]:
        """The part's ports on the other side, the likeliest first. A cavity transmits to its other mirror."""
        ends = self.ends(end.component, sending)
        if "decays" in self.parts[end.component].settings:
            return sorted(ends, key=lambda x: (not x.port[-1].isdigit(), x.port[-1] == end.port[-1]))
        after = ends.index(end) + 1 if end in ends else 0
        return ends[after:] + ends[:after]

    def _walk(self, start: PortRef, sending: bool) -> Iterator[PortRef]:
        """Depth first, with the light or against it."""
        links, seen, waiting = self.onward if sending else self.back, set[PortRef](), deque(self.across(start, sending))
        while waiting:
            if (end := waiting.popleft()) not in seen:
                seen.add(end)
                yield end
                waiting.extendleft(reversed(self.across(links[end], sending) if end in links else []))

    def _kind(self, end: PortRef | None) -> str:
        return self.parts[end.component].type if end else ""

    def source_for(self, output: PortRef) -> PortRef | None:
        """Where a laser or a terminal feeds the path, or else its first open input."""
        ends = list(self._walk(output, False))
        lit = (end for end in ends if self._kind(self.back.get(end)) == "laser")
        unwired = sorted((end for end in ends if end not in self.back), key=lambda end: end.port != OUTER)
        return next(lit, None) or next(iter([*unwired, *ends]), None)

    def target_for(self, entry: PortRef) -> PortRef | None:
        ends = list(self._walk(entry, True))
        last = (x for x in ends if x not in self.onward or not self.ends(self.onward[x].component, True))
        return next(last, None) or next(iter(ends), None)

    def starts_a_path(self, output: PortRef) -> bool:
        return self._kind(output) in _SOURCES and all(x not in self.back for x in self.ends(output.component, False))


def _name(end: PortRef) -> str:
    return end.component if end.port == OUTER else str(end)


def offers(circuit: Circuit, part: str, port: str | None) -> list[Offer]:
    """`part` is a nested name. With no `port`, the part's own likeliest output stands for it."""
    try:
        paths = _Paths(circuit)
    except PhotonQECError:
        return []
    if part not in paths.parts:  # a subcircuit, whose ports are the terminals inside
        part, port = f"{part}.{port}", OUTER
    if part not in paths.parts:
        return []
    entries, exits = paths.ends(part, False), paths.ends(part, True)
    end = PortRef(part, port or "")
    if port is None and entries and exits:
        end = next((x for x in entries if x in paths.back), entries[0])
        end = paths.across(end, True)[0]
    elif port is None:
        end = next(iter([*exits, *entries]), end)
    read = end if end in exits else paths.back.get(end)
    source, target = (None, None) if read is None else (paths.source_for(read), read)
    if read is None or paths.starts_a_path(read):
        source = end if read is None else paths.onward.get(read)
        target = paths.target_for(source) if source else None
    found = []
    if source and target:
        inputs = {"source": _name(source), "target": _name(target)}
        found.append(Offer("Transmission", "response", inputs, f"{_name(source)} to {_name(target)}"))
    if read := read or target:
        for title, study in (("Spectrum", "spectrum"), ("g²", "correlate")):
            found.append(Offer(title, study, {"port": _name(read)}, f"{title} at {_name(read)}"))
    return found


def add_offers(menu: QMenu, found: list[Offer], studies: StudyRuns) -> None:
    for offer in found:
        menu.addAction(offer.title).triggered.connect(partial(_measure, studies, offer))
    if found:
        menu.addSeparator()


def _measure(studies: StudyRuns, offer: Offer, *_: object) -> None:
    studies.add(offer.type, offer.inputs, offer.name)
