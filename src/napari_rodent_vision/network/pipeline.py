"""The stages of the network pipeline, in order."""

from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.core.findings import Input
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.network import checks
from napari_rodent_vision.network.graph_stages import remeasure, thin_neurites, trace_graph
from napari_rodent_vision.network.inputs import open_graph, open_input
from napari_rodent_vision.network.picture_stages import (
    fill_picture,
    find_cell_bodies,
    mask_obstructions,
    segment_neurites,
)
from napari_rodent_vision.network.result import Result, WithArrays
from napari_rodent_vision.network.settings import Settings
from napari_rodent_vision.progress import Progress


def analyze(
    source: Input, settings: Settings | None = None, *, progress: Progress | None = None, **values: Any
) -> Result:
    """Turn a micrograph of a culture into a graph.

    Parameters
    ----------
    source : path or array
        A TIFF, PNG, JPEG or PGM picture, or an array (rows, columns[, 3]). A TIFF may have channels and planes.
    settings : Settings, optional
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop.
    **values
        Settings by name, such as `um_per_px=0.65`, `from_mask=True` or `preset="paper"`. Two of them also take an
        array with the picture's rows and columns, which the result keeps a copy of: `nuclei`, a nuclear stain, and
        `cells`, a number per cell on a background of 0.

    Examples
    --------
    >>> from napari_rodent_vision import network
    >>> culture = network.analyze("sample_data/simulated_culture.tif")
    >>> culture.quality.verdict
    'good'

    The same from memory, with cells that another program has outlined:

    >>> labels = np.zeros(culture.image.shape, int)
    >>> labels[40:55, 60:75] = 1
    >>> len(network.analyze(culture.image, cells=labels).cells)
    1
    """
    nuclei = _pop_array(values, "nuclei")
    cells = _pop_array(values, "cells")
    with_arrays: Any = WithArrays(source, nuclei, cells)
    return PIPELINE.analyze(with_arrays, settings, progress, values)


def _pop_array(values: dict[str, Any], name: str) -> np.ndarray | None:
    """Take a value out from among the settings if it is an array. A name, a number or a path stays there."""
    value = values.get(name)
    if isinstance(value, list):
        return np.asarray(values.pop(name))
    is_array = hasattr(value, "__array__") and not np.isscalar(value)
    return values.pop(name) if is_array else None


def load(folder: str | Path) -> Result:
    """Open a saved result, a graph file (GraphML, GEXF or node-link JSON) or an SWC tracing.

    Examples
    --------
    >>> from napari_rodent_vision import network
    >>> folder = network.analyze("sample_data/simulated_culture.tif").save("results/culture")
    >>> culture = network.load(folder)
    >>> graph_alone = network.load(folder / "graph.graphml")
    >>> len(graph_alone.connectivity) == len(culture.connectivity)
    True
    """
    if Path(folder).is_file():
        return open_graph(Path(folder))
    return Result.load(folder)


_IMAGES = ("image",)
_IMAGES_AND_MASKS = ("image", "mask")
_STAGES = (
    Stage(
        name="obstructions",
        title="Obstructions",
        about="Find electrodes, and leave out scale bars, text and a field stop.",
        groups=("picture", "obstructions"),
        kinds=_IMAGES,
        run=mask_obstructions,
    ),
    Stage(
        name="fill",
        title="Fill and pre-process",
        about="Fill the obstructions and even out the picture.",
        groups=("fill",),
        kinds=_IMAGES,
        run=fill_picture,
        also_reads=("um_per_px",),
    ),
    Stage(
        name="cells",
        title="Cell bodies",
        about="Find neurons, clusters, astrocytes and other nuclei.",
        groups=("cells",),
        kinds=_IMAGES,
        run=find_cell_bodies,
    ),
    Stage(
        name="segment",
        title="Segmentation",
        about="Find neurites, and continue the hidden ones.",
        groups=("segmentation",),
        kinds=_IMAGES,
        run=segment_neurites,
    ),
    Stage(
        name="thin",
        title="Thinning",
        about="Thin the mask to a skeleton.",
        groups=("skeleton",),
        kinds=_IMAGES_AND_MASKS,
        run=thin_neurites,
    ),
    Stage(
        name="graph",
        title="Graph",
        about="Trace the skeleton, and link the cells.",
        groups=("graph",),
        kinds=_IMAGES_AND_MASKS,
        run=trace_graph,
    ),
)
_REMEASURE = Stage(
    name="measure",
    title="Measuring",
    about="Measure a graph that was edited.",
    groups=(),
    kinds=_IMAGES_AND_MASKS,
    run=remeasure,
    also_reads=(  # they leave a graph as it is
        *("um_per_px", "ownership", "max_link", "sholl_step"),
        *("electrode_reach", "array_layout", "array_orientation", "first_pad"),
    ),
)
PIPELINE = Pipeline(Result, open_input, _STAGES, checks.check, remeasure=_REMEASURE)
