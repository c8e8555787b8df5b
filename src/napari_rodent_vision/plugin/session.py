"""One result and its layers, kept in step. The layers carry their session in their metadata."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from napari_rodent_vision import analyses
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.stages import Stage
from napari_rodent_vision.plugin.layers import LayerData
from napari_rodent_vision.plugin.layers.spec import Spec, with_axes

KEY = "rodent_vision"
_STYLE = ("features", "size", "symbol", "face_color", "border_color", "border_width", "edge_color", "edge_width")
_UNDO_STEPS = 30
_AHEAD = 20  # frames


class Step(NamedTuple):
    """A result, and the stages that have not run since it was corrected."""

    result: Result
    stale: tuple[Stage, ...] = ()


class Session:
    """`placement` holds the input's scale, translate and units, for its rows and columns.

    A session that is `parked` has no layer in the viewer but its input, and loses nothing by that.
    """

    def __init__(self, result: Result, placement: dict[str, tuple] | None = None) -> None:
        self.result: Any = result  # of the pipeline's own class
        self.placement = placement or {}
        self.pipeline = analyses.pipeline(result.settings.pipeline)
        self.drawing = import_module(f"napari_rodent_vision.plugin.layers.{self.pipeline.name}")
        waiting = result.derived.pop("waiting_stages", [])
        self.stale = tuple(stage for stage in self.pipeline.stages if stage.name in waiting)
        self.saved = result if result.folder else None  # the one that its folder holds
        self.history: list[Step] = []
        self.undone: list[Step] = []
        self.running = False  # a worker is busy with it
        self.drawing_now = False  # so that setting a layer is not taken for an edit
        self.parked = False
        self.touched = False  # a layer has changed since the work was last kept
        self.new_kind = "neuron"
        self.focus: np.ndarray | None = None
        self.layers: dict[str, Any] = {}
        self._drawn: dict[str, Spec] = {}
        self._held = range(0)  # the frames in the layers that follow the slider

    def __deepcopy__(self, memo: dict) -> "Session":
        return self  # napari copies the metadata of a duplicated layer

    def is_saved(self, result: Result) -> bool:
        return result is self.saved

    def layer_data(self, spec: Spec) -> LayerData:
        ndim = spec.options.get("ndim") or (
            spec.data.shape[-1] if spec.kind in ("points", "vectors") else spec.data.ndim
        )
        placement = with_axes(self.placement, ndim - bool(spec.options.get("rgb")))
        name = self.result.source.name if spec.role == "input" else spec.role
        self._drawn[spec.role] = spec
        data = spec.data.copy() if spec.kind == "points" else spec.data  # napari moves points in place
        return data, {"name": name, "metadata": {KEY: self, "role": spec.role}, **placement, **spec.options}, spec.kind

    def all_layer_data(self) -> list[LayerData]:
        """Return the input, if it can be shown, and every layer of the result."""
        specs = [self.drawing.source(self.result), *self.drawing.layers(self.result)]
        return [self.layer_data(spec) for spec in specs if spec is not None]

    def adopt(self, layer: Any) -> None:
        role = layer.metadata["role"]
        if self.layers.setdefault(role, layer) is layer and (spec := self._drawn.get(role)) and spec.kind != "image":
            editable = spec.editable and not self.running
            if layer.editable != editable:  # setting its data resets this
                layer.editable = editable

    def set_running(self, running: bool) -> None:
        """Lock the layers while a worker runs, since its result would replace what is painted meanwhile."""
        self.running = running
        for role, layer in self.layers.items():
            if role in self._drawn and self._drawn[role].editable:
                layer.editable = not running

    def _read_back(self, roles: Iterable[str] | None) -> tuple[Result, dict[str, int]]:
        shown = {role: layer for role, layer in self.layers.items() if roles is None or role in roles}
        return self.drawing.corrected(self.result, shown, drawn=self._drawn, new_kind=self.new_kind)

    def _with_changes(self, roles: Iterable[str] | None) -> Step:
        """Return the result with the changes in the layers, and the stages that those outdate."""
        result, counts = self._read_back(roles)
        if not counts:
            return Step(result)
        names = [stage.name for stage in self.pipeline.stages]
        first = min(names.index("fit" if name == "pins" else name) for name in counts)
        stale = tuple(stage for stage in self.pipeline.stages[first + 1 :] if stage.name in result.done)
        return Step(result.corrected(counts), stale)

    def corrected(self, roles: Iterable[str] | None = None) -> tuple[Result, list[Stage]]:
        """Return the result with the changes in all layers or in `roles`, and the stages that must run again."""
        result, stale = self._with_changes(roles)
        return result, [stage for stage in self.pipeline.stages if stage in (*stale, *self.stale)]

    def _advance(self, result: Result, stale: Sequence[Stage]) -> None:
        if result is not self.result:
            self.history, self.undone = [*self.history[-_UNDO_STEPS + 1 :], Step(self.result, self.stale)], []
        self.result, self.stale = result, tuple(stale)

    def release(self, layer: Any) -> None:
        """Forget a layer that has left the viewer. What was painted on it stays in the result."""
        for role in [role for role, own in self.layers.items() if own is layer]:
            if not self.running:  # a run has taken the paint already
                self._advance(*self.corrected([role]))
            del self.layers[role]

    def park(self, viewer: Any) -> None:
        if not self.parked:
            if not self.running:
                self._advance(*self.corrected())
            self.parked = True
            self._remove(viewer, self.layers.keys() - {"input"})

    def unpark(self, viewer: Any) -> None:
        if self.parked:
            self.parked = False
            self.redraw(viewer)

    def _remove(self, viewer: Any, roles: set[str]) -> None:
        layers = [self.layers.pop(role) for role in roles]
        with viewer.layers.batched_update() if layers else nullcontext():  # or napari tidies up after each
            for layer in layers:
                viewer.layers.remove(layer)

    def commit(self, viewer: Any, result: Result, stages: Iterable[str] | None = None, applied: bool = False) -> None:
        """Make `result` the current one, and update the layers of `stages` (of all, if None) in place.

        It is `applied` if the stale stages have run on it.
        """
        progressed = result.done != self.result.done
        self._advance(result, () if applied else self.stale)
        self.redraw(viewer, stages)
        if progressed:
            self.show_stage(None)

    def redraw(self, viewer: Any, stages: Iterable[str] | None = None) -> None:
        if self.parked:
            return
        specs = list(self.drawing.layers(self.result, self.focus))
        for spec in specs:
            if stages is None or spec.stage in stages or (spec.follows and spec.role in self.layers):
                self.show(viewer, spec)
            elif spec.role in self._drawn:
                self._drawn[spec.role].options["visible"] = spec.options.get("visible", True)
        self._remove(viewer, self.layers.keys() - {"input", *(spec.role for spec in specs)})
        self._held = range(0)
        self.follow(viewer)

    def bring_back(self, viewer: Any) -> None:
        """Add the layers that the user has removed."""
        if not self.parked and self._drawn.keys() - self.layers.keys() - {"input"}:
            for spec in self.drawing.layers(self.result, self.focus):
                if spec.role not in self.layers:
                    self.show(viewer, spec)

    def show_stage(self, stage: str | None) -> None:
        """Show the layers of one stage alone or, if it has none, those that a result shows at first."""
        specs = {role: self._drawn[role] for role in self.layers.keys() - {"input"}}
        own = {role for role, spec in specs.items() if spec.stage == stage}
        for role, spec in specs.items():
            self.layers[role].visible = role in own if own else spec.options.get("visible", True)

    def apply_live_edits(self, viewer: Any) -> None:
        """Take in a dragged joint or an edited graph, which is quick enough for the main thread."""
        result, stale = self._with_changes(self.drawing.LIVE_ROLES)
        self.commit_live(viewer, self.pipeline.run(result, stale) if stale else result)

    def commit_live(self, viewer: Any, result: Result) -> None:
        """Show an edit that applies at once. A layer whose changes still wait for Apply corrections keeps them."""
        stages = set(self.drawing.LIVE_STAGES)
        others = {role for role, spec in self._drawn.items() if spec.stage in stages} - set(self.drawing.LIVE_ROLES)
        self.commit(viewer, result, stages - self._read_back(others)[1].keys())

    def undo(self, viewer: Any) -> None:
        """Go back one step. Paint that is not applied yet is a step of its own."""
        self._advance(*self.corrected())
        self._travel(viewer, self.history, self.undone)

    def redo(self, viewer: Any) -> None:
        self._advance(*self.corrected())
        self._travel(viewer, self.undone, self.history)

    def _travel(self, viewer: Any, ahead: list[Step], behind: list[Step]) -> None:
        left = self.result
        if ahead:
            behind.append(Step(left, self.stale))
            self.result, self.stale = ahead.pop()
            self.result.folder = left.folder
            self.result.folder_hashes = left.folder_hashes
        self.redraw(viewer)
        if self.result.done != left.done:
            self.show_stage(None)

    def follow(self, viewer: Any) -> None:
        """Refill the layers that follow the slider: with one frame after a jump, and with many after a step."""
        shown = [role for role, layer in self.layers.items() if layer.visible]
        if viewer.dims.ndim < 3 or not any(spec.follows and role in shown for role, spec in self._drawn.items()):
            return
        count, held = self.result.frame_count, self._held
        if (frame := int(np.clip(round(viewer.dims.point[-3]), 0, count - 1))) not in held:
            before, after = (_AHEAD * (bool(held) and frame == edge) for edge in (held.start - 1, held.stop))
            self._held = range(max(0, frame - before), min(count, frame + after + 1))
            self.show(viewer, self.drawing.following(self.result, self._held))

    def show(self, viewer: Any, spec: Spec) -> None:
        was, self.drawing_now = self.drawing_now, True
        try:
            data, options, kind = self.layer_data(spec)
            if spec.role in self.layers:
                _update(self.layers[spec.role], data, options, kind)
                self.adopt(self.layers[spec.role])
            else:
                self.adopt(getattr(viewer, f"add_{kind}")(data, **options))
        finally:
            self.drawing_now = was


def _update(layer: Any, data: Any, options: dict[str, Any], kind: str) -> None:
    if kind in ("points", "shapes"):
        layer.selected_data = set()
    if kind == "shapes":
        kinds = options["shape_type"]
        data = list(zip(data, [kinds] * len(data) if isinstance(kinds, str) else kinds, strict=True))
    layer.data = data
    for name in _STYLE if kind not in ("image", "labels") and len(data) else ():
        if name in options:
            setattr(layer, name, options[name])


def session_of(layer: Any) -> Session | None:
    session = layer.metadata.get(KEY) if layer is not None else None
    return session if isinstance(session, Session) else None
