"""The recordings that are open in a viewer, and the current one, which every widget follows."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, ref

from napari.layers import Labels
from napari.utils.notifications import show_warning
from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QApplication

from napari_rodent_vision import analyses
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin import opengl, recovery, view
from napari_rodent_vision.plugin.events import Delay, MouseRelease, is_finished_edit, soon
from napari_rodent_vision.plugin.inputs import can_analyse, has_pixels, is_foreign_keypoints, source_of
from napari_rodent_vision.plugin.layers import HELPER, INPUT, ROLE
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.session import KEY, Session, session_of
from napari_rodent_vision.plugin.units import lend_units, restore_units
from napari_rodent_vision.plugin.wording import for_viewer

_GATHER_MS = 30  # the events of this long are announced as one
_KEEP_AFTER_MS = 1000  # the most work that a crash can take, beside the time of writing
_LAYER_EVENTS = ("data", "paint", "features", "set_data", "scale", "name")  # napari's own undo sends set_data alone
_desks: WeakKeyDictionary[Any, "Desk"] = WeakKeyDictionary()


def desk_of(viewer: Any) -> "Desk":
    """Return the one desk of a viewer, which is made at the first call."""
    viewer = getattr(viewer, "__wrapped__", viewer)  # napari hands plugins a proxy
    if viewer not in _desks:
        _desks[viewer] = Desk(viewer)
    return _desks[viewer]


class _Arrangement(NamedTuple):
    """The recording and the result whose layers the viewer holds."""

    recording: Recording | None
    session: Session | None


class Desk(QObject):
    """The recordings of one viewer. It listens to napari, and tells the widgets when to bring themselves up to date.

    Only the `current` recording has its result in the viewer. Of each other one, the input stays, hidden.
    While none is open, `current` is a blank one. What is entered for it goes to the first that is opened.
    """

    changed = Signal()  # at once: another recording is current, or its settings are others
    updated = Signal()  # after a burst of events: a recording, a result, a layer or the frame may be another
    closed = Signal()  # a recording has left the viewer
    _keeping_failed = Signal(str)  # from the thread that copies unsaved work

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = ref(viewer)
        self.recordings: list[Recording] = []
        self.current = Recording()
        self._arranged = _Arrangement(None, None)
        self._is_arranging = False
        self._canvas_size = viewer.canvas.size

        # No layer may come or go while napari is telling of one that has.
        self._arrange_delay = Delay(self, 0, self.arrange)
        self._announce_delay = Delay(self, _GATHER_MS, self._announce)
        self._keep_delay = Delay(self, _KEEP_AFTER_MS, self.keep_work)
        self._keeping_failed.connect(self._warn_of_unsafe_work)
        QApplication.instance().aboutToQuit.connect(self.keep_work)
        self._listen_to_viewer()
        for layer in viewer.layers:
            self._adopt(layer)

    def _listen_to_viewer(self) -> None:
        viewer = self.viewer
        viewer.layers.events.inserted.connect(self._layer_inserted)
        viewer.layers.events.removing.connect(self._layer_removing)
        viewer.layers.events.removed.connect(self._layer_removed)
        viewer.dims.events.point.connect(self._follow_slider)
        viewer.dims.events.point.connect(self.announce_soon)
        viewer.dims.events.range.connect(self._arrange_soon)
        viewer.canvas.events.size.connect(self._canvas_resized)
        # A widget may put off its work while the user is in the middle of a stroke.
        mouse = MouseRelease(self, opengl.canvases_of(viewer))
        mouse.released.connect(self.announce_soon)
        # napari's table of features edits a layer without an event, and closing its editor moves the focus.
        QApplication.instance().focusChanged.connect(self._focus_moved)

    def _focus_moved(self) -> None:
        self.announce_soon()

    @property
    def viewer(self) -> Any:
        """The viewer, or None once it is gone."""
        return self._viewer()

    @property
    def sessions(self) -> list[Session]:
        """The sessions of all open recordings."""
        sessions: list[Session] = []
        for recording in self.recordings:
            sessions.extend(recording.sessions.values())
        return sessions

    # What widgets ask for

    def show(self, recording: Recording, pipeline: str | None = None) -> None:
        """Make a recording the current one, with the result of `pipeline` if that is given."""
        recording.chosen = pipeline or recording.chosen
        self._make_current(recording)
        self.arrange()

    def enter(self, recording: Recording, pipeline: str, values: Mapping[str, Any]) -> None:
        """Change a recording's settings for its next run."""
        recording.entered[pipeline] |= values
        self.changed.emit()
        self.announce_soon()

    def add_session(self, recording: Recording, session: Session) -> None:
        """Give a recording its first result of an analysis."""
        session.parked = True  # until `arrange` finds that its recording is still on show
        recording.sessions[session.pipeline.name] = session
        session.changed.connect(self._session_changed)

    def make_way(self, units: Sequence[Any]) -> None:
        """Take the result on show out of the viewer, so that the next one's layers get their plain names.

        What stays gets the `units` that those will have.
        """
        self._arranged = self._arranged._replace(session=None)
        with self._arranging():
            for session in self.sessions:
                session.park(self.viewer)
        lend_units(units, self._inputs_and_helpers())
        self._arrange_soon()

    def _inputs_and_helpers(self) -> list[Any]:
        layers = [layer for recording in self.recordings for layer in (recording.input, *recording.extras)]
        return [layer for layer in self.viewer.layers if layer in layers or HELPER in layer.metadata]

    def _share_units(self) -> None:
        """Give the current recording its own units, and those to the layers of the others."""
        current = self.current
        if current.input is not None:
            restore_units(current.input)
            units = current.input.units
        else:
            units = current.session.placement.get("units", ()) if current.session else ()
        lend_units(units, [layer for layer in self._inputs_and_helpers() if layer is not current.input])

    def announce_soon(self) -> None:
        """Have `updated` sent in a moment, once for all that happens until then."""
        self._announce_delay.request()

    def _announce(self) -> None:
        if self.viewer is not None:
            self.updated.emit()

    def _make_current(self, recording: Recording) -> None:
        self.current = recording
        self._arrange_soon()
        self.changed.emit()
        self.announce_soon()

    # Unsaved work

    def keep_work(self) -> None:
        """Copy to disk the corrections that have changed since they were last kept."""
        for session in self.sessions:
            try:
                self._report_failure_of(recovery.keep(session))
            except InputError:  # an edit under way, which its own widget will object to
                session.touched = True

    def _report_failure_of(self, write: Future | None) -> None:
        def report(ended: Future) -> None:
            error = ended.exception()
            if error is not None:
                self._keeping_failed.emit(str(error))

        if write is not None:
            write.add_done_callback(report)

    def _warn_of_unsafe_work(self, reason: str) -> None:
        show_warning(f"Your corrections could not be kept safe from a crash, so save them. {reason}")

    def _session_changed(self) -> None:
        self._keep_delay.request()
        self.announce_soon()

    # Which layers are in the viewer

    def _arrange_soon(self) -> None:
        self._arrange_delay.request()

    @contextmanager
    def _arranging(self) -> Iterator[None]:
        self._is_arranging = True
        try:
            yield
        finally:
            self._is_arranging = False

    def arrange(self) -> None:
        """Bring the viewer's layers in line with the current recording."""
        if self._is_arranging or self.viewer is None:
            return
        with self._arranging():
            if self.recordings and self.current not in self.recordings:
                self._make_current(self.recordings[-1])
            current = self.current
            before = self._arranged
            self._arranged = _Arrangement(current, current.session)
            if before != self._arranged:
                self._swap_layers(before.recording)
            if len(self.recordings) > 1 and current.input is not None:
                view.limit_slider(self.viewer, current.input)

    def _swap_layers(self, previous: Recording | None) -> None:
        """Replace the layers of the `previous` recording, or of its other result, by those of the current one."""
        current = self.current
        if previous is not None and previous is not current:
            self._leave(previous)
        for session in self.sessions:
            if session is not current.session:
                session.park(self.viewer)
        self._share_units()
        if current.session:
            current.take(current.session)
            current.session.unpark(self.viewer)
        if previous is not current and current.layer is not None:
            self._bring_into_view(current)

    def _leave(self, recording: Recording) -> None:
        """Note the frame on show, and remove the layers that only go with this recording."""
        recording.frame = view.frame_on_show(self.viewer, recording.input)
        self.clear_extras(recording)

    def clear_extras(self, recording: Recording) -> None:
        """Remove the layers that only go with a recording."""
        for layer in recording.extras:
            if layer in self.viewer.layers:
                self.viewer.layers.remove(layer)
        recording.extras.clear()

    def _bring_into_view(self, recording: Recording) -> None:
        """Show a recording's input where it was left, and hide the inputs that would cover it."""
        for other in self.recordings:
            if other.input is None:
                continue
            if other is recording:
                other.input.visible = True
            elif _covers(other, recording):
                other.input.visible = False
        if recording.frame is not None:
            view.go_to_frame(self.viewer, recording.input, recording.frame)
        if len(self.recordings) > 1:
            view.show_whole(self.viewer, recording.layer)

    def _canvas_resized(self) -> None:
        """Keep a picture whole that was whole before a dock took some of its room."""
        size_before = self._canvas_size
        self._canvas_size = self.viewer.canvas.size
        layer = self.current.layer
        if layer is None or min(self._canvas_size) <= 0:
            return
        if view.is_whole(self.viewer, layer, size_before):
            view.show_whole(self.viewer, layer)

    # Layers that come and go

    def _layer_inserted(self, event: Any) -> None:
        self._adopt(event.value)
        self.announce_soon()

    def _adopt(self, layer: Any) -> None:
        """Take in a new layer: as a part of its result, as a new recording, or only to listen to it."""
        for name in _LAYER_EVENTS:
            if hasattr(layer.events, name):
                getattr(layer.events, name).connect(self.announce_soon)
        session = session_of(layer)
        if session is None:
            self._adopt_input(layer)
        elif not session.is_copy(layer):
            self._adopt_part(layer, session)
        elif layer.metadata[ROLE] == INPUT:  # a duplicate of an input, or one of its channels, is a new recording
            del layer.metadata[KEY]
            del layer.metadata[ROLE]
            self._adopt_input(layer)

    def _adopt_input(self, layer: Any) -> None:
        if HELPER in layer.metadata:
            return
        if not any(can_analyse(layer, name) for name in analyses.ANALYSES):
            return
        source_of(layer)  # now, while the file is still the one that another reader has read
        is_painted_over_a_result = isinstance(layer, Labels) and self.current.session is not None
        is_tracked_over_a_video = is_foreign_keypoints(layer) and has_pixels(self.current.input)
        recording = self._open(layer)
        if is_painted_over_a_result or is_tracked_over_a_video:
            self._share_units()
        else:
            self._make_current(recording)

    def _adopt_part(self, layer: Any, session: Session) -> None:
        role = layer.metadata[ROLE]
        session.adopt(layer)
        if session not in self.sessions:
            self._open_result(session, layer if role == INPUT else None)
        if role != INPUT:
            layer.events.visible.connect(self._follow_slider)
            edited = layer.events.paint if isinstance(layer, Labels) else layer.events.data
            edited.connect(self._layer_touched)
        if role in session.drawing.live_roles:
            layer.events.data.connect(self._live_layer_edited)

    def _open(self, input_layer: Any) -> Recording:
        """List a new recording. The first one takes over the blank one, with what was entered for it."""
        recording = Recording() if self.current in self.recordings else self.current
        recording.input = input_layer
        self.recordings.append(recording)
        return recording

    def _open_result(self, session: Session, input_layer: Any) -> None:
        recording = self._open(input_layer)
        recording.entered.clear()
        recording.take(session)
        session.changed.connect(self._session_changed)
        self._make_current(recording)
        self._keep_delay.request()

    def _layer_removing(self) -> None:
        opengl.steady(self.viewer)

    def _layer_removed(self, event: Any) -> None:
        opengl.steady(self.viewer)
        layer = event.value
        for recording in self.recordings:
            recording.layer_inputs = {name: own for name, own in recording.layer_inputs.items() if own is not layer}
        owners = [recording for recording in self.recordings if recording.has_layer(layer)]
        for recording in owners:
            recording.release(layer)
            if recording.layer is None:
                self._close(recording)
        self.announce_soon()

    def _close(self, recording: Recording) -> None:
        self.recordings.remove(recording)
        for session in recording.sessions.values():
            self._report_failure_of(recovery.leave(session))
        if recording is self.current:
            self._make_current(Recording())
        self.closed.emit()

    # Layers that change

    def _follow_slider(self) -> None:
        session = self.current.session
        if session is None or self.viewer is None:
            return
        if not session.drawing_now and not session.parked:
            session.follow(self.viewer)

    def _layer_touched(self, event: Any) -> None:
        session = session_of(event.source)
        if session and not session.drawing_now:
            session.touch()

    def _live_layer_edited(self, event: Any) -> None:
        session = session_of(event.source)
        if session and not session.drawing_now and is_finished_edit(event):
            soon(lambda: self._apply_live_edits(session))

    def _apply_live_edits(self, session: Session) -> None:
        if self.viewer is None or session.running or not session.layers:
            return
        try:
            session.apply_live_edits(self.viewer)
        except InputError as error:
            show_warning(for_viewer(str(error)))


def _covers(other: Recording, current: Recording) -> bool:
    """Tell an input that would be in the way from one that goes with the current: its labels, or its other channels."""
    if isinstance(current.input, Labels) or any(other.input is layer for layer in current.layer_inputs.values()):
        return False
    if other.sessions:
        return True
    if isinstance(other.input, Labels):
        return False
    if other.file is None or other.file != current.file:
        return True
    return current.input is not None and _series_of(other) != _series_of(current)


def _series_of(recording: Recording) -> int | None:
    return getattr(recording.input.data, "series", None)
