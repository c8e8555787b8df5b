"""The named prints of a video, after a person has swapped two paws' names."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import label_of
from napari_rodent_vision.gait.edits import Edit, names_after


def swapped_masks(masks: SparseStack, swap: Edit) -> SparseStack:
    """Return a copy of the paws' labels in which two are exchanged in the frames of a swap."""
    masks = masks.copy()
    for frame in range(swap.first_frame, swap.last_frame + 1):
        crop, corner = masks.crop(frame)
        relabelled = np.array(crop)
        for old, new in _labels_after(swap).items():
            relabelled[crop == old] = new
        masks.put(frame, relabelled, corner)
    return masks


def swapped_marks(marks: pd.DataFrame | None, swap: Edit) -> pd.DataFrame | None:
    """Return the table of prints after a swap. What a person has named is sure."""
    if marks is None:
        return None
    labels_after = _labels_after(swap)
    is_meant = marks["frame"].between(swap.first_frame, swap.last_frame) & marks["label"].isin(labels_after)
    return marks.assign(
        label=marks["label"].mask(is_meant, marks["label"].replace(labels_after)),
        confidence=marks["confidence"].mask(is_meant, 1.0),
    )


def _labels_after(swap: Edit) -> dict[int, int]:
    return {label_of(old): label_of(new) for old, new in names_after(swap).items()}
