"""One result and its layers, kept in step. The layers carry their session in their metadata."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from napari.utils.events import EventEmitter

from napari_rodent_vision import analyses
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.stages import Stage
from napari_rodent_vision.plugin.layers import INPUT, ROLE, LayerData
from napari_rodent_vision.plugin.layers.drawing import Corrected, Edits, drawing_of
from napari_rodent_vision.plugin.layers.spec import Placement, Spec, refill, with_axes

KEY = "rodent_vision"  # of the session, in a layer's metadata
_UNDO_STEPS = 30
_FRAMES_AHEAD = 20  # that a layer which follows the slider is given beyond the frame on show


class Step(NamedTuple):
    """A result, and the stages that have not run since it was corrected."""

    result: Result
    stale: tuple[Stage, ...] = ()


class Session:
    """A result in a viewer: its layers, what the user has changed in them, and the steps that can be undone.

    Attributes
    ----------
    placement : dict
        The input's scale, translate and units, for its rows and columns.
    stale : tuple of Stage
        The stages that have not run since the result was corrected.
    saved : Result or None
        The result that the session's folder holds.
    layers : dict
        Its layers in the viewer, by their roles.
    parked : bool
        Whether it has no layer in the viewer but its input. It loses nothing by that.
    changed : EventEmitter
        Sent when the result is another, is saved, or has been edited in a layer.
    """

    def __init__(self, result: Result, placement: Placement | None = None) -> None:
        self.result: Any = result  # of the pipeline's own class
        self.placement = placement or {}
        self.pipeline = analyses.pipeline(result.settings.pipeline)
        self.drawing = drawing_of(self.pipeline.name)
        self.changed = EventEmitter(type_name="changed")
        waiting = result.derived.pop("waiting_stages", [])
        self.stale = tuple(stage for stage in self.pipeline.stages if stage.name in waiting)
        self.saved = result if result.folder else None
        self.history: list[Step] = []
        self.undone: list[Step] = []
        self.layers: dict[str, Any] = {}
        self.parked = False
        self.running = False  # a worker is busy with it
        self.drawing_now = False  # so that setting a layer is not taken for an edit
        self.touched = False  # a layer has changed since the work was last kept
        self.beside_hashes: dict[str, int] = {}  # of the other layers that the result was started from, by input
        self.new_node_kind = "neuron"  # of a node that is added to a graph
        self.focus: np.ndarray | None = None  # (x, y) around which a large result can be edited
        self._drawn: dict[str, Spec] = {}  # what each layer was last given
        self._held_frames = range(0)  # in the layers that follow the slider

    def __deepcopy__(self, memo: dict) -> "Session":
        return self  # napari copies the metadata of a duplicated layer

    def is_saved(self, result: Result) -> bool:
        """Tell whether a result is the one that the session's folder holds."""
        return result is self.saved

    def mark_saved(self, result: Result) -> None:
        """Note that a result has been written to its folder."""
        self.saved = result
        self.changed()

    def touch(self) -> None:
        """Note that the user has edited one of the layers."""
        self.touched = True
        self.changed()

    def set_running(self, running: bool) -> None:
        """Lock the layers while a worker runs, since its result would replace what is painted meanwhile."""
        self.running = running
        for role, layer in self.layers.items():
            if role in self._drawn and self._drawn[role].editable:
                layer.editable = not running

    # From the result to the layers

    @property
    def _result_roles(self) -> set[str]:
        """The roles of its layers in the viewer, without the input."""
        return self.layers.keys() - {INPUT}

    def all_layer_data(self) -> list[LayerData]:
        """Return the input, if it can be shown, and every layer of the result."""
        specs = [self.drawing.input_layer(self.result), *self.drawing.layers(self.result, None)]
        return [self._layer_data(spec) for spec in specs if spec is not None]

    def _layer_data(self, spec: Spec) -> LayerData:
        """Return a layer as napari takes it, and remember what it was given."""
        self._drawn[spec.role] = spec
        name = self.result.source.name if spec.role == INPUT else spec.role
        options = {
            "name": name,
            "metadata": {KEY: self, ROLE: spec.role},
            **with_axes(self.placement, spec.axis_count),
            **spec.options,
        }
        data = spec.data.copy() if spec.kind == "points" else spec.data  # napari moves points in place
        return data, options, spec.kind

    def is_copy(self, layer: Any) -> bool:
        """Tell a layer that napari has made from one of the session's, and that has its metadata."""
        original = self.layers.get(layer.metadata[ROLE], layer)
        return original is not layer

    def adopt(self, layer: Any) -> None:
        """Take a layer as the one of its role, and let the user edit it only if edits are read back."""
        if self.is_copy(layer):
            return
        role = layer.metadata[ROLE]
        self.layers[role] = layer
        spec = self._drawn.get(role)
        if spec is None or spec.kind == "image":
            return
        editable = spec.editable and not self.running
        if layer.editable != editable:  # setting its data resets this
            layer.editable = editable

    def show(self, viewer: Any, spec: Spec) -> None:
        """Add a layer, or refill the one that has its role."""
        was_drawing = self.drawing_now
        self.drawing_now = True
        try:
            data, options, kind = self._layer_data(spec)
            if spec.role in self.layers:
                layer = self.layers[spec.role]
                refill(layer, data, options, kind)
            else:
                add_layer = getattr(viewer, f"add_{kind}")
                layer = add_layer(data, **options)
                if spec.covers_input:
                    self._put_under_result(viewer, layer)
            self.adopt(layer)
        finally:
            self.drawing_now = was_drawing

    def _put_under_result(self, viewer: Any, layer: Any) -> None:
        place = viewer.layers.index(layer)
        places_of_result = [viewer.layers.index(self.layers[role]) for role in self._result_roles]
        viewer.layers.move(place, min(places_of_result, default=place))

    def redraw(self, viewer: Any, stages: Iterable[str] | None = None) -> None:
        """Update the layers of `stages` (of all, if None), and remove those that the result no longer has."""
        if self.parked:
            return
        specs = list(self.drawing.layers(self.result, self.focus))
        for spec in specs:
            is_outdated = stages is None or spec.stage in stages
            is_following = spec.follows and spec.role in self.layers
            is_new = spec.role not in self._drawn
            if is_outdated or is_following or is_new:
                self.show(viewer, spec)
            else:
                self._drawn[spec.role].options["visible"] = spec.is_visible
        wanted_roles = {spec.role for spec in specs}
        self._remove(viewer, self._result_roles - wanted_roles)
        for role in self._drawn.keys() - wanted_roles - {INPUT}:
            del self._drawn[role]
        self._held_frames = range(0)
        self.follow(viewer)

    def bring_back(self, viewer: Any) -> None:
        """Add the layers that the user has removed."""
        missing_roles = self._drawn.keys() - self.layers.keys() - {INPUT}
        if self.parked or not missing_roles:
            return
        for spec in self.drawing.layers(self.result, self.focus):
            if spec.role not in self.layers:
                self.show(viewer, spec)

    def show_stage(self, stage: str | None) -> None:
        """Show the layers of one stage alone or, if it has none, those that a result shows at first."""
        specs = [self._drawn[role] for role in self._result_roles]
        has_layers = any(spec.stage == stage for spec in specs)
        for spec in specs:
            is_visible = spec.stage == stage if has_layers else spec.is_visible
            self.layers[spec.role].visible = is_visible or spec.covers_input

    def hide(self) -> None:
        """Hide the result's layers, until the user or the next run shows them."""
        for role in self._result_roles:
            self.layers[role].visible = False

    def follow(self, viewer: Any) -> None:
        """Refill the layers that follow the slider: with one frame after a jump, and with many after a step."""
        following = self.drawing.following
        if following is None or viewer.dims.ndim < 3 or not self._shows_a_following_layer():
            return
        frame_count = self.result.frame_count
        frame = int(np.clip(round(viewer.dims.point[-3]), 0, frame_count - 1))
        if frame not in self._held_frames:
            self._held_frames = _frames_to_hold(frame, self._held_frames, frame_count)
            self.show(viewer, following(self.result, self._held_frames))

    def _shows_a_following_layer(self) -> bool:
        visible_roles = {role for role, layer in self.layers.items() if layer.visible}
        return any(spec.follows and spec.role in visible_roles for spec in self._drawn.values())

    # Layers that leave the viewer

    def release(self, layer: Any) -> None:
        """Forget a layer that has left the viewer. What was painted on it stays in the result."""
        roles = [role for role in self.layers if self.layers[role] is layer]
        for role in roles:
            if not self.running:  # a run has taken the paint already
                self._take_edits([role])
            del self.layers[role]

    def park(self, viewer: Any) -> None:
        """Take the result's layers out of the viewer. What was painted on them stays in the result."""
        if self.parked:
            return
        if not self.running:
            self._take_edits()
        self.parked = True
        self._remove(viewer, self._result_roles)

    def unpark(self, viewer: Any) -> None:
        """Put the result's layers back into the viewer."""
        if self.parked:
            self.parked = False
            self.redraw(viewer)

    def _remove(self, viewer: Any, roles: set[str]) -> None:
        layers = [self.layers.pop(role) for role in roles]
        if not layers:
            return
        with viewer.layers.batched_update():  # or napari tidies up after each
            for layer in layers:
                viewer.layers.remove(layer)

    # From the layers to the result

    def corrected(self, roles: Iterable[str] | None = None) -> tuple[Result, list[Stage]]:
        """Return the result with the changes in all layers or in `roles`, and the stages that must run again."""
        edited = self._with_edits(roles)
        stale = (*edited.stale, *self.stale)
        return edited.result, [stage for stage in self.pipeline.stages if stage in stale]

    def _read_back(self, roles: Iterable[str] | None) -> Corrected:
        layers = {role: layer for role, layer in self.layers.items() if roles is None or role in roles}
        edits = Edits(layers, self._drawn, self.new_node_kind)
        return self.drawing.corrected(self.result, edits)

    def _with_edits(self, roles: Iterable[str] | None) -> Step:
        """Return the result with the changes in the layers, and the stages that those outdate."""
        result, counts = self._read_back(roles)
        if not counts:
            return Step(result)
        stage_names = [stage.name for stage in self.pipeline.stages]
        corrected_stages = [self.drawing.stage_of(correction) for correction in counts]
        earliest = min(map(stage_names.index, corrected_stages))
        later_stages = self.pipeline.stages[earliest + 1 :]
        stale = tuple(stage for stage in later_stages if stage.name in result.done)
        return Step(result.corrected(counts), stale)

    def _take_edits(self, roles: Iterable[str] | None = None) -> None:
        """Make what was changed in the layers a step of the history. No stage runs."""
        result, stale = self.corrected(roles)
        self._advance(result, stale)

    def apply_live_edits(self, viewer: Any) -> None:
        """Take in a dragged joint or an edited graph, which is quick enough for the main thread."""
        result, stale = self._with_edits(self.drawing.live_roles)
        if stale:
            result = self.pipeline.run(result, stale)
        self.commit_live(viewer, result)

    def commit_live(self, viewer: Any, result: Result) -> None:
        """Show an edit that applies at once. A layer whose changes still wait for Apply corrections keeps them."""
        live_stages = set(self.drawing.live_stages)
        their_roles = {spec.role for spec in self._drawn.values() if spec.stage in live_stages}
        waiting = self._read_back(their_roles - set(self.drawing.live_roles))
        edited_layer = viewer.layers.selection.active
        self.commit(viewer, result, live_stages - waiting.counts.keys())
        if edited_layer in self.layers.values():  # napari selects any layer that the edit has added
            viewer.layers.selection.active = edited_layer

    # The history

    def commit(self, viewer: Any, result: Result, stages: Iterable[str] | None = None, applied: bool = False) -> None:
        """Make `result` the current one, and update the layers of `stages` (of all, if None) in place.

        It is `applied` if the stale stages have run on it.
        """
        has_other_stages = result.done != self.result.done
        self._advance(result, () if applied else self.stale)
        self.redraw(viewer, stages)
        if has_other_stages:
            self.show_stage(None)

    def _advance(self, result: Result, stale: Sequence[Stage]) -> None:
        if result is not self.result:
            self.history.append(Step(self.result, self.stale))
            self.history = self.history[-_UNDO_STEPS:]
            self.undone = []
        self.result = result
        self.stale = tuple(stale)
        self.changed()

    def undo(self, viewer: Any) -> None:
        """Go back one step. Paint that is not applied yet is a step of its own."""
        self._take_edits()
        self._take_step(viewer, origin=self.history, destination=self.undone)

    def redo(self, viewer: Any) -> None:
        """Go forward to the step that was last undone."""
        self._take_edits()
        self._take_step(viewer, origin=self.undone, destination=self.history)

    def _take_step(self, viewer: Any, origin: list[Step], destination: list[Step]) -> None:
        """Make the last step of `origin` the current one, and put the one that was current on `destination`."""
        previous = self.result
        if origin:
            destination.append(Step(previous, self.stale))
            self.result, self.stale = origin.pop()
            self.result.folder = previous.folder
            self.result.folder_hashes = previous.folder_hashes
            self.changed()
        self.redraw(viewer)
        if self.result.done != previous.done:
            self.show_stage(None)


def _frames_to_hold(frame: int, held: range, frame_count: int) -> range:
    """Return a frame and, if it is one step from those `held`, the frames that come next in that direction.

    >>> _frames_to_hold(50, range(10, 11), 100)
    range(50, 51)
    >>> _frames_to_hold(11, range(10, 11), 100)
    range(11, 32)
    """
    first = frame
    last = frame
    if held and frame == held.start - 1:
        first -= _FRAMES_AHEAD
    if held and frame == held.stop:
        last += _FRAMES_AHEAD
    return range(max(0, first), min(frame_count, last + 1))


def session_of(layer: Any) -> Session | None:
    """Return the session that a layer belongs to, if there is one."""
    if layer is None:
        return None
    session = layer.metadata.get(KEY)
    return session if isinstance(session, Session) else None
