"""The true body and paws of a video, from labelled frames or from a corrected result."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.figures import Figure, Page, masks_of
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.measure.paws import measure_paws
from napari_rodent_vision.footprints.parts import BODY, FIRST_PAW, TAIL
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.paws import PAWS

FORMATS = ("LabelMe", "COCO", "label TIFF", "ImageJ ROIs")
COMPARES_OBSERVERS = False

PAW_VALUES = {paw: value for value, paw in enumerate(PAWS, FIRST_PAW)}
LABEL_VALUES = {"body": BODY, "tail": TAIL} | PAW_VALUES
BOX = ["x_min", "y_min", "x_max", "y_max"]


@dataclass(frozen=True)
class Truth:
    """What is known of a video.

    Attributes
    ----------
    labels : SparseStack (frames, rows, columns)
        The pixels of body, tail and paws, numbered as in `LABEL_VALUES`.
    body : DataFrame
        Indexed by the labelled frames: the body's box, and whether the animal is `present` and `whole`.
    paws : DataFrame
        A row per paw and frame, with its place and its area.
    """

    labels: SparseStack
    body: pd.DataFrame
    paws: pd.DataFrame


def preset_name(result: Result) -> str:
    """Name the classes that are annotated, which are the same for every video."""
    return "footprints"


def picture_shape(result: Result) -> tuple[int, ...] | None:
    """Return the (rows, columns) of a frame. Tracks without their video have none."""
    pictures = result.frames if result.body_masks is None else result.body_masks
    return None if pictures is None else pictures.shape[1:3]


def draft(result: Result, frame: int | None) -> list[Figure]:
    """Return the body, the tail and the paws that were found in a frame, as annotations."""
    if result.body_masks is None or result.paw_masks is None or frame is None:
        raise InputError("outlines to start from", "a tracker's points", "Draw them, or use Teach.")
    labels = np.maximum(result.body_masks.read(frame), result.paw_masks.read(frame))
    return masks_of(labels, LABEL_VALUES)


def read_truth(result: Result, pages: list[Page], path: Path, read_table: Callable[..., pd.DataFrame]) -> Truth | None:
    """Return the truth of labelled frames or, if there are none, of a corrected result at `path`."""
    shape = picture_shape(result)
    assert shape is not None
    labels = SparseStack((result.frame_count, *shape))
    if pages:
        for page in pages:
            labels.put(page.frame or 0, page.labels(LABEL_VALUES, shape))
    elif (path / "paw_masks.npz").is_file():
        labels = _corrected_paws(path, blank=labels)
    else:
        return None
    body = read_table("body.csv", ["frame", "heading_deg", *BOX], ["whole"])
    paws = read_table("paws.csv", ["frame", "x", "y", "area_px"], ["paw"])
    frames = [page.frame or 0 for page in pages]
    return truth_of(labels, frames, body, paws)


def _corrected_paws(folder: Path, blank: SparseStack) -> SparseStack:
    """Return the paws of a saved result, which must be of the same size as `blank`."""
    labels = Result.load(folder).paw_masks or blank
    if labels.shape != blank.shape:
        raise InputError("a result of the same video", f"one of another in '{folder}'", "Choose another folder.")
    return labels


def truth_of(labels: SparseStack, frames: list[int], body: pd.DataFrame = None, paws: pd.DataFrame = None) -> Truth:
    """Take the body and the paws from the labels of `frames`, unless their tables are given."""
    body = _body_of_labels(labels, frames) if body is None else _body_of_table(body)
    paws = measure_paws(labels, labels) if paws is None else paws.astype({"frame": int})
    return Truth(labels, body, paws[["frame", "paw", "x", "y", "area_px"]])


def _body_of_table(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a `body.csv`, whose column `whole` is text, into the table that `Truth` holds."""
    body = table.astype({"frame": int}).set_index("frame")
    is_present = body["x_min"].notna()
    is_whole = body["whole"].str.lower().isin(("true", "1"))
    return body.assign(present=is_present, whole=is_whole)


def _body_of_labels(labels: SparseStack, frames: list[int]) -> pd.DataFrame:
    rows = [_body_row(labels.read(frame)) for frame in frames]
    return pd.DataFrame(rows, frames, [*BOX, "present", "whole"])


def _body_row(plane: np.ndarray) -> list[float]:
    """Return the body's box, whether anything is labelled, and whether the frame's edge leaves the body whole."""
    is_present = bool(plane.any())
    body = (plane == BODY).view(np.uint8)
    left, top, width, height = cv2.boundingRect(body)
    if not width:
        return [np.nan, np.nan, np.nan, np.nan, is_present, is_present]
    right = left + width
    bottom = top + height
    rows, columns = plane.shape
    touches_edge = left == 0 or top == 0 or right == columns or bottom == rows
    return [left, top, right, bottom, is_present, not touches_edge]
