"""Tells what happened in a run, from its jumps and from where its readings cross a threshold."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from photonqec.algebra.basis import PAULI_LETTERS
from photonqec.algebra.operator import Operator
from photonqec.circuit.document import PortRef
from photonqec.codes.pauli import Pauli
from photonqec.derivation.derivation import channel_name
from photonqec.experiment.setup import Setup
from photonqec.inspection.film import Event, Film
from photonqec.unravelling.replay import Moment

Key = tuple[str, str, str]  # the kind of reading, what it is of, and which one of those

_MOST_OF_A_KIND = 40  # more events than this at one place are its steady life, and no news
_LETTERS = " XZY"  # a product of Paulis is the exclusive or of their places here


def _is_high(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """It rises at `high` and falls at `low`, so that a value near one threshold does not flicker."""
    decided = np.where((values >= high) | (values <= low), np.arange(len(values)), 0)
    return (values > (low + high) / 2)[np.maximum.accumulate(decided)]


def _changes(states: np.ndarray) -> list[int]:
    frames = (np.flatnonzero(states[1:] != states[:-1]) + 1).tolist()
    return frames if len(frames) <= 2 * _MOST_OF_A_KIND else []


class Narrator:
    def __init__(self, setup: Setup, channels: Mapping[PortRef, Operator]) -> None:
        self.setup, self.derivation, self.channels = setup, setup.derivation, list(channels.items())

    def film(self, moments: list[Moment], readings: Mapping[Key, np.ndarray]) -> Film:
        jumps = [moment.channel for moment in moments]
        film, drives = Film([float(moment.time) for moment in moments], 0), dict[tuple[str, str], np.ndarray]()
        for (kind, name, which), values in readings.items():
            if kind == "flux":
                film.flux[name] = np.maximum(values, film.flux.get(name, 0)).tolist()
            elif kind == "level":
                film.levels.setdefault(name, {})[which] = values.tolist()
            elif kind == "photons":
                film.photons[name] = (values + film.photons.get(name, 0)).tolist()
            elif kind == "curve":
                film.curve_name, film.curve = name, values.tolist()
            elif kind == "drive":
                drives[name, which] = values
        strongest = max((values.max() for values in drives.values()), default=0)
        on = {key: _is_high(x / x.max(), 0.3, 0.7) for key, x in drives.items() if x.max() > strongest / 20}
        for (name, _), states in on.items():
            film.driven[name] = (states | film.driven.get(name, False)).tolist()
        switches = list(self._switches(film))
        events = [*self._faults(jumps), *self._light(film, {x.frame for x in switches}), *switches, *self._drives(film)]
        if self.setup.code:
            events = [*self._flips(film, jumps, readings, on), *events]
        else:
            events = [*self._other_jumps(moments), *events]
        film.events = sorted(events, key=lambda event: event.frame)
        return film

    def _is_noise(self, channel: int) -> bool:
        end = self.channels[channel][0]
        model = self.derivation.models.get(end.component)
        return model is not None and end.port in model.physical.noise_channels

    def _pauli_of(self, channel: int | None) -> tuple[str, str] | None:
        """The part and the letter, if the channel is noise that applies one Pauli."""
        if channel is not None and self._is_noise(channel):
            words = list(self.channels[channel][1].by_word())
            if len(words) == len(words[0]) == 1:
                ((site, factor),) = words[0]
                if site.levels and factor in PAULI_LETTERS:
                    return site.part, PAULI_LETTERS[factor]
        return None

    def _frames_of(self, jumps: list[int | None]) -> Iterator[tuple[int, int]]:
        rare = {x for x in set(jumps) if x is not None and jumps.count(x) <= _MOST_OF_A_KIND}
        return ((frame, channel) for frame, channel in enumerate(jumps) if channel is not None and channel in rare)

    def _faults(self, jumps: list[int | None]) -> Iterator[Event]:
        for frame, channel in self._frames_of(jumps):
            end = self.channels[channel][0]
            if pauli := self._pauli_of(channel):
                text = f"{'An' if pauli[1] == 'X' else 'A'} {pauli[1]} error strikes {pauli[0]}."
                yield Event(frame, "error", text, (pauli[0],))
            elif self._is_noise(channel):
                yield Event(frame, "error", f"{end.component} jumps, by its {end.port}.", (end.component,))

    def _other_jumps(self, moments: list[Moment]) -> Iterator[Event]:
        for frame, channel in self._frames_of([moment.channel for moment in moments]):
            if not self._is_noise(channel):
                end = self.channels[channel][0]
                place = f"ends in {end.component}" if end.port == "absorbed" else f"leaves at {channel_name(end)}"
                text = f"A photon {place}." if moments[frame].is_photon else f"A jump shows in the light that {place}."
                yield Event(frame, "jump", text, (end.component,))

    def _switches(self, film: Film) -> Iterator[Event]:
        for name, populations in film.levels.items():
            table = np.array(list(populations.values()))
            decided = np.where(table.max(axis=0) > 0.8, np.arange(table.shape[1]), 0)
            levels = table.argmax(axis=0)[np.maximum.accumulate(decided)]
            verb = "switches" if self.derivation.flat.parts[name].type == "relay" else "goes"
            for frame in _changes(levels):
                yield Event(frame, "switch", f"{name} {verb} to {list(populations)[levels[frame]]}.", (name,))

    def _light(self, film: Film, explained: set[int]) -> Iterator[Event]:
        """Where a laser turns on or off, and where light leaves a part by another port."""
        changed: dict[tuple[int, str], dict[bool, str]] = {}
        faintest = 1e-9 * max(map(max, film.flux.values()), default=0)
        for wire in (wire for wire in self.derivation.flat.wires if max(film.flux[wire.key]) > faintest):
            lit = _is_high(np.array(film.flux[wire.key]) / max(film.flux[wire.key]), 0.2, 0.8)
            for frame in _changes(lit):
                changed.setdefault((frame, wire.source.component), {})[bool(lit[frame])] = wire.source.port
        for (frame, name), ports in changed.items():
            if name in self.derivation.models and self.derivation.is_laser(name):
                yield Event(frame, "light", f"The light of {name} {'comes on' if True in ports else 'fades'}.", (name,))
            elif len(ports) == 2 and frame not in explained and name not in film.levels:
                yield Event(
                    frame, "light", f"At {name} the light changes from {ports[False]} to {ports[True]}.", (name,)
                )

    def _drives(self, film: Film) -> Iterator[Event]:
        for name, states in film.driven.items():
            by_beams = any(port.name.startswith("raman") for port in self.derivation.flat.parts[name].ports)
            for frame in (frame for frame in _changes(np.array(states)) if states[frame]):
                yield Event(
                    frame, "drive", f"Both Raman beams meet at {name}." if by_beams else f"{name} is driven.", (name,)
                )

    def _flips(
        self,
        film: Film,
        jumps: list[int | None],
        readings: Mapping[Key, np.ndarray],
        driven: Mapping[tuple[str, str], np.ndarray],
    ) -> Iterator[Event]:
        """Follows the error that each qubit carries. A change of parities is put down to the drive that fits it."""
        code, names = self.setup.code, [site.part for site in self.setup.register]
        assert code
        odd = np.array([~_is_high(x, -0.8, 0.8) for key, x in readings.items() if key[0] == "parity"])
        odd = odd.reshape(-1, len(jumps))
        logical, carried = readings.get(("logical", "", "")), dict.fromkeys(names, 0)
        film.errors = {name: [""] for name in names}

        def syndrome(name: str, letter: str) -> list[bool]:
            return [not Pauli.single(letter, names.index(name), len(names)).commutes(x) for x in code.stabilizers]

        for frame in range(1, len(jumps)):
            change = (odd[:, frame] != odd[:, frame - 1]).tolist()
            if (pauli := self._pauli_of(jumps[frame])) and pauli[0] in carried:
                carried[pauli[0]] ^= _LETTERS.index(pauli[1])
            elif any(change):
                fitting = [key for key, on in driven.items() if on[frame - 1] and syndrome(*key) == change]
                who, flipped = "A parity changes", tuple(name for name, _ in fitting[:1])
                for name, letter in fitting[:1]:
                    carried[name] ^= _LETTERS.index(letter)
                    who = f"{name} flips{'' if carried[name] else ' back'}"
                if odd[:, frame].any():
                    yield Event(frame, "jump", f"{who}.", flipped)
                elif logical is None or logical[frame] > 0.75:
                    carried = dict.fromkeys(names, 0)
                    yield Event(frame, "caught", f"{who}: the error is caught.", flipped)
                else:
                    carried = dict.fromkeys(names, 0)
                    yield Event(
                        frame, "lost", f"{who}. The parities are even, but the stored state has changed.", flipped
                    )
            for name in names:
                film.errors[name].append(_LETTERS[carried[name]].strip())
