"""Masks, cells and links scored against annotations. docs/annotation.md defines each score."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from skimage.morphology import skeletonize

from napari_rodent_vision.core.scores import Evaluation, error_picture, f1, matched, share
from napari_rodent_vision.data.series import mean
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.outlines import cells_from_centres
from napari_rodent_vision.network.parts import CELL_KINDS, CELL_NODES, bodies
from napari_rodent_vision.network.pipeline import PIPELINE
from napari_rodent_vision.network.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_NEAR = 15  # px between a cell and its label
_FATTEST = 2.5  # times the true area: clDice would reward a fatter mask


@dataclass
class Truth:
    """`mask` counts where it is `painted`, and `cells` where they are `boxed`. `somata` numbers their pixels."""

    mask: Any = None
    painted: Any = None
    cells: pd.DataFrame = None
    boxed: Any = None
    somata: Any = None
    links: pd.DataFrame = None
    occlusion: Any = None


def _places(cells: pd.DataFrame) -> np.ndarray:
    return cells[["x", "y"]].to_numpy(float).reshape(-1, 2)


def _under(cells: pd.DataFrame, picture: np.ndarray) -> np.ndarray:
    return morph.at(picture, _places(cells))


def _rates(name: str, hits: int, found: int, true: int) -> dict[str, float]:
    return {
        f"{name}_precision": share(hits, found),
        f"{name}_recall": share(hits, true),
        f"{name}_f1": f1(hits, found, true),
    }


def evaluate(result: Result, truth: Truth) -> Evaluation:
    scores, errors = dict[str, float](), None
    if truth.mask is not None:
        found, true = result.mask & truth.painted, truth.mask & truth.painted
        precision, recall = (mean(b[skeletonize(a) & truth.painted]) for a, b in ((result.mask, true), (true, found)))
        dice = np.nan_to_num(share(2 * precision * recall, precision + recall)) * (found.sum() <= _FATTEST * true.sum())
        scores |= {"iou": (found & true).sum() / max((found | true).sum(), 1), "cl_dice": float(dice)}
        errors = error_picture(found, true)
    if truth.cells is not None:
        scores |= _cells(result, truth)
    if truth.occlusion is not None:
        scores["occlusion_covered"] = mean(result.occlusion[truth.occlusion])
        scores["occlusion_precision"] = np.nan_to_num(mean(truth.occlusion[result.occlusion]))
    return Evaluation(scores, {}, errors)


def _cells(result: Result, truth: Truth) -> dict[str, float]:
    """Score the cells.

    Cells are paired over the whole picture first, so that a pair that straddles a tile's border is not split.
    """
    pairs = matched(cdist(_places(truth.cells), _places(result.cells)), _NEAR)
    inside, counted = _under(truth.cells, truth.boxed), _under(result.cells, truth.boxed)
    for row, column in pairs:
        counted[column] = inside[row]
    true, found = truth.cells[inside], result.cells[counted]
    kinds = [(truth.cells["kind"].iloc[i], result.cells["kind"].iloc[j]) for i, j in pairs if inside[i]]
    hits = sum(a == b for a, b in kinds) if truth.somata is None else len(set(_under(found, truth.somata)) - {0})
    scores = _rates("cell", hits, len(found), len(true))
    for kind in CELL_KINDS if truth.somata is None else ():
        if any(counts := [int((table["kind"] == kind).sum()) for table in (found, true)]):
            scores |= _rates(kind, kinds.count((kind, kind)), *counts)
    if truth.somata is None and len(true):
        scores["worst_kind_f1"] = min(scores.get(f"{kind}_f1", 0) for kind in set(true["kind"]))
    live = [_places(table[table["kind"].isin(CELL_NODES)]) for table in (true, found)]
    scores["graph_cells_f1"] = f1(len(matched(cdist(*live), _NEAR)), *map(len, live))
    same = {result.cells["cell"].iloc[j]: truth.cells["cell"].iloc[i] for i, j in pairs}
    ours = result.connectivity
    if (links := truth.links) is None:
        if truth.mask is None or truth.somata is not None or not truth.painted[truth.boxed].all():
            return scores
        links = _links_of(result, truth.mask & truth.boxed, true)
        ours = ours if truth.boxed.all() else _links_of(result, result.mask & truth.boxed, found)
    return scores | _links(ours, links, same)


def _links_of(result: Result, mask: np.ndarray, cells: pd.DataFrame) -> pd.DataFrame:
    """Return the links that a mask makes between boxed cells."""
    labels, table = cells_from_centres(cells.assign(score=cells["cell"]), mask.shape)
    given = replace(result, mask=mask | bodies(labels, table), cell_labels=labels, cells=table)
    traced = PIPELINE.run(given, PIPELINE.stages[-2:])
    return traced.connectivity[["source", "target"]].map(table.set_index("cell")["score"].get)


def _links(ours: pd.DataFrame, theirs: pd.DataFrame, same: dict[int, int]) -> dict[str, float]:
    def pairs(table: pd.DataFrame) -> set[frozenset]:
        return set(map(frozenset, zip(table["source"], table["target"], strict=True)))

    found, true = {frozenset(same.get(cell, f"stray {cell}") for cell in link) for link in pairs(ours)}, pairs(theirs)
    scores = _rates("link", len(found & true), len(found), len(true)) | {"links_invented": len(found - true)}
    if flag := next((name for name in ("behind_electrode", "inferred") if name in theirs), None):
        hidden = pairs(theirs[theirs[flag].str.lower() == "true"])
        scores["hidden_links_restored"] = share(len(found & hidden), len(hidden))
    return scores


def plot(methods: dict[str, Evaluation], figure: "Figure") -> None:
    table = pd.DataFrame({name: own.scores for name, own in methods.items()})
    table = table.filter(regex="iou|dice|^(?!cell|occ).*(precision|recall)|^cell_f1", axis=0)
    axes, height = figure.subplots(), 0.8 / len(methods)
    for index, name in enumerate(table):
        axes.barh(np.arange(len(table)) + index * height, table[name], height, align="edge", label=name)
    axes.set_yticks(np.arange(len(table)) + 0.4, table.index)
    axes.set(xlim=(0, 1), ylim=(len(table) or 1, -0.2))
    if len(methods) > 1:
        figure.legend(frameon=False, loc="outside upper center", ncols=2)
