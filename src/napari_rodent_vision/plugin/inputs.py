"""From a layer to a pipeline's input, with the layer's scale."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from napari.layers import Image, Labels

from napari_rodent_vision.annotation.planes import plane_index
from napari_rodent_vision.core.result import Derived, Result
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.core.stages import Pipeline
from napari_rodent_vision.data.corrected_frames import corrected
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.recordings import open_recording
from napari_rodent_vision.imaging.geometry import is_square, stretch_note, stretched
from napari_rodent_vision.io import poses
from napari_rodent_vision.io.images import file_facts
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.io.stack import SERIES, Stack
from napari_rodent_vision.io.stacks import is_stack, open_stack
from napari_rodent_vision.network.result import Result as NetworkResult
from napari_rodent_vision.plugin.layers import PATH, SOURCE
from napari_rodent_vision.plugin.layers.spec import PLAIN, with_axes
from napari_rodent_vision.plugin.session import session_of

_WHOLE_AXES = "CZ"
HELPER = "rodent_vision_helper"  # in the metadata of annotation and error layers, which are nobody's input


def placed_like(layer: Any, axes: int) -> dict[str, tuple]:
    """Return the options that lay a new layer over `layer`. Its pixels are square, like those that are analysed."""
    placement = with_axes({name: getattr(layer, name) for name in PLAIN}, axes)
    return placement | {"scale": (*placement["scale"][:-1], placement["scale"][-2])}


def can_analyse(layer: Any, pipeline: str) -> bool:
    """Tell whether a pipeline can take a layer as its input."""
    if isinstance(layer, Image | Labels):
        if pipeline == "footprints":
            return isinstance(layer, Image) and layer.ndim == 3
        return pipeline == "network" or layer.ndim <= 3
    return pipeline != "network" and PATH in layer.metadata


def source_of(layer: Any) -> Source:
    """Return what a layer's file was when it was opened. That of another reader's layer is noted at the first call."""
    if session := session_of(layer):
        return session.result.source
    path = layer.metadata.get(PATH) or layer.source.path
    if path and SOURCE not in layer.metadata:
        layer.metadata[SOURCE] = Source.of(path)
    return layer.metadata.get(SOURCE, Source())


def _with_axes_on_show(plane: str | None, on_show: Sequence[str]) -> str | None:
    """Return the plane setting with the sliders' places, such as `T=3`, in place of any that it had for those axes."""
    axes = {own[0] for own in on_show}
    kept = [
        part.strip() for part in re.split("[,;]", plane or "") if part.strip() and part.strip()[0].upper() not in axes
    ]
    return ", ".join([*kept, *on_show]) or None


def _is_whole(data: Any, path: Path) -> bool:
    """Tell another reader's layer from a crop or a channel of it, which still names the file."""
    try:
        frames = load_frames(path)
    except InputError:
        return False
    shape = tuple(data.shape) if len(frames) > 1 else (1, *data.shape)
    return shape == frames.shape or (not frames.is_colour and shape == (*frames.shape, 3))


@dataclass(frozen=True)
class Input:
    """What a worker needs of a layer, taken on the main thread.

    `plane` is the index of the picture in `data`, and `index` in its file: a reopened result holds the picture alone.
    """

    data: Any
    path: Path | None
    name: str
    plane: tuple[int, ...]
    index: tuple[int, ...]
    placement: dict[str, tuple]
    is_labels: bool
    aspect: float
    series: tuple[str, ...]  # as the plane setting names it, if the file has several
    source: Source

    @classmethod
    def of(cls, layer: Any, viewer: Any, pipeline: str) -> "Input":
        session = session_of(layer)
        source = source_of(layer)
        path = source.path if source.path and source.path.exists() else None
        data = layer.data[0] if getattr(layer, "multiscale", False) else layer.data
        plane: tuple[int, ...] = ()
        numbers = (data.series,) if isinstance(data, Stack) and data.series is not None else ()
        if pipeline == "network":
            at = np.round(layer.world_to_data(viewer.dims.point)[:-2]).astype(int)
            plane = tuple(np.clip(at, 0, np.array(data.shape[: len(at)], int) - 1).tolist())
        elif path and (
            not isinstance(layer, Image | Labels) or isinstance(data, Stack | Frames) or _is_whole(data, path)
        ):
            single = isinstance(data, np.ndarray) and layer.ndim == 2
            data = data if single or isinstance(layer, Labels) else path  # the file knows its own times
        else:
            path = None
        aspect = float(layer.scale[-1] / layer.scale[-2])
        index = (*numbers, *plane) or (plane_index(session.result) if session else ())
        series, is_labels = tuple(f"{SERIES}={number}" for number in numbers), isinstance(layer, Labels)
        source = source if path else Source(layer.name)
        return cls(data, path, layer.name, plane, index, placed_like(layer, 2), is_labels, aspect, series, source)

    def picture(self) -> np.ndarray:
        """Return the network pipeline's input."""
        picture = np.asarray(self.data[self.plane] if self.plane else self.data)
        return stretched((picture > 0).view(np.uint8) if self.is_labels else picture, self.aspect, self.is_labels)

    def frames(self, plane: str | None = None) -> Frames:
        """Return a recording. A layer that is not square overrules its file."""
        if isinstance(self.data, Path):
            frames = load_frames(self.data, _with_axes_on_show(plane, self.series))
        else:
            frames = open_recording(np.asarray(self.data) > 0 if self.is_labels else self.data, None)[0]
        return corrected(frames, None if is_square(self.aspect) else self.aspect)

    def start(self, pipeline: Pipeline, settings: PipelineSettings) -> Result:
        """Open the layer as a result with no stage done. A file that is no longer the one on show is refused."""
        with self.source.reading():
            result = self._opened(pipeline, settings)
        result.source = replace(self.source, truncated=result.source.truncated)
        return result

    def _opened(self, pipeline: Pipeline, settings: PipelineSettings) -> Result:
        if self.is_labels and pipeline.name == "network":
            settings = settings.updated(from_mask=True)
        if self.series:
            settings = settings.updated(plane=_with_axes_on_show(settings.values()["plane"], self.series))
        is_table = isinstance(self.data, Path) and self.data.suffix.lower() in poses.SUFFIXES
        if is_table and not is_square(self.aspect):
            raise InputError("tracks in square pixels", f"two scales in '{self.name}'", "Give both axes the same.")
        if pipeline.name == "network" and (stack := self._stack()) is not None:
            others = [
                f"{axis}={at}" for axis, at in zip(stack.axes, self.plane, strict=False) if axis not in _WHOLE_AXES
            ]
            result = pipeline.start(
                stack.path, settings.updated(plane=_with_axes_on_show(settings.values()["plane"], others))
            )
            result.derived |= {"plane_index": list(self.index)}
        elif pipeline.name == "network":
            result = pipeline.start(self.picture(), settings)
            result.warn("picture", *[] if is_square(self.aspect) else [stretch_note(self.aspect)])
            result.derived |= {"plane_index": list(self.index)} if self.index else {}
            self._take_file_facts(result)
        else:
            result = pipeline.start(self.data if is_table else self.frames(settings.values()["plane"]), settings)
        return result

    def _stack(self) -> Stack | None:
        """Return the layer's file if it has channels or planes of focus, which are analysed together."""
        if self.path is None or self.is_labels or not is_stack(self.path) or not self.plane:
            return None
        with suppress(InputError):
            stack = open_stack(self.path, ", ".join(self.series))
            if stack.shape == tuple(self.data.shape) and set(stack.axes) & set(_WHOLE_AXES):
                return stack
        return None

    def _take_file_facts(self, result: NetworkResult) -> None:
        """Take the calibration from a layer's file, since napari's own reader passes none on."""
        try:
            size, notes = file_facts(self.path, ", ".join(self.series)) if self.path else (None, ())
        except InputError:  # another reader has made sense of the file
            return
        result.warn("picture", *notes)
        if size and np.isclose(size[1] / size[0], self.aspect, 0.01):
            result.derived["um_per_px"] = size[0]
        elif size and is_square(self.aspect):
            result.warn("picture", "The file's pixels are not square. Open it with the Rodent Vision reader.")

    def pixel_size(self, unit: str) -> float | None:
        """Return the layer's scale, if it is a length."""
        size = self.placement["scale"][-1] * self.placement["units"][-1]
        return float(size.to(unit).magnitude) if size.is_compatible_with(unit) else None

    def calibrate(self, result: Result) -> set[str]:
        """Take the layer's scale as the pixel size, and return the setting that has changed by that, if any.

        A scale without a unit is read in the pipeline's own.
        """
        name, unit = ("um_per_px", "um") if result.settings.pipeline == "network" else ("cm_per_px", "cm")
        size, units = self.placement["scale"][-1], self.placement["units"][-1]
        has_unit = not units.dimensionless and str(units) != "pixel"
        if result.settings.values()[name] or not (has_unit or size != 1):
            return set()
        if has_unit and not units.is_compatible_with(unit):
            raise InputError("a length as the layer's unit", f"{units} in '{self.name}'", "Correct it, or set Scale.")
        before, scale = result.derived.get(name), self.pixel_size(unit) if has_unit else float(size)
        result.derived = result.derived | cast(Derived, {name: scale})
        note = [] if has_unit else [f"The layer's scale has no unit; it is taken as {unit} per pixel."]
        result.notes = result.notes | {"scale": note}
        return set() if before and np.isclose(cast(float, before), cast(float, scale)) else {name}
