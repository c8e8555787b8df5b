"""Each paw's mean pressure image: its prints laid over each other, with the heading up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import label_of
from napari_rodent_vision.gait.paws import PAWS

_HALF_SIDE = 0.11  # body lengths from the middle of a pressure image to its edge
_MOST_AVERAGED = 100  # contacts in a pressure image
_HEADING_UP = -90  # degrees, since y points down


@dataclass(frozen=True)
class PawStacks:
    """The `labels` of the named paws in each frame, and the `intensity` of their prints."""

    labels: SparseStack
    intensity: SparseStack

    def only(self, frames: Sequence[int]) -> "PawStacks":
        """Return stacks that hold just these frames, and so are small enough to hand to another process."""
        return PawStacks(self.labels.only(frames), self.intensity.only(frames))


def pressure_images(contacts: pd.DataFrame, stacks: PawStacks, body: pd.DataFrame, body_length: float) -> np.ndarray:
    """Return each paw's mean brightness in the frames of largest contact, of shape (PAWS, side, side)."""
    side = 2 * round(_HALF_SIDE * body_length) + 1
    headings = body["heading_deg"].to_numpy()
    has_heading = pd.notna(headings)[contacts["max_contact_frame"]]
    images = np.zeros((len(PAWS), side, side), np.float32)
    for image, paw in zip(images, PAWS, strict=True):
        usable = contacts[(contacts["paw"] == paw) & has_heading]
        step = 1 + len(usable) // _MOST_AVERAGED
        averaged = usable.iloc[::step]
        for contact in averaged.itertuples():
            heading_deg = headings[contact.max_contact_frame]
            image += _upright_print(contact, stacks, heading_deg, side) / len(averaged)
    return images


def _upright_print(contact: Any, stacks: PawStacks, heading_deg: float, side: int) -> np.ndarray:
    """Return the largest print of a row of the contacts, centred in a square and turned so that the heading is up."""
    frame = contact.max_contact_frame
    labels, corner = stacks.labels.crop(frame)
    if not labels.size:
        return np.zeros((side, side), np.float32)
    is_paw = labels == label_of(contact.paw)
    brightness = stacks.intensity.within(frame, corner, labels.shape) * is_paw
    top, left = corner
    centre = np.array([contact.x - left, contact.y - top])
    transform = cv2.getRotationMatrix2D(centre.tolist(), heading_deg - _HEADING_UP, 1)
    transform[:, 2] += side // 2 - centre
    return cv2.warpAffine(brightness.astype(np.float32), transform, (side, side))
