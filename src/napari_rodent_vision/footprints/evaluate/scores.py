"""Bodies and paws scored against labelled frames. docs/annotation.md defines each score."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from napari_rodent_vision.data.scores import Evaluation, error_picture, f1, share, turn_between
from napari_rodent_vision.data.series import mean
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.evaluate.truth import BOX, Truth
from napari_rodent_vision.footprints.parts import FIRST_PAW
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.paws import PAWS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ERRORS_LEGEND = "Errors: green is true, orange false, blue missed, and yellow the wrong paw."

_WRONG_PAW = 4  # in an error picture, after the true, the false and the missed pixels
_PAW_TOLERANCE = 10  # px between a paw and its label
_HEADING_TOLERANCE = 45  # degrees, as the score's name says
_LEAST_OVERLAPS = np.linspace(0, 1, 21)  # along the x axis of the success plot
_PIXEL_SCORES = ("paw_pixel_tpr", "paw_pixel_fpr", "paw_pixel_f", "named_pixel_f")


def is_scorable(result: Result) -> bool:
    """Tell the finished analysis of a recording from an unfinished one, and from that of a table of contacts."""
    return "gait" in result.done and result.kind not in ("catwalk", "footfalls")


def evaluate(result: Result, truth: Truth) -> Evaluation:
    """Score the body's box and heading, the paws' pixels, and the paws' places and names."""
    is_whole = truth.body["whole"]
    true_body = truth.body[is_whole]
    found_body = result.body.set_index("frame").reindex(true_body.index)

    overlaps = _box_overlaps(found_body, true_body)
    success = [mean(overlaps > least) for least in _LEAST_OVERLAPS]
    scores = {"frames": len(truth.body), "body_box_iou": mean(overlaps), "box_success_auc": mean(success)}
    if "heading_deg" in true_body:
        heading_error = turn_between(found_body["heading_deg"], true_body["heading_deg"])
        scores["heading_within_45"] = mean(heading_error < _HEADING_TOLERANCE)

    errors = SparseStack(truth.labels.shape)
    if result.paw_masks is not None:  # a tracker gives points
        scores |= _pixel_scores(result.paw_masks, truth, errors)
    scores |= _paw_scores(result.paws, truth)
    success_curve = {"overlap": _LEAST_OVERLAPS.round(2), "share_of_frames": success}
    return Evaluation(scores, {"box_success": success_curve}, errors)


def _box_overlaps(found_body: pd.DataFrame, true_body: pd.DataFrame) -> np.ndarray:
    """Return the boxes' intersection over union in each frame that has a true box. It is 0 where none was found."""
    found = found_body[BOX].to_numpy(float)
    true = true_body[BOX].to_numpy(float)
    top_left = np.maximum(found, true)[:, :2]
    bottom_right = np.minimum(found, true)[:, 2:]
    intersection = (bottom_right - top_left).clip(0).prod(axis=1)
    union = _box_areas(found) + _box_areas(true) - intersection
    has_true_box = np.isfinite(true[:, 0])
    return np.nan_to_num(intersection / union)[has_true_box]


def _box_areas(boxes: np.ndarray) -> np.ndarray:
    sides = boxes[:, 2:] - boxes[:, :2]
    return sides.prod(axis=1)


def _pixel_scores(paw_masks: SparseStack, truth: Truth, errors: SparseStack) -> dict[str, float]:
    """Score the paws' pixels in the frames with a whole body, and draw every labelled frame into `errors`."""
    frame_scores = []
    hits = np.zeros(len(PAWS))
    found_counts = np.zeros(len(PAWS))
    true_counts = np.zeros(len(PAWS))
    for frame, is_whole in truth.body["whole"].items():
        found_plane = paw_masks.read(frame)
        true_plane = truth.labels.read(frame)
        on_a_paw = (found_plane >= FIRST_PAW) | (true_plane >= FIRST_PAW)
        found = found_plane[on_a_paw]
        true = true_plane[on_a_paw]

        picture = np.zeros_like(found_plane)
        picture[on_a_paw] = _error_labels(found, true)
        errors.put(frame, picture)
        if is_whole:
            frame_scores.append(_frame_scores(found, true, picture.size))
            hits += _pixels_per_paw(found[found == true])
            found_counts += _pixels_per_paw(found)
            true_counts += _pixels_per_paw(true)

    scores = {}
    for name in _PIXEL_SCORES:
        scores[name] = mean([of_frame[name] for of_frame in frame_scores])
    for paw, hit_count, found_count, true_count in zip(PAWS, hits, found_counts, true_counts, strict=True):
        is_seen = found_count or true_count
        scores[f"{paw}_pixel_f"] = f1(hit_count, found_count, true_count) if is_seen else np.nan
    return scores


def _error_labels(found: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Tell of each pixel, from its found and its true label, whether it is true, false, missed or of the wrong paw."""
    is_found = found >= FIRST_PAW
    is_true = true >= FIRST_PAW
    is_misnamed = is_found & is_true & (found != true)
    return np.where(is_misnamed, _WRONG_PAW, error_picture(is_found, is_true))


def _frame_scores(found: np.ndarray, true: np.ndarray, frame_area: int) -> dict[str, float]:
    """Score one frame, from the labels of those pixels that are a paw in the result or in the truth."""
    is_found = found >= FIRST_PAW
    is_true = true >= FIRST_PAW
    found_count = is_found.sum()
    true_count = is_true.sum()
    hits = (is_found & is_true).sum()
    named_hits = (found == true).sum()
    return {
        "paw_pixel_tpr": share(hits, true_count),
        "paw_pixel_fpr": (found_count - hits) / (frame_area - true_count),
        "paw_pixel_f": f1(hits, found_count, true_count),
        "named_pixel_f": f1(named_hits, found_count, true_count),
    }


def _pixels_per_paw(labels: np.ndarray) -> np.ndarray:
    after_last_paw = FIRST_PAW + len(PAWS)
    return np.bincount(labels, minlength=after_last_paw)[FIRST_PAW:after_last_paw]


def _paired_paws(found_paws: pd.DataFrame, true_paws: pd.DataFrame) -> pd.DataFrame:
    """Return a row per frame and paw, which says whether it is `found`, `true`, and `right`: both, and in its place."""
    pairs = true_paws.merge(found_paws, "outer", on=["frame", "paw"], suffixes=("_true", ""))
    distance = np.hypot(pairs["x"] - pairs["x_true"], pairs["y"] - pairs["y_true"])
    return pairs.assign(
        right=distance <= _PAW_TOLERANCE,
        found=pairs["x"].notna(),
        true=pairs["x_true"].notna(),
    )


def _paw_scores(found_paws: pd.DataFrame, truth: Truth) -> dict[str, float]:
    """Score the paws' places and names, apart for frames with all of the animal, with part of it, and without it."""
    pairs = _paired_paws(found_paws, truth.paws)
    is_whole = truth.body["whole"]
    is_present = truth.body["present"]

    def pairs_in(is_chosen: pd.Series) -> pd.DataFrame:
        frames = truth.body.index[is_chosen]
        return pairs[pairs["frame"].isin(frames)]

    scores = _whole_animal_scores(pairs_in(is_whole), is_whole.sum())
    scores["partial_paws_f1"] = _paws_f1(pairs_in(is_present & ~is_whole))
    frames_without_animal = pairs_in(~is_present)["frame"]
    has_true_paw = frames_without_animal.isin(truth.paws["frame"])
    scores["ghost_frames"] = frames_without_animal[~has_true_paw].nunique()
    return scores


def _whole_animal_scores(pairs: pd.DataFrame, frame_count: int) -> dict[str, float]:
    labelled = pairs[pairs["true"]]
    wrong_frames = pairs.loc[~pairs["right"], "frame"].nunique()
    scores = {
        "area_error": _area_error(pairs[pairs["right"]]),
        "paws_right": mean(labelled["right"]),
        "frames_right": 1 - share(wrong_frames, frame_count),
    }
    for paw in PAWS:
        of_paw = labelled[labelled["paw"] == paw]
        scores[f"{paw}_right"] = mean(of_paw["right"])
    return scores


def _area_error(pairs: pd.DataFrame) -> float:
    """Return the median relative error of the paws' areas, and 1 if there is no paw."""
    if pairs.empty:
        return 1.0
    relative_error = pairs["area_px"] / pairs["area_px_true"] - 1
    return float(relative_error.abs().median())


def _paws_f1(pairs: pd.DataFrame) -> float:
    if pairs.empty:
        return np.nan
    counts = pairs[["right", "found", "true"]].sum()
    return f1(counts["right"], counts["found"], counts["true"])


def plot(methods: dict[str, Evaluation], figure: "Figure") -> None:
    """Draw the paper's success plot, with a curve per method."""
    axes = figure.subplots()
    for name, evaluation in methods.items():
        curve = evaluation.details["box_success"]
        area = evaluation.scores["box_success_auc"]
        label = f"{name} (area {area:.2f})"
        axes.plot(curve["overlap"], curve["share_of_frames"], label=label)
    axes.set(xlabel="overlap of the body's box", xlim=(0, 1))
    axes.set(ylabel="share of frames above it", ylim=(0, 1.03))
    axes.legend(frameon=False, loc="lower left")
