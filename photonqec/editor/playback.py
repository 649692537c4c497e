"""The pace at which a film is played, and how each of its frames looks on the canvas."""

from __future__ import annotations

import bisect
from dataclasses import dataclass

from photonqec.editor.session import Looks
from photonqec.inspection.film import Event, Film, Kind
from photonqec.inspection.views import Overview
from photonqec.pictures.items import Look
from photonqec.pictures.scene import light_looks
from photonqec.pictures.theme import Theme, along

# Seconds of playing: for the whole run's time, for all its frames, and for one event and all of them.
_FOR_TIME, _FOR_FRAMES, _FOR_EVENT, _FOR_EVENTS = 4.0, 2.0, 1.1, 90.0


@dataclass(frozen=True)
class Beat:
    start: float  # seconds into the playing
    frame: int
    event: Event | None


class Pace:
    """An error is caught a hundred times sooner than the next one comes, so time stands still at each event."""

    def __init__(self, film: Film) -> None:
        times, events = film.times, dict[int, list[Event]]()
        for event in film.events:
            events.setdefault(event.frame, []).append(event)
        hold = min(_FOR_EVENT, _FOR_EVENTS / max(1, len(film.events)))
        self.beats, self.length = list[Beat](), 0.0
        for frame, (time, later) in enumerate(zip(times, [*times[1:], times[-1]], strict=True)):
            for event in events.get(frame, ()):
                self.beats.append(Beat(self.length, frame, event))
                self.length += hold
            self.beats.append(Beat(self.length, frame, None))
            self.length += _FOR_TIME * (later - time) / (times[-1] or 1) + _FOR_FRAMES / len(times)
        self.marks = [beat for beat in self.beats if beat.event]

    def at(self, position: float) -> Beat:
        return self.beats[max(0, bisect.bisect_right(self.beats, position, key=lambda beat: beat.start) - 1)]

    def marks_until(self, position: float) -> int:
        return bisect.bisect_right(self.marks, position, key=lambda beat: beat.start)


def colour_of(kind: Kind, theme: Theme) -> str:
    colours = {"error": theme.error, "lost": theme.error, "light": theme.probes[0], "switch": theme.atom}
    return (colours | {"drive": theme.feedback[0], "caught": theme.valid}).get(kind, theme.accent)


class Lighting:
    """A beam is as thick as it is bright, beside the brightest that its laser makes."""

    def __init__(self, film: Film, overview: Overview | None, theme: Theme) -> None:
        self.film, self.theme = film, theme
        beams = overview.beams if overview else {}
        self._lasers, wires = light_looks(overview, theme) if overview else ({}, {})
        self._colours = {key: look.colour for key, look in wires.items()}
        sources = {key: beams[key].lasers[:1] if key in beams else () for key in film.flux}
        brightest: dict[tuple[str, ...], float] = {}
        for key, source in sources.items():
            brightest[source] = max(brightest.get(source, 0), *film.flux[key])
        self._full = {key: brightest[source] or 1 for key, source in sources.items()}

    def looks(self, beat: Beat) -> Looks:
        film, theme, frame, wires = self.film, self.theme, beat.frame, {}
        for key, flux in film.flux.items():
            amplitude = round((max(0, flux[frame]) / self._full[key]) ** 0.5, 2)
            colour = along((theme.dark_wire, self._colours.get(key, theme.valid)), 5 * amplitude)
            wires[key] = Look(colour, 1.1 + 3 * amplitude**0.7)
        words: dict[str, list[str]] = {}
        levels, colours = {}, {}
        for name, populations in film.levels.items():
            level = levels[name] = max(populations, key=lambda x: populations[x][frame])
            share = populations[level][frame]
            words[name] = [f"in {level}" if share > 0.95 else f"{share:.0%} {level}"]
        for name, photons in film.photons.items():
            words.setdefault(name, []).append(f"n = {photons[frame]:,.{2 if photons[frame] < 10 else 0}f}")
        for name, errors in film.errors.items():
            driven = name in film.driven and film.driven[name][frame]
            words[name] = [*([f"{errors[frame]} error"] if errors[frame] else []), *(["driven"] if driven else [])]
            colours[name] = theme.error if errors[frame] else theme.feedback[0]
        halos = dict.fromkeys(beat.event.parts, colour_of(beat.event.kind, theme)) if beat.event else {}
        if beat.event and beat.event.kind == "caught":
            words |= {name: ["corrected"] for name in halos}
            colours |= halos
        halos |= {name.rsplit(".", j)[0]: x for name, x in halos.items() for j in range(name.count(".") + 1)}
        parts = {
            name: Look(
                colour=self._lasers.get(name, Look()).colour,
                halo=halos.get(name, ""),
                badge=", ".join(words.get(name, ())),
                badge_colour=colours.get(name, theme.ink),
                level=levels.get(name, ""),
            )
            for name in (*words, *halos)
        }
        return parts, wires
