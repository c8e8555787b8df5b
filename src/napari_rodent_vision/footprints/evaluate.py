"""Bodies and paws scored against labelled frames. docs/annotation.md defines each score."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.core.scores import Evaluation, error_picture, f1, share, turn_between
from napari_rodent_vision.data.series import mean
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.measure.paws import measure_paws
from napari_rodent_vision.footprints.parts import BODY, FIRST_PAW
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.paws import PAWS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


BOX = ["x_min", "y_min", "x_max", "y_max"]
_NEAR = 10  # px between a paw and its label
_OVERLAPS = np.linspace(0, 1, 21)


@dataclass(frozen=True)
class Truth:
    """`body` has a row per labelled frame: its box, and whether the animal is `present` and `whole`."""

    labels: SparseStack
    body: pd.DataFrame
    paws: pd.DataFrame


def truth_of(labels: SparseStack, frames: list[int], body: pd.DataFrame = None, paws: pd.DataFrame = None) -> Truth:
    """Take the body and the paws from the labels, unless their tables are given."""
    if body is not None:
        body = body.astype({"frame": int}).set_index("frame")
        body = body.assign(present=body["x_min"].notna(), whole=body["whole"].str.lower().isin(("true", "1")))
    else:
        rows = []
        for frame in frames:
            plane = labels.read(frame)
            left, top, width, height = cv2.boundingRect((plane == BODY).view(np.uint8))
            box = (left, top, left + width, top + height) if width else (np.nan,) * 4
            cut = min(box[:2]) == 0 or box[2] == plane.shape[1] or box[3] == plane.shape[0]
            rows.append((*box, plane.any(), plane.any() and not cut))
        body = pd.DataFrame(rows, frames, [*BOX, "present", "whole"])
    paws = measure_paws(labels, labels) if paws is None else paws.astype({"frame": int})
    return Truth(labels, body, paws[["frame", "paw", "x", "y", "area_px"]])


def evaluate(result: Result, truth: Truth) -> Evaluation:
    body, got = truth.body, result.body.set_index("frame").reindex(truth.body.index)
    whole = body.index[body["whole"]]
    ours, theirs = (table.loc[whole, BOX].to_numpy(float) for table in (got, body))
    both = (np.minimum(ours, theirs)[:, 2:] - np.maximum(ours, theirs)[:, :2]).clip(0).prod(axis=1)
    areas = sum((box[:, 2:] - box[:, :2]).prod(axis=1) for box in (ours, theirs))
    overlaps = np.nan_to_num(both / (areas - both))[np.isfinite(theirs[:, 0])]
    success = [mean(overlaps > least) for least in _OVERLAPS]
    scores = {"frames": len(body), "body_box_iou": mean(overlaps), "box_success_auc": mean(success)}
    if "heading_deg" in body:
        scores["heading_within_45"] = mean(turn_between(got["heading_deg"][whole], body["heading_deg"][whole]) < 45)
    pixels, errors = _pixels(result, truth)
    scores |= pixels | _paws(result, truth)
    return Evaluation(scores, {"box_success": {"overlap": _OVERLAPS.round(2), "share_of_frames": success}}, errors)


def _pixels(result: Result, truth: Truth) -> tuple[dict[str, float], SparseStack]:
    errors, rows, per_paw = SparseStack(truth.labels.shape), [], np.zeros((len(PAWS), 3))
    if result.paw_masks is None:  # a tracker gives points
        return {}, errors
    for frame, whole in truth.body["whole"].items():
        ours, theirs = result.paw_masks.read(frame), truth.labels.read(frame)
        either = (ours >= FIRST_PAW) | (theirs >= FIRST_PAW)
        picture, ours, theirs = np.zeros_like(ours), ours[either], theirs[either]
        found, true = ours >= FIRST_PAW, theirs >= FIRST_PAW
        picture[either] = np.where(found & true & (ours != theirs), 4, error_picture(found, true))
        errors.put(frame, picture)
        if whole:
            hits, counts = (found & true).sum(), (found.sum(), true.sum())
            rates = share(hits, counts[1]), (counts[0] - hits) / (picture.size - counts[1])
            rows.append((*rates, f1(hits, *counts), f1((ours == theirs).sum(), *counts)))
            for column, names in enumerate((ours[ours == theirs], ours, theirs)):
                per_paw[:, column] += np.bincount(names, minlength=256)[FIRST_PAW : FIRST_PAW + len(PAWS)]
    names = "paw_pixel_tpr", "paw_pixel_fpr", "paw_pixel_f", "named_pixel_f"
    scores = dict(zip(names, map(mean, np.reshape(rows, (-1, 4)).T), strict=True))
    return scores | {
        f"{paw}_pixel_f": f1(*own) if own.any() else np.nan for paw, own in zip(PAWS, per_paw, strict=True)
    }, errors


def _paws(result: Result, truth: Truth) -> dict[str, float]:
    body = truth.body
    pairs = truth.paws.merge(result.paws, "outer", on=["frame", "paw"], suffixes=("_true", ""))
    pairs = pairs.assign(
        right=np.hypot(pairs["x"] - pairs["x_true"], pairs["y"] - pairs["y_true"]) <= _NEAR,
        found=pairs["x"].notna(),
        true=pairs["x_true"].notna(),
    )
    whole, part, absent = (
        pairs[pairs["frame"].isin(body.index[flags])]
        for flags in (body["whole"], body["present"] & ~body["whole"], ~body["present"])
    )
    right, true = whole[whole["right"]], whole[whole["true"]]
    return {
        "area_error": float((right["area_px"] / right["area_px_true"] - 1).abs().median()) if len(right) else 1.0,
        "paws_right": mean(true["right"]),
        "frames_right": 1 - share(whole["frame"][~whole["right"]].nunique(), body["whole"].sum()),
        **{f"{paw}_right": mean(true["right"][true["paw"] == paw]) for paw in PAWS},
        "partial_paws_f1": f1(*part[["right", "found", "true"]].sum()) if len(part) else np.nan,
        "ghost_frames": absent["frame"][~absent["frame"].isin(truth.paws["frame"])].nunique(),
    }


def plot(methods: dict[str, Evaluation], figure: "Figure") -> None:
    """Draw the paper's success plot."""
    axes = figure.subplots()
    for name, own in methods.items():
        axes.plot(*own.details["box_success"].values(), label=f"{name} (area {own.scores['box_success_auc']:.2f})")
    axes.set(xlabel="overlap of the body's box", ylabel="share of frames above it", xlim=(0, 1), ylim=(0, 1.03))
    axes.legend(frameon=False, loc="lower left")
