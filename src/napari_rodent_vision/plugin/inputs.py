"""From a layer to a pipeline's input, with the layer's scale."""

import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from napari.layers import Image, Labels

from napari_rodent_vision import analyses
from napari_rodent_vision.core.analysis import Scale
from napari_rodent_vision.core.findings import Derived
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.core.stages import Pipeline
from napari_rodent_vision.data.corrected_frames import corrected
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.recordings import RecordingResult, open_recording
from napari_rodent_vision.imaging.geometry import is_square, stretch_note, stretched
from napari_rodent_vision.io import poses
from napari_rodent_vision.io.images import file_facts
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.io.stack import SERIES, Stack
from napari_rodent_vision.io.stacks import is_stack, open_stack
from napari_rodent_vision.network.result import WithArrays
from napari_rodent_vision.plugin.keypoints import has_keypoints, tracks_of
from napari_rodent_vision.plugin.layers import PATH, ROLE, SOURCE
from napari_rodent_vision.plugin.layers.spec import PLAIN, Placement, with_axes
from napari_rodent_vision.plugin.session import session_of

_AXES_ANALYSED_WHOLE = "CZ"  # channels and planes of focus
_ASPECT_TOLERANCE = 0.01  # share by which the shape of a file's pixels may differ from that of its layer's
_FILE_UNIT = "um"  # in which a picture's file states the size of its pixels


def placed_like(layer: Any, axes: int) -> Placement:
    """Return the options that lay a new layer over `layer`. Its pixels are square, like those that are analysed."""
    whole_placement = {name: getattr(layer, name) for name in PLAIN}
    placement = with_axes(whole_placement, axes)
    *leading, row_scale, _ = placement["scale"]
    placement["scale"] = (*leading, row_scale, row_scale)
    return placement


def has_pixels(layer: Any) -> bool:
    """Tell a picture, a video or a mask from a layer of points or shapes."""
    return isinstance(layer, Image | Labels)


def is_foreign_keypoints(layer: Any) -> bool:
    """Tell tracks that are taken from their layer from those that our reader has read, and takes from their file."""
    session = session_of(layer)
    is_from_a_file = PATH in layer.metadata or (session is not None and session.result.source.path is not None)
    return not is_from_a_file and has_keypoints(layer)


def full_resolution(layer: Any) -> Any:
    """Return a layer's data or, of a pyramid, its finest level."""
    return layer.data[0] if getattr(layer, "multiscale", False) else layer.data


def can_analyse(layer: Any, pipeline: str) -> bool:
    """Tell whether a pipeline can take a layer as its input."""
    analysis = analyses.ANALYSES[pipeline]
    if not has_pixels(layer):
        is_tracks = PATH in layer.metadata or (ROLE not in layer.metadata and has_keypoints(layer))
        return analysis.subject == "recording" and is_tracks
    if isinstance(layer, Labels) and not analysis.takes_masks:
        return False
    if analysis.subject == "picture":
        return True
    may_be_one_mask = analysis.takes_masks and layer.ndim < 3
    return layer.ndim == 3 or may_be_one_mask


def file_of(layer: Any) -> str | Path | None:
    """Return the file that our reader or another has read a layer from."""
    return layer.metadata.get(PATH) or layer.source.path


def source_of(layer: Any) -> Source:
    """Return what a layer's file was when it was opened. That of another reader's layer is noted at the first call."""
    session = session_of(layer)
    if session and "keypoints" not in session.beside_hashes:  # such a result is of another layer
        return session.result.source
    path = file_of(layer)
    if path and SOURCE not in layer.metadata:
        layer.metadata[SOURCE] = Source.of(path)
    return layer.metadata.get(SOURCE, Source())


def analysed_index(result: Any) -> tuple[int, ...]:
    """Return the place in its stack of a picture that was analysed in the viewer."""
    return tuple(result.derived.get("plane_index", ()))


def _with_axes_on_show(plane: str | None, on_show: Sequence[str]) -> str | None:
    """Return the plane setting with the sliders' places in place of any that it had for those axes.

    >>> _with_axes_on_show("C=1; t=0", ["T=3"])
    'C=1, T=3'
    """
    axes_on_show = {choice[0] for choice in on_show}
    typed = [choice.strip() for choice in re.split("[,;]", plane or "")]
    kept = [choice for choice in typed if choice and choice[0].upper() not in axes_on_show]
    return ", ".join([*kept, *on_show]) or None


def _with_plane(settings: PipelineSettings, on_show: Sequence[str]) -> PipelineSettings:
    """Return settings whose plane has the sliders' places. An analysis need not have that setting."""
    values = settings.values()
    if "plane" not in values:
        return settings
    return settings.updated(plane=_with_axes_on_show(values["plane"], on_show))


def _plane_on_show(layer: Any, viewer: Any, data: Any) -> tuple[int, ...]:
    """Return the index in a layer's data of the picture that the sliders are on."""
    position = layer.world_to_data(viewer.dims.point)[:-2]
    index = np.round(position).astype(int)
    sizes = np.array(data.shape[: len(index)], int)
    return tuple(np.clip(index, 0, sizes - 1).tolist())


def _holds_whole_file(layer: Any, data: Any, path: Path) -> bool:
    """Tell a layer that is its file from a crop or a channel of another reader's, which still names the file."""
    if not has_pixels(layer) or isinstance(data, Stack | Frames):
        return True
    try:
        frames = load_frames(path)
    except InputError:
        return False
    shape = tuple(data.shape) if len(frames) > 1 else (1, *data.shape)
    is_grey_as_rgb = not frames.is_colour and shape == (*frames.shape, 3)
    return shape == frames.shape or is_grey_as_rgb


def _is_read_from_file(layer: Any, data: Any) -> bool:
    """Tell whether a recording is better read from its file, which knows its own times, than from its layer."""
    is_one_picture = isinstance(data, np.ndarray) and layer.ndim == 2
    return not is_one_picture and not isinstance(layer, Labels)


def _add_derived(result: Result, name: str, value: Any) -> None:
    result.derived = result.derived | cast(Derived, {name: value})


@dataclass(frozen=True)
class Input:
    """What a worker needs of a layer, taken on the main thread.

    Attributes
    ----------
    data : array or Path
        The layer's data, or the file that stands for it.
    plane, index : tuple of int
        The place of the picture in `data`, and in its file. They differ, as a reopened result holds the picture alone.
    aspect : float
        The width of a pixel over its height.
    series : tuple of str
        As the plane setting names it, if the file has several.
    beside : dict of Input
        The other layers that serve as its `cells`, its `nuclei` or its `keypoints`.
    """

    data: Any
    path: Path | None
    name: str
    plane: tuple[int, ...]
    index: tuple[int, ...]
    placement: Placement
    is_labels: bool
    aspect: float
    series: tuple[str, ...]
    source: Source
    beside: Mapping[str, "Input"]

    @classmethod
    def of(cls, layer: Any, viewer: Any, pipeline: str, beside: Mapping[str, Any] | None = None) -> "Input":
        """Take a layer as a pipeline's input. Of a stack, an analysis of pictures gets the one on show."""
        source = source_of(layer)
        path = source.path if source.path and source.path.exists() else None
        data = full_resolution(layer)
        series_numbers: tuple[int, ...] = ()
        if isinstance(data, Stack) and data.series is not None:
            series_numbers = (data.series,)

        plane: tuple[int, ...] = ()
        is_of_pictures = analyses.ANALYSES[pipeline].subject == "picture"
        if is_of_pictures:
            plane = _plane_on_show(layer, viewer, data)
        elif is_foreign_keypoints(layer):
            data = tracks_of(layer)
            path = None
        elif path is None or not _holds_whole_file(layer, data, path):
            path = None
        elif _is_read_from_file(layer, data):
            data = path

        index = (*series_numbers, *plane)
        session = session_of(layer)
        if not index and session:
            index = analysed_index(session.result)
        return cls(
            data=data,
            path=path,
            name=layer.name,
            plane=plane,
            index=index,
            placement=placed_like(layer, 2),
            is_labels=isinstance(layer, Labels),
            aspect=float(layer.scale[-1] / layer.scale[-2]),
            series=tuple(f"{SERIES}={number}" for number in series_numbers),
            source=source if path else Source(layer.name),
            beside={
                name: cls.of(other, viewer, pipeline)
                for name, other in (beside or {}).items()
                if has_pixels(other) == is_of_pictures
            },
        )

    @property
    def beside_hashes(self) -> dict[str, int]:
        """A hash of what each of the other layers holds, by which a change to one is known."""
        return {name: other.content_hash() for name, other in self.beside.items()}

    def content_hash(self) -> int:
        """Return a hash of the picture on show, of the tracks, or of the name of their file."""
        if isinstance(self.data, Path):
            return zlib.crc32(bytes(self.data))
        content = self.data.position if isinstance(self.data, Tracks) else self._plane()
        return zlib.crc32(np.ascontiguousarray(content).data)

    def _plane(self) -> np.ndarray:
        return np.asarray(self.data[self.plane] if self.plane else self.data)

    def picture(self) -> np.ndarray:
        """Return the picture on show, in square pixels. A Labels layer gives a mask of 0 and 1."""
        picture = self._plane()
        if self.is_labels:
            picture = (picture > 0).view(np.uint8)
        return stretched(picture, self.aspect, self.is_labels)

    def frames(self, plane: str | None = None) -> Frames:
        """Return a recording. A layer that is not square overrules its file."""
        if isinstance(self.data, Path):
            frames = load_frames(self.data, _with_axes_on_show(plane, self.series))
        else:
            array = np.asarray(self.data) > 0 if self.is_labels else self.data
            frames, _ = open_recording(array, None)
        return corrected(frames, None if is_square(self.aspect) else self.aspect)

    def start(self, pipeline: Pipeline, settings: PipelineSettings) -> Result:
        """Open the layer as a result with no stage done. A file that is no longer the one on show is refused."""
        if "keypoints" in self.beside:
            return self._start_from_keypoints(self.beside["keypoints"], pipeline, settings)
        with self.source.reading():
            if self.series:
                settings = _with_plane(settings, self.series)
            if analyses.ANALYSES[pipeline.name].subject == "picture":
                result = self._start_picture(pipeline, settings)
            else:
                result = self._start_recording(pipeline, settings)
        result.source = replace(self.source, truncated=result.source.truncated)
        return result

    def _start_from_keypoints(self, keypoints: "Input", pipeline: Pipeline, settings: PipelineSettings) -> Result:
        """Open another layer's tracks in place of this video, which gives them its frame rate if they have none."""
        result = keypoints.start(pipeline, settings)
        assert isinstance(result, RecordingResult)
        times = self.frames(settings.values().get("plane")).times
        if result.times is None and times is not None and len(times) >= result.frame_count:
            result.times = times[: result.frame_count]
        return result

    def _with_arrays(self, picture: Any, aspect: float) -> Any:
        """Return a picture together with the cells and the nuclei of other layers, if any were chosen."""
        arrays = {name: stretched(other._plane(), aspect, other.is_labels) for name, other in self.beside.items()}
        return WithArrays(picture, **arrays) if arrays else picture

    def _start_recording(self, pipeline: Pipeline, settings: PipelineSettings) -> Result:
        is_file_of_tracks = isinstance(self.data, Path) and self.data.suffix.lower() in poses.SUFFIXES
        if not is_file_of_tracks and not isinstance(self.data, Tracks):
            plane = settings.values().get("plane")
            return pipeline.start(self.frames(plane), settings)
        if not is_square(self.aspect):
            raise InputError("tracks in square pixels", f"two scales in '{self.name}'", "Give both axes the same.")
        return pipeline.start(self.data, settings)

    def _start_picture(self, pipeline: Pipeline, settings: PipelineSettings) -> Result:
        setting_names = settings.values().keys()
        if self.is_labels and "from_mask" in setting_names:
            settings = settings.updated(from_mask=True)
        stack = self._stack_analysed_whole() if "plane" in setting_names else None
        if stack is not None:
            return self._start_stack(stack, pipeline, settings)

        result = pipeline.start(self._with_arrays(self.picture(), self.aspect), settings)
        notes = [] if is_square(self.aspect) else [stretch_note(self.aspect)]
        result.warn("picture", *notes)
        if self.index:
            _add_derived(result, "plane_index", list(self.index))
        self._take_file_facts(result)
        return result

    def _start_stack(self, stack: Stack, pipeline: Pipeline, settings: PipelineSettings) -> Result:
        """Open all channels and planes of focus that lie where the other sliders are."""
        sliders = zip(stack.axes, self.plane, strict=False)
        on_show = [f"{axis}={place}" for axis, place in sliders if axis not in _AXES_ANALYSED_WHOLE]
        result = pipeline.start(self._with_arrays(stack.path, aspect=1), _with_plane(settings, on_show))
        _add_derived(result, "plane_index", list(self.index))
        return result

    def _stack_analysed_whole(self) -> Stack | None:
        """Return the layer's file if it has channels or planes of focus, which are analysed together."""
        if self.path is None or self.is_labels or not is_stack(self.path) or not self.plane:
            return None
        try:
            stack = open_stack(self.path, ", ".join(self.series))
        except InputError:
            return None
        is_the_layer = stack.shape == tuple(self.data.shape)
        has_such_axes = any(axis in _AXES_ANALYSED_WHOLE for axis in stack.axes)
        return stack if is_the_layer and has_such_axes else None

    def _take_file_facts(self, result: Result) -> None:
        """Take the calibration from a layer's file, since napari's own reader passes none on."""
        if self.path is None:
            return
        try:
            pixel_size, notes = file_facts(self.path, ", ".join(self.series))
        except InputError:  # another reader has made sense of the file
            return
        result.warn("picture", *notes)
        if not pixel_size:
            return
        height, width = pixel_size
        if np.isclose(width / height, self.aspect, rtol=_ASPECT_TOLERANCE):
            scale = _scale_of(result)
            if scale is not None and scale.unit == _FILE_UNIT:
                _add_derived(result, scale.setting, height)
        elif is_square(self.aspect):
            result.warn("picture", "The file's pixels are not square. Open it with the Rodent Vision reader.")

    def pixel_size(self, unit: str) -> float | None:
        """Return the layer's scale in `unit`, if it is a length."""
        size = self.placement["scale"][-1] * self.placement["units"][-1]
        if not size.is_compatible_with(unit):
            return None
        return float(size.to(unit).magnitude)

    def calibrate(self, result: Result) -> set[str]:
        """Take the layer's scale as the pixel size, and return the setting that has changed by that, if any.

        A scale that the user has set comes first. A layer's scale without a unit is read in the pipeline's own.
        """
        scale = _scale_of(result)
        if scale is None or result.settings.values()[scale.setting]:
            return set()
        layer_scale = self.placement["scale"][-1]
        layer_unit = self.placement["units"][-1]
        if not layer_unit.dimensionless and str(layer_unit) != "pixel":
            pixel_size = self.pixel_size(scale.unit)
            notes = []
        elif layer_scale != 1:
            pixel_size = float(layer_scale)
            notes = [f"The layer's scale has no unit; it is taken as {scale.unit} per pixel."]
        else:
            return set()
        if pixel_size is None:
            found = f"{layer_unit} in '{self.name}'"
            raise InputError("a length as the layer's unit", found, "Correct it, or set Scale.")

        size_before: Any = result.derived.get(scale.setting)
        _add_derived(result, scale.setting, pixel_size)
        result.notes = result.notes | {"scale": notes}
        if size_before and np.isclose(size_before, pixel_size):
            return set()
        return {scale.setting}


def _scale_of(result: Result) -> Scale | None:
    return analyses.ANALYSES[result.settings.pipeline].scale
