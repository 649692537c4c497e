"""Watch a run: one jump trajectory, played on the canvas."""

from __future__ import annotations

from PySide6.QtCore import QElapsedTimer, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from photonqec.editor.appearance import appearance
from photonqec.editor.panels.timeline import Timeline
from photonqec.editor.playback import Beat, Lighting, Pace, colour_of
from photonqec.editor.session import Session
from photonqec.editor.widgets import Label, sentence, tool_button
from photonqec.editor.worker import Request
from photonqec.errors import PhotonQECError
from photonqec.inspection.film import Film

_TICK = 33  # milliseconds
_INVITATION = "Press Play to follow one run of this circuit, jump by jump."
_LEGEND = "Watching one run. Thick beams are bright, and time stands still at each event."


class WatchPanel(QWidget):
    watching_changed = Signal(bool)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._was_painted = False
        self.session, self.watching, self._seed = session, False, 0
        self.film: Film | None = None
        self.pace, self._shown = Pace(Film([0], 0)), Beat(-1, 0, None)
        self._document, self._slot = session.document, (session, "watch")
        self._clock, self._ticker = QElapsedTimer(), QTimer(self, interval=_TICK)
        self._ticker.timeout.connect(self._tick)
        self.play = tool_button("Play", "Play or pause (Space, on the timeline)", self.toggle_play)
        self.back = tool_button("", "Previous event (←)", lambda: self.step(-1))
        self.next = tool_button("Next event", "Go to the next event, and pause (→)", lambda: self.step(1))
        self.another = tool_button("Another run", "Draw other random numbers", self._another)
        self.leave = tool_button("", "Stop watching", lambda: self.set_watching(False))
        self.time, self.story, self.note = Label(role="muted", wrap=False), Label(), Label(role="muted")
        self.story.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.time.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.timeline, buttons, layout = Timeline(), QHBoxLayout(), QVBoxLayout(self)
        for widget in (self.play, self.back, self.next, self.time, self.another, self.leave):
            buttons.addWidget(widget, widget is self.time)
        for button in (self.play, self.next, self.another):
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.play.setMinimumWidth(self.fontMetrics().horizontalAdvance("Pause") + 38)
        layout.setContentsMargins(8, 4, 8, 4)
        layout.setSpacing(3)
        layout.addLayout(buttons)
        for row in (self.story, self.timeline, self.note):
            layout.addWidget(row, row is self.timeline)
        self.timeline.sought.connect(self._scrub)
        self.timeline.stepped.connect(self.step)
        self.timeline.toggled.connect(self.toggle_play)
        session.outdated.connect(self._outdate)
        session.analysed.connect(self._request)
        session.tracing_changed.connect(self._yield_canvas)
        appearance().changed.connect(self._restyle)
        self._clear(_INVITATION)

    @property
    def playing(self) -> bool:
        return self._ticker.isActive()

    def set_watching(self, watching: bool) -> None:
        if watching != self.watching:
            self.watching = watching
            self.session.workers.analysis.drop(self._slot)
            self._clear("Running…" if watching else _INVITATION)
            self.watching_changed.emit(watching)
            self.session.set_overlay(None)
            self._request()

    def _yield_canvas(self, tracing: bool) -> None:
        if tracing:
            self.set_watching(False)

    def _clear(self, message: str) -> None:
        self.film = None
        self.timeline.show_film(None, self.pace)
        self._say(message)
        self.time.clear()
        self.note.say("")
        self._set_playing(False)

    def _say(self, text: str, colour: str = "") -> None:
        self.story.setText(text)
        self.story.setStyleSheet(f"color: {colour}; font-weight: bold;" if colour else "")

    def _outdate(self) -> None:
        if self._document is not self.session.document:
            self._document, self._seed = self.session.document, 0
            self.set_watching(False)
        elif self.watching:
            self.session.workers.analysis.drop(self._slot)
            self._clear("Running…")
            self.session.set_overlay(None)

    def _request(self) -> None:
        if self.watching and self.session.current:
            request = Request("watching.film", (self.session.physics, self._seed), self._receive, self._fail)
            request.on_progress = lambda fraction: self._say(f"Running… {fraction:.0%}")
            request.on_cancelled = lambda _: self.set_watching(False)
            self.session.workers.analysis.submit(self._slot, request)

    def _another(self) -> None:
        self._seed = (self.film.seed if self.film else self._seed) + 1
        self._outdate()
        self._request()

    def _fail(self, error: PhotonQECError) -> None:
        self._clear(f"There is no run to watch. {sentence(error)}")

    def _receive(self, film: Film) -> None:
        from photonqec.results.axes import time_axis
        from photonqec.results.scales import reading

        axis = time_axis(self.session.physics)
        self._time_text = lambda time, digits=4: reading(axis, time, digits)
        self.film, self.pace, self.timeline.position = film, Pace(film), 0
        self.timeline.show_film(film, self.pace, lambda time: self._time_text(time).removeprefix("t = "))
        self.note.say(film.note)
        self._restyle()
        self._set_playing(self.isVisible())

    def _restyle(self) -> None:
        if self.film:
            self._lighting, self._shown = (
                Lighting(self.film, self.session.overview, appearance().theme),
                Beat(-1, 0, None),
            )
            self._seek(self.timeline.position)
        self._show_buttons()

    def _show_buttons(self) -> None:
        icons = {self.play: "pause" if self.playing else "play", self.back: "skip-previous", self.next: "skip-next"}
        for button, name in (icons | {self.another: "dice-multiple-outline", self.leave: "close"}).items():
            if self._was_painted:  # the icon fonts would hold up the editor's start
                button.setIcon(appearance().icon(name))
            button.setEnabled(bool(self.film))
        self.play.setText("Pause" if self.playing else "Play")
        self.play.setEnabled(bool(self.film) or not self.watching)
        self.leave.setEnabled(self.watching)

    def paintEvent(self, event: QPaintEvent) -> None:
        """A panel behind another's tab counts as shown, but is not painted."""
        if not self._was_painted:
            self._was_painted = True
            self._show_buttons()

    def hideEvent(self, event: QHideEvent) -> None:
        self._ticker.stop()

    def _set_playing(self, playing: bool) -> None:
        self._ticker.start() if playing else self._ticker.stop()
        self._clock.start()
        self._show_buttons()

    def toggle_play(self) -> None:
        if not self.film:
            self.set_watching(True)
            return
        if self.timeline.position >= self.pace.length:
            self._seek(0)
        self._set_playing(not self.playing)

    def _tick(self) -> None:
        self._seek(self.timeline.position + min(self._clock.restart() / 1000, 0.25))
        if self.timeline.position >= self.pace.length:
            self._set_playing(False)

    def _scrub(self, position: float) -> None:
        if self.playing:
            self._set_playing(False)
        self._seek(position)

    def step(self, way: int) -> None:
        if self.film:
            pace, position = self.pace, self.timeline.position
            index = pace.marks_until(position) - (way < 0) * (1 + bool(pace.at(position).event))
            self._scrub(0 if index < 0 else pace.marks[index].start if index < len(pace.marks) else pace.length)

    def _seek(self, position: float) -> None:
        assert self.film
        self.timeline.position = min(max(position, 0), self.pace.length)
        self.timeline.update()
        beat, theme = self.pace.at(self.timeline.position), appearance().theme
        if beat != self._shown:
            self._shown, passed = beat, self.pace.marks[: self.pace.marks_until(beat.start)]
            self.time.setText(self._time_text(self.film.times[beat.frame], 5))
            if beat.event:
                self._say(beat.event.text, colour_of(beat.event.kind, theme))
            else:
                self._say(passed[-1].event.text if passed and passed[-1].event else "Nothing has happened yet.")
            self.session.set_overlay(self._lighting.looks(beat), _LEGEND)
