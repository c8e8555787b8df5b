"""Tracings in SWC files as the truth: how much of them was found, and how much of what was found is in them."""

import re
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from napari_rodent_vision.data.scores import share
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.io.swc import SUFFIX, load_swc
from napari_rodent_vision.network.coordinates import norms
from napari_rodent_vision.network.result import Result

_NEAR = 0.25  # soma diameters within which two lines are the same neurite
_LEAST_NEAR = 3  # px, by which a hand strays
_LEAST_INSIDE = 0.9  # share of a tracing's points that lie in the picture, if its scale is right


def traced_lines(result: Result, path: Path) -> np.ndarray | None:
    """Return the neurites of a file, or of a folder's files for this picture, as pixels (lines, 2 ends, x and y)."""
    files = [path]
    if path.is_dir():
        of_picture = rf"{re.escape(Path(result.source.name).stem)}(-\d+)?|traced_cell_\d+"  # as SNT numbers, or we do
        files = [file for file in sorted(path.iterdir()) if re.fullmatch(of_picture, file.stem)]
    files = [file for file in files if file.suffix.lower() == SUFFIX]
    return np.concatenate([_lines_in(file, result) for file in files]) if files else None


def _lines_in(file: Path, result: Result) -> np.ndarray:
    tracing = load_swc(file)
    per_px = np.ones(2)
    if tracing.unit != "px":
        per_px *= (result.um_per_px or 1.0) if tracing.pixel_size is None else tracing.pixel_size
    pixels = tracing.position[:, :2] / per_px
    is_inside = ((pixels > -1) & (pixels < result.shape[::-1])).all(axis=1)
    if is_inside.mean() < _LEAST_INSIDE:
        found = f"{1 - is_inside.mean():.0%} of '{file.name}' outside it, at {per_px[0]:g} {tracing.unit} a pixel"
        raise InputError("a tracing of this picture", found, "Analyse the picture at the scale of the tracing.")
    links = np.array(tracing.links, int).reshape(-1, 2)
    return pixels[links[~tracing.is_soma[links].any(axis=1)]]


def tracing_scores(result: Result, true_lines: np.ndarray) -> dict[str, float]:
    """Score the graph's edges against traced lines, by length. What lies within a cell's body does not count."""
    paths = [edge["path"] for _, _, edge in result.graph.edges(data=True)]
    found_lines = np.concatenate([np.empty((0, 2, 2)), *(np.stack([path[:-1], path[1:]], axis=1) for path in paths)])
    found, found_lengths = _pieces(found_lines, result)
    true, true_lengths = _pieces(true_lines, result)
    near = max(_NEAR * result.derived["soma_size"], _LEAST_NEAR)
    precision = share(found_lengths[KDTree(true).query(found)[0] <= near].sum(), found_lengths.sum())
    recall = share(true_lengths[KDTree(found).query(true)[0] <= near].sum(), true_lengths.sum())
    return {
        "tracing_precision": precision,
        "tracing_recall": recall,
        "tracing_f1": float(np.nan_to_num(share(2 * precision * recall, precision + recall))),
        "tracing_length_ratio": share(found_lengths.sum(), true_lengths.sum()),
    }


def _pieces(lines: np.ndarray, result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Cut lines into pieces of at most a pixel. Returns the middles and lengths of those outside the cells' bodies."""
    spans = lines[:, 1] - lines[:, 0]
    lengths = norms(spans)
    counts = np.ceil(lengths).astype(int)
    line = np.repeat(np.arange(len(lines)), counts)
    place_in_line = np.arange(len(line)) - (counts.cumsum() - counts)[line]
    middles = lines[line, 0] + spans[line] * ((place_in_line + 0.5) / counts[line])[:, np.newaxis]
    is_outside = values_at(result.cell_labels, middles) == 0
    return middles[is_outside], (lengths[line] / counts[line])[is_outside]
