"""A picture, a mask or a graph file as a result with which the stages can start."""

from pathlib import Path

import numpy as np
import psutil

from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.data.micrograph import Micrograph
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.geometry import is_square, stretch_note, stretched
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.io import graphs
from napari_rodent_vision.io.micrographs import load_micrograph
from napari_rodent_vision.network.find.given import as_mask
from napari_rodent_vision.network.find.outlines import cell_table
from napari_rodent_vision.network.find.stains import Roles, find_roles
from napari_rodent_vision.network.paper.model_files import model_files
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.review import with_graph
from napari_rodent_vision.network.settings import Settings

_BYTES_PER_PIXEL = 80
_SMALLEST = 32  # px a side, which hold one cell and its neurites
_COLOURS = "red", "green", "blue"


def open_graph(path: Path) -> Result:
    with Source.of(path).reading() as origin:
        graph = graphs.load_graph(path)
    far = np.max([(own["y"], own["x"]) for _, own in graph.nodes(data=True)] or [(0, 0)], axis=0)
    shape = int(graph.graph.get("rows", far[0] + 1)), int(graph.graph.get("columns", far[1] + 1))
    if not 0 < min(shape) <= max(shape) <= 30_000:
        raise InputError("x and y in pixels", f"an extent of {shape} in '{path.name}'", "Rescale them.")
    result = _without_picture(Result(Settings(), origin.hashed(), "graph", ("graph",), image=np.zeros(shape, np.uint8)))
    result.mask = result.occlusion
    result.derived |= {
        "um_per_px": graph.graph.get("um_per_px"),
        "soma_size": graph.graph.get("soma_size", 20.0),
        "line_width": 3.0,
    }
    gauge = result.gauge()
    for *_, edge in graph.edges(data=True):
        edge.update(gauge.measure(edge["path"], edge["path"]) | edge)
    return with_graph(result, graph)


def _without_picture(result: Result) -> Result:
    shape = result.image.shape[:2]
    result.occlusion, result.cell_labels = np.zeros(shape, bool), np.zeros(shape, np.int32)
    result.cells = cell_table(result.cell_labels, [])
    return result


def open_input(source: Input | Micrograph, settings: Settings) -> Result:
    result = Result(settings, kind="mask" if settings.picture.from_mask else "image")
    model_files(settings)
    if isinstance(source, str | Path):
        with Source.of(source).reading() as origin:
            source = load_micrograph(source, settings.picture.plane, settings.picture.projection)
        result.source = origin
    micrograph = _squared(source if isinstance(source, Micrograph) else Micrograph([_one_picture(source)]), result)
    result.image = micrograph.channels[0]
    pixels, memory = np.prod(result.image.shape[:2], dtype=float), psutil.virtual_memory().total
    if pixels * _BYTES_PER_PIXEL > memory:
        expected = f"at most {memory / _BYTES_PER_PIXEL / 1e6:.0f} megapixels for this computer's memory"
        raise InputError(expected, f"{pixels / 1e6:.0f}", "Crop or shrink the picture.")
    if result.kind == "mask":
        if len(micrograph.channels) > 1:
            raise InputError("one mask", f"{len(micrograph.channels)} channels", "Choose one, as in --plane 'C=0'.")
        result.mask = as_mask(result.image, result.source.name)
        return _without_picture(result)
    if min(result.image.shape[:2]) < _SMALLEST:
        expected = f"a picture of at least {_SMALLEST} x {_SMALLEST} px"
        raise InputError(expected, f"shape {result.image.shape}", "Choose another file.")
    _share_out(micrograph.channels, result)
    return result


def _one_picture(source: Input) -> np.ndarray:
    image = np.asarray(source)
    if not (image.ndim == 2 or (image.ndim == 3 and image.shape[2] in (3, 4))) or not image.size:
        raise InputError("one picture, (rows, columns[, 3])", f"shape {image.shape}", "Choose one plane.")
    return image[..., :3] if image.ndim == 3 else image.astype(np.uint8) if image.dtype == bool else image


def _squared(micrograph: Micrograph, result: Result) -> Micrograph:
    """Record a file's scale and notes, and return it with square pixels."""
    result.warn("input", *micrograph.notes)
    if micrograph.projections:
        result.derived["projections"] = list(micrograph.projections)
    if (size := micrograph.um_per_px) is None:
        return micrograph
    aspect, result.derived["um_per_px"] = size[1] / size[0], size[0]
    result.warn("input", *[] if is_square(aspect) else [stretch_note(aspect)])
    return Micrograph([stretched(channel, aspect, result.kind == "mask") for channel in micrograph.channels])


def _share_out(channels: list[np.ndarray], result: Result) -> None:
    """Give the result the neurites' channel and the nuclei, and say which was which."""
    settings, is_rgb = result.settings.picture, channels[0].ndim == 3 and len(channels) == 1
    planes = list(np.moveaxis(channels[0], 2, 0)) if is_rgb else [to_grey(channel) for channel in channels]
    names = list(_COLOURS) if is_rgb else [f"channel {index}" for index in range(len(planes))]
    chosen = _COLOURS.index(settings.channel) if is_rgb and settings.channel in _COLOURS else None
    named = (
        None if settings.nuclei in (None, "none") or settings.nuclei_file else _index_of(str(settings.nuclei), names)
    )
    roles = find_roles(planes, chosen, named, settings.nuclei is None, is_rgb) if len(planes) > 1 else Roles(0, named)
    told = []
    if settings.nuclei_file:
        result.nuclei = _nuclei_from(settings.nuclei_file, result)
        told.append(f"nuclei in '{settings.nuclei_file.name}'")
    elif roles.nuclei is not None:
        result.nuclei = planes[roles.nuclei]
        told.append(f"nuclei in {names[roles.nuclei]}")
    if len(channels) > 1:
        result.image, result.derived["several_channels"] = channels[roles.neurites], True
        told.append(f"neurites in {names[roles.neurites]}")
    elif is_rgb and roles.nuclei is not None and settings.channel in ("grey", *_COLOURS):
        result.derived["channel"] = names[roles.neurites]
        told.append(f"neurites in {names[roles.neurites]}")
    if told:
        result.derived["channels"] = ", ".join(told)


def _index_of(channel: str, names: list[str]) -> int:
    index = int(channel) if channel.isdecimal() else names.index(channel) if channel in names else len(names)
    if index >= len(names):
        found = f"only {', '.join(names)}" if len(names) > 1 else "a picture with one channel"
        raise InputError(f"the nuclei's channel '{channel}'", found, "Channels count from 0. Or name a second picture.")
    return index


def _nuclei_from(path: Path, result: Result) -> np.ndarray:
    """Return the picture of the nuclei.

    Of a second picture with several channels or colours, take the nuclei's, or else the strongest.
    """
    channels = _squared(load_micrograph(path, projection=result.settings.picture.projection), Result()).channels
    if channels[0].shape[:2] != (shape := result.image.shape[:2]):
        found = f"{channels[0].shape[1]} x {channels[0].shape[0]} in '{path.name}'"
        raise InputError(f"nuclei of {shape[1]} x {shape[0]} px, like the picture", found, "Choose the same field's.")
    planes = [plane for channel in channels for plane in np.moveaxis(np.atleast_3d(channel), 2, 0)]
    index = find_roles(planes, None, None, True, channels[0].ndim == 3).nuclei if len(planes) > 1 else 0
    return max(planes, key=np.std) if index is None else planes[index]
