"""A picture, a mask or a graph file as a result with which the stages can start."""

from pathlib import Path

import numpy as np
import psutil

from napari_rodent_vision.core.result import Input, Source
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import graphs
from napari_rodent_vision.io.frames import to_grey
from napari_rodent_vision.io.geometry import is_square, stretch_note, stretched
from napari_rodent_vision.io.images import file_facts, load_image
from napari_rodent_vision.network.find.outlines import cell_table
from napari_rodent_vision.network.paper.model_files import model_files
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.review import with_graph
from napari_rodent_vision.network.settings import Settings

_BYTES_PER_PIXEL = 80


def open_graph(path: Path) -> Result:
    graph = graphs.load_graph(path)
    far = np.max([(own["y"], own["x"]) for _, own in graph.nodes(data=True)] or [(0, 0)], axis=0)
    shape = int(graph.graph.get("rows", far[0] + 1)), int(graph.graph.get("columns", far[1] + 1))
    if not 0 < min(shape) <= max(shape) <= 30_000:
        raise InputError("x and y in pixels", f"an extent of {shape} in '{path.name}'", "Rescale them.")
    result = _without_picture(Result(Settings(), Source.of(path), "graph", ("graph",), image=np.zeros(shape, np.uint8)))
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


def open_input(source: Input, settings: Settings) -> Result:
    result = Result(settings, kind="mask" if settings.picture.from_mask else "image")
    model_files(settings)
    if isinstance(source, str | Path):
        result.image, size = load_image(source, settings.picture.plane)
        result.source = Source.of(source)
        result.warn("input", *file_facts(Path(source))[1])
        if size is not None:
            result.image, result.derived["um_per_px"] = (
                stretched(result.image, size[1] / size[0], result.kind == "mask"),
                size[0],
            )
            result.warn("input", *[] if is_square(size[1] / size[0]) else [stretch_note(size[1] / size[0])])
    else:
        image = np.asarray(source)
        if not (image.ndim == 2 or (image.ndim == 3 and image.shape[2] in (3, 4))) or not image.size:
            raise InputError("one picture, (rows, columns[, 3])", f"shape {image.shape}", "Choose one plane.")
        result.image = image[..., :3] if image.ndim == 3 else image.astype(np.uint8) if image.dtype == bool else image
    pixels, memory = np.prod(result.image.shape[:2], dtype=float), psutil.virtual_memory().total
    if pixels * _BYTES_PER_PIXEL > memory:
        expected = f"at most {memory / _BYTES_PER_PIXEL / 1e6:.0f} megapixels for this computer's memory"
        raise InputError(expected, f"{pixels / 1e6:.0f}", "Crop or shrink the picture.")
    if result.kind == "mask":
        plane = to_grey(result.image)
        if np.mean(plane > plane.min()) > 0.5 and len(np.unique(plane)) > 2:
            found = f"a picture of many grey levels in '{result.source.name}'"
            raise InputError("a mask with a background of 0", found, "Leave out --from-mask.")
        result.mask = plane > 0
        return _without_picture(result)
    if min(result.image.shape[:2]) < 32:
        raise InputError("a picture of at least 32 x 32 px", f"shape {result.image.shape}", "Choose another file.")
    return result
