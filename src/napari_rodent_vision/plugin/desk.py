"""The recordings that are open in a viewer, and the current one, which every widget follows."""

import sys
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary, ref

from napari.layers import Labels
from napari.utils.notifications import show_warning
from qtpy.QtCore import QObject, QTimer, Signal
from qtpy.QtWidgets import QApplication, QOpenGLWidget
from vispy.gloo import gl

from napari_rodent_vision import analyses
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin import recovery, view
from napari_rodent_vision.plugin.inputs import HELPER, can_analyse, source_of
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.session import KEY, Session, session_of
from napari_rodent_vision.plugin.wording import for_viewer

_KEEP_EVERY = 1000  # ms: the most work that a crash can take, beside the time of writing
_VERTEX_ARRAYS = 16  # as many as every OpenGL has
_desks: WeakKeyDictionary[Any, "Desk"] = WeakKeyDictionary()


def desk_of(viewer: Any) -> "Desk":
    viewer = getattr(viewer, "__wrapped__", viewer)  # napari hands plugins a proxy
    if viewer not in _desks:
        _desks[viewer] = Desk(viewer)
    return _desks[viewer]


def _steady_opengl(viewer: Any) -> None:
    """Keep Mesa's software OpenGL from crashing on the removal of a layer. It is called before and after each.

    napari cleans up in whichever context is current, so that is made the viewer's own. The vertex arrays that vispy
    leaves switched on are switched off, and every drawing switches on those that it needs.
    """
    if sys.platform != "linux" or not hasattr(viewer, "window"):
        return
    for canvas in viewer.window.main_menu.window().findChildren(QOpenGLWidget):
        if canvas.isValid():
            canvas.makeCurrent()
            for index in range(_VERTEX_ARRAYS):
                gl.glDisableVertexAttribArray(index)


class Desk(QObject):
    """Only the `current` recording has its result in the viewer. Of each other one, the input stays, hidden.

    While none is open, `current` is a blank one. What is entered for it goes to the first that is opened.
    """

    changed = Signal()  # another recording is current, or its settings are others

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = ref(viewer)
        self.recordings: list[Recording] = []
        self.current = Recording()
        self._arranged: tuple[Recording, Session | None] | None = None
        self._is_arranging = False
        self._canvas = viewer.canvas.size
        self._soon, self._keeping = QTimer(self, singleShot=True), QTimer(self, interval=_KEEP_EVERY)
        self._soon.timeout.connect(self.arrange)
        self._keeping.timeout.connect(self.keep_work)
        self._keeping.start()
        QApplication.instance().aboutToQuit.connect(self.keep_work)
        viewer.layers.events.inserted.connect(self._inserted)
        viewer.layers.events.removing.connect(self._removing)
        viewer.layers.events.removed.connect(self._removed)
        viewer.dims.events.point.connect(self._follow)
        viewer.dims.events.range.connect(self._arrange_soon)
        viewer.canvas.events.size.connect(self._resized)
        for layer in viewer.layers:
            self._adopt(layer)

    @property
    def viewer(self) -> Any:
        return self._viewer()

    @property
    def sessions(self) -> list[Session]:
        return [session for recording in self.recordings for session in recording.sessions.values()]

    def show(self, recording: Recording, pipeline: str | None = None) -> None:
        """Make a recording the current one, with the result of `pipeline` if that is given."""
        recording.chosen = pipeline or recording.chosen
        self._make_current(recording)
        self.arrange()

    def enter(self, recording: Recording, pipeline: str, values: Mapping[str, Any]) -> None:
        """Change a recording's settings for its next run."""
        recording.entered[pipeline] |= values
        self.changed.emit()

    def put_away(self) -> None:
        """Take the result on show out of the viewer, so that the next one's layers get their plain names."""
        self._is_arranging, self._arranged = True, self._arranged and (self._arranged[0], None)
        try:
            for session in self.sessions:
                session.park(self.viewer)
        finally:
            self._is_arranging = False
        self._arrange_soon()

    def keep_work(self) -> None:
        for session in self.sessions:
            try:
                recovery.keep(session)
            except InputError:  # an edit under way, which its own widget will object to
                session.touched = True
        for error in recovery.failures():
            show_warning(f"Your corrections could not be kept safe from a crash, so save them. {error}")

    def _make_current(self, recording: Recording) -> None:
        self.current = recording
        self._arrange_soon()
        self.changed.emit()

    def _arrange_soon(self) -> None:
        """Arrange the layers in a moment, since none may come or go while napari is telling of one that has."""
        self._soon.start(0)

    def arrange(self) -> None:
        """Bring the viewer's layers in line with the current recording."""
        if self._is_arranging or self.viewer is None:
            return
        self._is_arranging = True
        try:
            if self.current not in self.recordings and self.recordings:
                self._make_current(self.recordings[-1])
            current, before = self.current, self._arranged
            self._arranged = current, current.session
            if before != self._arranged:
                self._swap_layers(before and before[0])
            if len(self.recordings) > 1 and current.input is not None:
                view.limit_slider(self.viewer, current.input)
        finally:
            self._is_arranging = False

    def _swap_layers(self, left: Recording | None) -> None:
        viewer, current = self.viewer, self.current
        if left is not None and left is not current:
            left.frame = view.frame_on_show(viewer, left.input)
            for layer in [layer for layer in left.extras if layer in viewer.layers]:
                viewer.layers.remove(layer)
            left.extras.clear()
        for session in self.sessions:
            if session is not current.session:
                session.park(viewer)
        if current.session:
            current.take(current.session)
            current.session.unpark(viewer)
        if left is not current and current.layer is not None:
            for other in self.recordings:
                if other.input is not None and (other is current or _covers(other, current)):
                    other.input.visible = other is current
            if current.frame is not None:
                view.go_to_frame(viewer, current.input, current.frame)
            if len(self.recordings) > 1:
                view.show_whole(viewer, current.layer)

    def _resized(self) -> None:
        before, self._canvas, layer = self._canvas, self.viewer.canvas.size, self.current.layer
        if layer is not None and min(self._canvas) > 0 and view.is_whole(self.viewer, layer, before):
            view.show_whole(self.viewer, layer)

    def _inserted(self, event: Any) -> None:
        self._adopt(event.value)

    def _adopt(self, layer: Any) -> None:
        session = session_of(layer)
        if session and session.layers.get(layer.metadata["role"], layer) is not layer:  # a duplicate, or one channel
            if layer.metadata["role"] != "input":
                return
            del layer.metadata[KEY], layer.metadata["role"]
            session = None
        if session:
            self._adopt_part(layer, session)
        elif HELPER not in layer.metadata and any(can_analyse(layer, name) for name in analyses.NAMES):
            source_of(layer)  # now, while the file is still the one that another reader has read
            is_painted_over_a_result = isinstance(layer, Labels) and self.current.session is not None
            self._open(layer, is_shown=not is_painted_over_a_result)

    def _open(self, layer: Any, is_shown: bool = True, session: Session | None = None) -> None:
        recording = Recording() if self.current in self.recordings else self.current
        recording.input = layer
        if session:
            recording.entered.clear()
            recording.take(session)
        self.recordings.append(recording)
        if is_shown:
            self._make_current(recording)

    def _adopt_part(self, layer: Any, session: Session) -> None:
        role = layer.metadata["role"]
        session.adopt(layer)
        if session not in self.sessions:
            self._open(layer if role == "input" else None, session=session)
        if role != "input":
            layer.events.visible.connect(self._follow)
            (layer.events.paint if isinstance(layer, Labels) else layer.events.data).connect(self._touched)
        if role in session.drawing.LIVE_ROLES:
            layer.events.data.connect(self._edited)

    def _removing(self) -> None:
        _steady_opengl(self.viewer)

    def _removed(self, event: Any) -> None:
        _steady_opengl(self.viewer)
        layer = event.value
        for recording in list(self.recordings):
            is_input = recording.input is layer
            if not is_input and not any(layer in own.layers.values() for own in recording.sessions.values()):
                continue
            for session in recording.sessions.values():
                session.release(layer)
            recording.input = None if is_input else recording.input
            if recording.layer is None:
                self._close(recording)

    def _close(self, recording: Recording) -> None:
        self.recordings.remove(recording)
        for session in recording.sessions.values():
            recovery.leave(session)
        if recording is self.current:
            self._make_current(Recording())

    def _follow(self) -> None:
        session = self.current.session
        if session and not session.drawing_now and not session.parked and self.viewer is not None:
            session.follow(self.viewer)

    def _touched(self, event: Any) -> None:
        if (session := session_of(event.source)) and not session.drawing_now:
            session.touched = True

    def _edited(self, event: Any) -> None:
        session = session_of(event.source)
        if session and not session.drawing_now and str(getattr(event, "action", "")) in ("added", "changed", "removed"):
            QTimer.singleShot(0, lambda: self._apply(session))  # once napari has finished with the layer

    def _apply(self, session: Session) -> None:
        if self.viewer is None or session.running or not session.layers:
            return
        try:
            session.apply_live_edits(self.viewer)
        except InputError as error:
            show_warning(for_viewer(str(error)))


def _covers(other: Recording, current: Recording) -> bool:
    """Tell an input that would be in the way from one that goes with the current: its labels, or its other channels."""
    if isinstance(current.input, Labels) or (isinstance(other.input, Labels) and not other.sessions):
        return False
    series = {getattr(own.input.data, "series", None) for own in (other, current) if own.input is not None}
    return bool(other.sessions) or other.file is None or other.file != current.file or len(series) > 1
