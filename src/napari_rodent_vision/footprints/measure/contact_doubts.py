"""What a recording shows to be wrong with single contacts."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import label_of
from napari_rodent_vision.imaging import morphology
from napari_rodent_vision.imaging.crops import window

AT_EDGE = "a print is cut by the edge"
UNSURE_NAME = "a paw's name is unsure"
NO_BODY = "the body is out of view"
LEAST_NAME_CONFIDENCE = 0.5  # under which a contact is more likely another paw's


def is_cut_by_edge(contacts: pd.DataFrame, labels: SparseStack, arena: np.ndarray) -> np.ndarray:
    """Flag the contacts that reach the edge of the `arena`, a mask, as they land, are largest or lift."""
    outside = ~np.pad(arena, 1)
    edge = morphology.dilated(outside, 1)[1:-1, 1:-1]

    def reaches_edge(paw: str, frame: int) -> bool:
        top, left, height, width = labels.box(frame)
        on_edge = edge[window((top, left), (height, width))]
        if not np.count_nonzero(on_edge):  # which is usual, and spares unpacking the frame
            return False
        crop, _ = labels.crop(frame)
        return label_of(paw) in crop[on_edge]

    is_cut = np.zeros(len(contacts), bool)
    for row, contact in enumerate(contacts.itertuples()):
        frames = (contact.first_frame, contact.max_contact_frame, contact.last_frame)
        is_cut[row] = any(reaches_edge(contact.paw, frame) for frame in frames)
    return is_cut


def has_unsure_name(contacts: pd.DataFrame) -> np.ndarray:
    """Flag the contacts of a video that may well be another paw's."""
    return np.asarray(contacts["confidence"] < LEAST_NAME_CONFIDENCE)


def has_no_body(contacts: pd.DataFrame, body: pd.DataFrame) -> np.ndarray:
    """Flag the contacts whose place was taken in a frame that shows no animal above them."""
    is_absent = body["x"].isna().to_numpy()
    return np.asarray(is_absent[contacts["max_contact_frame"]])
