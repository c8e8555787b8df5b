"""A picture, a mask or a graph file as a result with which the stages can start."""

from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import psutil

from napari_rodent_vision.core.findings import Input
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.data.micrograph import Micrograph
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.geometry import is_square, stretch_note, stretched
from napari_rodent_vision.io import graphs, swc
from napari_rodent_vision.io.field_files import parse_field_files
from napari_rodent_vision.io.micrographs import load_field, load_micrograph
from napari_rodent_vision.network.channels import COLOURS, NUCLEI, index_of, planes_by_name
from napari_rodent_vision.network.describing import describe_graph_file
from napari_rodent_vision.network.find.given import ARRAY_OF_CELLS, as_mask, fitted_labels, size_in_words
from napari_rodent_vision.network.find.given_arbors import graph_of_tracing
from napari_rodent_vision.network.find.outlines import cell_table
from napari_rodent_vision.network.find.pads import is_dark_field
from napari_rodent_vision.network.model.levels import PLANES
from napari_rodent_vision.network.paper.model_files import model_files
from napari_rodent_vision.network.result import Result, WithArrays
from napari_rodent_vision.network.review import with_graph
from napari_rodent_vision.network.rules.stains import Roles, find_roles
from napari_rodent_vision.network.settings import Picture, Settings

_BYTES_PER_PIXEL = 80  # that an analysis needs
_SMALLEST_SIDE = 32  # px, which hold one cell and its neurites
_NUMBER_KINDS = "buif"  # numpy's letters for booleans, integers and floats
_ARRAY_OF_NUCLEI = "the array 'nuclei'"

# In pixels, for a graph file, which has no picture to measure on.
_LARGEST_GRAPH_SIDE = 30_000
_GRAPH_SOMA_SIZE = 20.0
_GRAPH_LINE_WIDTH = 3.0


def open_graph(path: Path, settings: Settings | None = None) -> Result:
    """Open a graph file or an SWC tracing as a result on a blank picture, and measure what the file leaves out."""
    settings = settings or Settings()
    notes: list[str] = []
    is_tracing = path.suffix.lower() == swc.SUFFIX
    with Source.of(path).reading() as source:
        if is_tracing:
            graph, notes = graph_of_tracing(swc.load_swc(path), settings.values()["um_per_px"])
            settings = settings.updated(um_per_px=None, ownership="nearest")  # which in a tree is as it was traced
        else:
            graph = graphs.load_graph(path)
    shape = _extent_of(graph)
    if min(shape) <= 0 or max(shape) > _LARGEST_GRAPH_SIDE:
        raise InputError("x and y in pixels", f"an extent of {shape} in '{path.name}'", "Rescale them.")
    result = Result(settings, source.hashed(), kind="graph", done=("graph",), image=np.zeros(shape, np.uint8))
    result.warn("input", *notes)
    if is_tracing:
        result.derived["is_tracing"] = True
    _skip_picture_stages(result)
    result.mask = result.occlusion
    result.derived["um_per_px"] = graph.graph.get("um_per_px")
    result.derived["soma_size"] = graph.graph.get("soma_size", _GRAPH_SOMA_SIZE)
    result.derived["line_width"] = _GRAPH_LINE_WIDTH

    gauge = result.gauge()
    for _, _, edge in graph.edges(data=True):
        for name, value in gauge.measure(edge["path"], edge["path"]).items():
            edge.setdefault(name, value)
    describe_graph_file(result)
    return with_graph(result, graph)


def _extent_of(graph: nx.MultiGraph) -> tuple[int, int]:
    """Return the rows and columns of a graph's picture: as its file has them, or else enough for its nodes."""
    positions = [(node["x"], node["y"]) for _, node in graph.nodes(data=True)]
    last_x, last_y = np.max(positions or [(0, 0)], axis=0)
    rows = graph.graph.get("rows", last_y + 1)
    columns = graph.graph.get("columns", last_x + 1)
    return int(rows), int(columns)


def _skip_picture_stages(result: Result) -> None:
    """Give a result that has no micrograph no obstructions and no cells."""
    result.occlusion = np.zeros(result.shape, bool)
    result.cell_labels = np.zeros(result.shape, np.int32)
    result.cells = cell_table(result.cell_labels, [])


def open_input(source: Input | Micrograph | WithArrays, settings: Settings) -> Result:
    """Open a file, an array or a micrograph as a result with no stage done.

    Nuclei and cells that come `WithArrays` are copied, and take the place of the settings of those names.

    Examples
    --------
    >>> neurites = np.eye(40)
    >>> labels = np.zeros((40, 40), int)
    >>> open_input(WithArrays(neurites, cells=labels), Settings()).given_cells.shape
    (40, 40)
    """
    given = source if isinstance(source, WithArrays) else WithArrays(source)
    if isinstance(given.picture, str | Path) and Path(given.picture).suffix.lower() == swc.SUFFIX:
        return open_graph(Path(given.picture), settings)
    if given.nuclei is not None:
        settings = settings.updated(nuclei=None)
    if given.cells is not None:
        settings = settings.updated(cells=None)
    model_files(settings)  # refuses a wrong model before any work
    result = Result(settings, kind="mask" if settings.picture.from_mask else "image")

    micrograph = _load(given.picture, result)
    aspect = _aspect_of(micrograph)
    _record_file_facts(micrograph, result)
    channels = [stretched(channel, aspect, labels=result.kind == "mask") for channel in micrograph.channels]
    result.image = channels[0]
    _require_memory(result.shape)
    if result.kind == "mask":
        _take_mask(channels, result)
    else:
        _require_room_for_a_cell(result.image)
        _take_stains(channels, micrograph.names, given.nuclei, aspect, result)
    if given.cells is not None:
        result.given_cells = fitted_labels(_copied_labels(given.cells), aspect, result.shape, ARRAY_OF_CELLS)
    return result


def _load(picture: Input | Micrograph, result: Result) -> Micrograph:
    """Return any kind of input as a micrograph. A file becomes the result's source."""
    settings = result.settings.picture
    if isinstance(picture, Micrograph):
        return picture
    if not isinstance(picture, str | Path):
        array = _one_picture(np.asarray(picture), "one picture")
        return _whole_field(array, settings) if settings.field_files else Micrograph([array])
    result.source = Source.of(picture)
    with result.source.reading():
        if settings.field_files:
            return _whole_field(Path(picture), settings)
        return load_micrograph(picture, settings.plane, settings.projection)


def _whole_field(part: Path | np.ndarray, settings: Picture) -> Micrograph:
    """Load the files that the settings list, if the input is a `part` of them. A rig may name another field's."""
    files = parse_field_files(settings.field_files or "")
    field = load_field(files, settings.plane, settings.projection)
    if isinstance(part, Path):
        is_of_field = part.resolve() in [file.path.resolve() for file in files]
    else:
        is_of_field = any(np.array_equal(part, channel) for channel in field.channels)
    if not is_of_field:
        raise InputError(
            "the input among the files of its field", "only others", "Correct them, or empty that setting."
        )
    return field


def _one_picture(array: np.ndarray, expected: str) -> np.ndarray:
    """Return an array as a grey or an RGB picture. `expected` says in a message what it should have been."""
    has_colours = array.ndim == 3 and array.shape[2] in (3, 4)
    if not array.size or not (array.ndim == 2 or has_colours):
        raise InputError(f"{expected}, (rows, columns[, 3])", f"shape {array.shape}", "Choose one plane.")
    if has_colours:
        return array[..., :3]
    return array.astype(np.uint8) if array.dtype == bool else array


def _copied_picture(given: Any, name: str) -> np.ndarray:
    """Return a copy of the array that was given in place of the setting `name`, if it is a picture."""
    array = np.array(given, order="C")
    if array.dtype.kind not in _NUMBER_KINDS:
        found = f"an array of type {array.dtype}"
        raise InputError(f"real numbers as the {name}", found, "Convert it to integers or floats.")
    return _one_picture(array, f"one picture of the {name}")


def _copied_labels(given: Any) -> np.ndarray:
    """Return a copy of the array that was given as the cells. Floats will do if they are whole, as Fiji's are."""
    labels = _copied_picture(given, "cells")
    if labels.dtype.kind == "f":
        is_whole = np.isfinite(labels) & (labels == labels.round())
        if not is_whole.all():
            found = f"{labels[~is_whole][0]:g} in {ARRAY_OF_CELLS}"
            raise InputError("whole numbers as labels", found, "Give each cell a number, on a background of 0.")
    return labels


def _aspect_of(micrograph: Micrograph) -> float:
    """Return a pixel's width over its height."""
    if micrograph.um_per_px is None:
        return 1.0
    height, width = micrograph.um_per_px
    return width / height


def _record_file_facts(micrograph: Micrograph, result: Result) -> None:
    """Record a file's scale, and what reading it has done to it."""
    result.warn("input", *micrograph.notes)
    if micrograph.projections:
        result.derived["projections"] = list(micrograph.projections)
    if micrograph.um_per_px is not None:
        result.derived["um_per_px"] = micrograph.um_per_px[0]  # the height, which stretching keeps
    aspect = _aspect_of(micrograph)
    if not is_square(aspect):
        result.warn("input", stretch_note(aspect))


def _require_memory(shape: tuple[int, ...]) -> None:
    pixel_count = np.prod(shape, dtype=float)
    memory = psutil.virtual_memory().total
    if pixel_count * _BYTES_PER_PIXEL > memory:
        expected = f"at most {memory / _BYTES_PER_PIXEL / 1e6:.0f} megapixels for this computer's memory"
        raise InputError(expected, f"{pixel_count / 1e6:.0f}", "Crop or shrink the picture.")


def _require_room_for_a_cell(image: np.ndarray) -> None:
    if min(image.shape[:2]) < _SMALLEST_SIDE:
        expected = f"a picture of at least {_SMALLEST_SIDE} x {_SMALLEST_SIDE} px"
        raise InputError(expected, f"shape {image.shape}", "Choose another file.")


def _take_mask(channels: list[np.ndarray], result: Result) -> None:
    if len(channels) > 1:
        raise InputError("one mask", f"{len(channels)} channels", "Choose one, as in --plane 'C=0'.")
    result.mask = as_mask(result.image, result.source.name)
    _skip_picture_stages(result)


def _take_channels(channels: list[np.ndarray], names: tuple[str, ...], result: Result) -> dict[str, np.ndarray]:
    """Give the result the channels of a file that has several, and return all by their names."""
    planes = planes_by_name(channels, names)
    if len(channels) > 1:
        result.channels = np.stack(list(planes.values()))
        result.derived["channel_names"] = list(planes)
        result.derived["several_channels"] = True
    return planes


def _take_stains(
    channels: list[np.ndarray], names: tuple[str, ...], nuclei: np.ndarray | None, aspect: float, result: Result
) -> None:
    """Give the result the neurites' channel and the nuclei, and record which was which."""
    settings = result.settings.picture
    planes = _take_channels(channels, names, result)
    names = tuple(planes)
    roles = _roles_of(planes, result.settings, may_seek_nuclei=nuclei is None)
    found_in = []
    if nuclei is not None:
        result.nuclei = _nuclei_from_array(nuclei, aspect, result.shape)
        result.derived["nuclei_from_array"] = True
        found_in.append("nuclei in an array")
    elif settings.nuclei_file:
        result.nuclei = _nuclei_from_file(settings.nuclei_file, result)
        found_in.append(f"nuclei in '{settings.nuclei_file.name}'")
    elif roles.nuclei is not None:
        result.nuclei = planes[names[roles.nuclei]]
        found_in.append(f"nuclei in {names[roles.nuclei]}")

    neurites_name = names[roles.neurites]
    has_coloured_stains = neurites_name in COLOURS and (roles.nuclei is not None or settings.neurites is not None)
    if len(channels) > 1:
        result.image = channels[roles.neurites]
        found_in.append(f"neurites in {neurites_name}")
    elif has_coloured_stains and settings.channel in ("grey", *COLOURS):
        result.derived["channel"] = neurites_name
        found_in.append(f"neurites in {neurites_name}")
    if found_in:
        result.derived["channels"] = ", ".join(found_in)
    if _shows_all_channels(result):
        result.derived["model_channels"] = list(result.planes())


def _shows_all_channels(result: Result) -> bool:
    """Tell whether the generalist is shown every channel, and not just the neurites and the nuclei.

    It is not if the user has chosen among them, or if they are more than it takes. Nor has it learnt from stains
    beside transmitted light.
    """
    settings = result.settings.picture
    planes = result.planes().values()
    is_chosen = settings.neurites is not None or settings.channel != "grey" or settings.nuclei == "none"
    if is_chosen or len(planes) > PLANES:
        return False
    if result.channels is None:
        return True
    nothing = np.zeros(result.shape, bool)
    return len({is_dark_field(plane, nothing) for plane in planes}) == 1


def _roles_of(planes: dict[str, np.ndarray], settings: Settings, may_seek_nuclei: bool) -> Roles:
    """Tell which plane has the neurites and which the nuclei: as the settings say, or else by their look."""
    picture = settings.picture
    names = list(planes)
    neurites = names.index(picture.channel) if picture.channel in names else None
    if picture.neurites is not None:
        neurites = index_of(picture.neurites, names, "neurites")
    nuclei = None
    if picture.nuclei_channel is not None:
        nuclei = index_of(picture.nuclei_channel, names, NUCLEI)
    if len(planes) == 1:
        return Roles(neurites=0, nuclei=nuclei)
    seeks_nuclei = may_seek_nuclei and picture.nuclei is None
    return find_roles(list(planes.values()), neurites, nuclei, seeks_nuclei, is_rgb=names == list(COLOURS))


def _nuclei_from_file(path: Path, result: Result) -> np.ndarray:
    micrograph = load_micrograph(path, projection=result.settings.picture.projection)
    channels = [stretched(channel, _aspect_of(micrograph)) for channel in micrograph.channels]
    return _nuclear_plane(channels, result.shape, f"'{path.name}'")


def _nuclei_from_array(given: np.ndarray, aspect: float, shape: tuple[int, ...]) -> np.ndarray:
    """Return the nuclei from an array, whose pixels are those of the picture before or after they were made square."""
    picture = _copied_picture(given, "nuclei")
    if picture.shape[:2] != shape:
        picture = stretched(picture, aspect)
    return _nuclear_plane([picture], shape, _ARRAY_OF_NUCLEI)


def _nuclear_plane(channels: list[np.ndarray], shape: tuple[int, ...], origin: str) -> np.ndarray:
    """Return the plane of a second picture that has the nuclei, or else its strongest. It must have the `shape`."""
    if channels[0].shape[:2] != shape:
        expected = f"nuclei of {size_in_words(shape)} px, like the picture"
        found = f"{size_in_words(channels[0].shape)} in {origin}"
        raise InputError(expected, found, "Choose the same field's.")
    planes: list[np.ndarray] = []
    for channel in channels:
        planes.extend(np.moveaxis(np.atleast_3d(channel), 2, 0))
    if len(planes) == 1:
        return planes[0]
    roles = find_roles(planes, neurites=None, nuclei=None, seeks_nuclei=True, is_rgb=channels[0].ndim == 3)
    if roles.nuclei is None:
        return max(planes, key=np.std)
    return planes[roles.nuclei]
