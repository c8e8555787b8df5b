"""One result and its layers, kept in step. The layers carry their session in their metadata."""

from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from napari_rodent_vision import pipelines
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.stages import Stage
from napari_rodent_vision.plugin.layers import LayerData
from napari_rodent_vision.plugin.layers.spec import Spec, with_axes

KEY = "rodent_vision"
_STYLE = ("features", "size", "symbol", "face_color", "border_color", "edge_color", "edge_width")
_UNDO_STEPS = 30
_AHEAD = 20  # frames


class Session:
    """`placement` holds the input's scale, translate and units, for its rows and columns."""

    def __init__(self, result: Result, placement: dict[str, tuple] | None = None) -> None:
        self.result: Any = result  # of the pipeline's own class
        self.placement = placement or {}
        self.pipeline = pipelines.pipeline(result.settings.pipeline)
        self.drawing = import_module(f"napari_rodent_vision.plugin.layers.{self.pipeline.name}")
        self.saved = result if result.folder else None  # the one that its folder holds
        self.history: list[Result] = []
        self.running = False  # a worker is busy with it
        self.drawing_now = False  # so that setting a layer is not taken for an edit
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

    def corrected(self, roles: Iterable[str] | None = None) -> tuple[Result, list[Stage]]:
        """Return the result with the changes in all layers or in `roles`, and the stages that must run again."""
        result, counts = self._read_back(roles)
        if not counts:
            return result, []
        names = [stage.name for stage in self.pipeline.stages]
        first = min(names.index("fit" if name == "pins" else name) for name in counts)
        stale = [stage for stage in self.pipeline.stages[first + 1 :] if stage.name in result.done]
        return result.corrected(counts), stale

    def commit(self, viewer: Any, result: Result, stages: Iterable[str] | None = None) -> None:
        """Make `result` the current one, and update the layers of `stages` (of all, if None) in place."""
        if result is not self.result:
            self.history = [*self.history[-_UNDO_STEPS + 1 :], self.result]
        progressed, self.result = result.done != self.result.done, result
        specs = list(self.drawing.layers(result, self.focus))
        for spec in specs:
            if stages is None or spec.stage in stages or (spec.follows and spec.role in self.layers):
                self.show(viewer, spec)
            if progressed and spec.role in self.layers:
                self.layers[spec.role].visible = spec.options.get("visible", True)
        for role in self.layers.keys() - {"input", *(spec.role for spec in specs)}:
            viewer.layers.remove(self.layers[role])
        self._held = range(0)
        self.follow(viewer)

    def apply_live_edits(self, viewer: Any) -> None:
        """Take in a dragged joint or an edited graph, which is quick enough for the main thread."""
        result, stale = self.corrected(self.drawing.LIVE_ROLES)
        self.commit_live(viewer, self.pipeline.run(result, stale) if stale else result)

    def commit_live(self, viewer: Any, result: Result) -> None:
        """Show an edit that applies at once. A layer whose changes still wait for Apply corrections keeps them."""
        stages = set(self.drawing.LIVE_STAGES)
        others = {role for role, spec in self._drawn.items() if spec.stage in stages} - set(self.drawing.LIVE_ROLES)
        self.commit(viewer, result, stages - self._read_back(others)[1].keys())

    def undo(self, viewer: Any) -> None:
        if self.history:
            *earlier, last = self.history
            self.commit(viewer, replace(last, folder=self.result.folder))
            self.history = earlier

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
