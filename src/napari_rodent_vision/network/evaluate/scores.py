"""Masks, cells and links scored against annotations. docs/annotation.md defines each score."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from skimage.morphology import skeletonize

from napari_rodent_vision.data.scores import Evaluation, error_picture, f1, matched, share
from napari_rodent_vision.data.series import mean
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.evaluate.tracings import tracing_scores
from napari_rodent_vision.network.evaluate.truth import TrueCells, TrueNeurites, Truth
from napari_rodent_vision.network.find.outlines import cells_from_centres
from napari_rodent_vision.network.parts import CELL_KINDS, CELL_NODES, body_mask
from napari_rodent_vision.network.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ERRORS_LEGEND = "Errors: green is true, orange false and blue missed."

_CELL_TOLERANCE = 15  # px between a cell and its label
_FATTEST = 2.5  # times the true area: clDice would reward a fatter mask
_PLOTTED_SCORES = "iou|dice|^(?!cell|occ).*(precision|recall)|^cell_f1"
_BARS_HEIGHT = 0.8  # share of a score's row that its bars fill together


@dataclass(frozen=True)
class _PairedCells:
    """The cells that count, and how the found ones pair with the true ones.

    `kinds` has the true and the found kind of each pair that counts. `true_numbers` gives, for the number of any found
    cell that has a partner, the number of that partner.
    """

    found: pd.DataFrame
    true: pd.DataFrame
    kinds: list[tuple[str, str]]
    true_numbers: dict[int, int]


def is_scorable(result: Result) -> bool:
    """Tell the finished analysis of a picture from an unfinished one, and from that of a graph file."""
    return "graph" in result.done and result.kind != "graph"


def evaluate(result: Result, truth: Truth) -> Evaluation:
    """Score the mask, the cells, their links and the occlusion, as far as the truth knows them."""
    scores: dict[str, float] = {}
    errors = None
    if truth.neurites is not None:
        found = result.mask & truth.neurites.painted
        true = truth.neurites.mask & truth.neurites.painted
        scores["iou"] = _intersection_over_union(found, true)
        scores["cl_dice"] = _cl_dice(result.mask, true, truth.neurites.painted)
        errors = error_picture(found, true)
    if truth.cells is not None:
        paired = _pair_cells(result.cells, truth.cells)
        scores |= _cell_scores(paired, truth.cells.somata)
        scores |= _link_scores(result, truth.cells, truth.neurites, paired)
    if truth.lines is not None:
        scores |= tracing_scores(result, truth.lines)
    if truth.occlusion is not None:
        scores["occlusion_covered"] = mean(result.occlusion[truth.occlusion])
        scores["occlusion_precision"] = np.nan_to_num(mean(truth.occlusion[result.occlusion]))
    return Evaluation(scores, {}, errors)


def _intersection_over_union(found: np.ndarray, true: np.ndarray) -> float:
    union = (found | true).sum()
    return (found & true).sum() / max(union, 1)


def _cl_dice(mask: np.ndarray, true: np.ndarray, painted: np.ndarray) -> float:
    """Return the centre-line Dice score within `painted`: how much of each mask's skeleton the other mask holds."""
    found = mask & painted
    if found.sum() > _FATTEST * true.sum():
        return 0.0
    precision = mean(true[skeletonize(mask) & painted])
    recall = mean(found[skeletonize(true) & painted])
    harmonic_mean = share(2 * precision * recall, precision + recall)
    return float(np.nan_to_num(harmonic_mean))


def _rates(name: str, hits: int, found_count: int, true_count: int) -> dict[str, float]:
    return {
        f"{name}_precision": share(hits, found_count),
        f"{name}_recall": share(hits, true_count),
        f"{name}_f1": f1(hits, found_count, true_count),
    }


def _centres(cells: pd.DataFrame) -> np.ndarray:
    return cells[["x", "y"]].to_numpy(float).reshape(-1, 2)


def _near_pairs(true: pd.DataFrame, found: pd.DataFrame) -> list[tuple[int, int]]:
    """Pair the rows of true and found cells that lie close together, one to one."""
    distances = cdist(_centres(true), _centres(found))
    return matched(distances, _CELL_TOLERANCE)


def _pair_cells(found: pd.DataFrame, true_cells: TrueCells) -> _PairedCells:
    """Pair the cells, and keep those in the region where every cell is boxed.

    Cells are paired over the whole picture first, so that a pair that straddles a tile's border is not split.
    """
    true = true_cells.table
    true_counts = values_at(true_cells.boxed, _centres(true))
    found_counts = values_at(true_cells.boxed, _centres(found))
    kinds = []
    true_numbers = {}
    for true_row, found_row in _near_pairs(true, found):
        true_cell = true.iloc[true_row]
        found_cell = found.iloc[found_row]
        true_numbers[found_cell["cell"]] = true_cell["cell"]
        found_counts[found_row] = true_counts[true_row]
        if true_counts[true_row]:
            kinds.append((true_cell["kind"], found_cell["kind"]))
    return _PairedCells(found[found_counts], true[true_counts], kinds, true_numbers)


def _cell_scores(paired: _PairedCells, somata: np.ndarray | None) -> dict[str, float]:
    """Score the cells by their places and kinds or, if their bodies are known, by the bodies that hold a centre."""
    if somata is None:
        hits = sum(true_kind == found_kind for true_kind, found_kind in paired.kinds)
        kind_scores = _kind_scores(paired)
    else:
        somata_hit = set(values_at(somata, _centres(paired.found)))
        hits = len(somata_hit - {0})
        kind_scores = {}
    scores = _rates("cell", hits, len(paired.found), len(paired.true)) | kind_scores

    true_nodes = _graph_cells(paired.true)
    found_nodes = _graph_cells(paired.found)
    node_pairs = _near_pairs(true_nodes, found_nodes)
    scores["graph_cells_f1"] = f1(len(node_pairs), len(found_nodes), len(true_nodes))
    return scores


def _graph_cells(cells: pd.DataFrame) -> pd.DataFrame:
    return cells[cells["kind"].isin(CELL_NODES)]


def _kind_scores(paired: _PairedCells) -> dict[str, float]:
    """Score each kind of cell that is found or true."""
    found_kinds = paired.found["kind"].tolist()
    true_kinds = paired.true["kind"].tolist()
    scores: dict[str, float] = {}
    for kind in CELL_KINDS:
        if kind in found_kinds or kind in true_kinds:
            hits = paired.kinds.count((kind, kind))
            scores |= _rates(kind, hits, found_kinds.count(kind), true_kinds.count(kind))
    if true_kinds:
        scores["worst_kind_f1"] = min(scores.get(f"{kind}_f1", 0) for kind in set(true_kinds))
    return scores


def _link_scores(
    result: Result, cells: TrueCells, neurites: TrueNeurites | None, paired: _PairedCells
) -> dict[str, float]:
    """Score the links against a table of them, or else against those that the painted neurites make."""
    if cells.links is not None:
        return _compare_links(result.connectivity, cells.links, paired.true_numbers)
    if neurites is None or cells.somata is not None:
        return {}
    if not neurites.painted[cells.boxed].all():
        return {}
    true_links = _trace_links(result, neurites.mask & cells.boxed, paired.true)
    if cells.boxed.all():
        found_links = result.connectivity
    else:
        found_links = _trace_links(result, result.mask & cells.boxed, paired.found)
    return _compare_links(found_links, true_links, paired.true_numbers)


def _trace_links(result: Result, mask: np.ndarray, cells: pd.DataFrame) -> pd.DataFrame:
    """Return the links that a mask makes between boxed cells, by the cells' own numbers."""
    from napari_rodent_vision.network.pipeline import PIPELINE

    # Drawing the cells numbers them anew, so each one's number travels along as its score.
    labels, drawn = cells_from_centres(cells.assign(score=cells["cell"]), mask.shape)
    given_numbers = drawn.set_index("cell")["score"]
    with_bodies = mask | body_mask(labels, drawn)
    given = replace(result, mask=with_bodies, cell_labels=labels, cells=drawn)
    stages_from_mask_to_graph = PIPELINE.stages[-2:]
    traced = PIPELINE.run(given, stages_from_mask_to_graph)
    return traced.connectivity[["source", "target"]].map(given_numbers.get)


def _undirected(links: pd.DataFrame) -> set[frozenset]:
    ends = zip(links["source"], links["target"], strict=True)
    return {frozenset(pair) for pair in ends}


def _compare_links(
    found_links: pd.DataFrame, true_links: pd.DataFrame, true_numbers: dict[int, int]
) -> dict[str, float]:
    """Score the links as pairs of true cells. One that ends on a cell with no partner cannot be true."""
    found = set()
    for link in _undirected(found_links):
        found.add(frozenset(true_numbers.get(cell, f"stray {cell}") for cell in link))
    true = _undirected(true_links)
    scores = _rates("link", len(found & true), len(found), len(true))
    scores["links_invented"] = len(found - true)

    hidden_columns = [name for name in ("behind_electrode", "inferred") if name in true_links]
    if hidden_columns:
        is_hidden = true_links[hidden_columns[0]].str.lower() == "true"
        hidden = _undirected(true_links[is_hidden])
        scores["hidden_links_restored"] = share(len(found & hidden), len(hidden))
    return scores


def plot(methods: dict[str, Evaluation], figure: "Figure") -> None:
    """Draw the main scores as bars, with a colour per method."""
    table = pd.DataFrame({name: evaluation.scores for name, evaluation in methods.items()})
    table = table.filter(regex=_PLOTTED_SCORES, axis=0)
    rows = np.arange(len(table))
    bar_height = _BARS_HEIGHT / len(methods)
    axes = figure.subplots()
    for index, name in enumerate(table):
        axes.barh(rows + index * bar_height, table[name], bar_height, align="edge", label=name)
    axes.set_yticks(rows + _BARS_HEIGHT / 2, table.index)
    axes.set(xlim=(0, 1), ylim=(len(table) or 1, -0.2))
    if len(methods) > 1:
        figure.legend(frameon=False, loc="outside upper center", ncols=2)
