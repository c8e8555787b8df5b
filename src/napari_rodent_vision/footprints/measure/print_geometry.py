"""The shape of each contact: its whole print, its toes, and each paw's mean pressure image."""

from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.footprints.measure.paws import paw_pixels
from napari_rodent_vision.footprints.parts import FIRST_PAW, PAWS
from napari_rodent_vision.io.sparse import SparseStack

SHAPE_COLUMNS = ["print_area_px", "print_length_px", "print_width_px", "toe_spread_px", "intermediate_toe_spread_px"]
_MOST_FRAMES = 30  # of a long contact; a standing paw repeats itself


@dataclass(frozen=True)
class PawStacks:
    labels: SparseStack
    intensity: SparseStack

    def points(self, frame: int, paw: str) -> np.ndarray:
        crop, corner = self.labels.crop(frame)
        return morph.pixels(crop == FIRST_PAW + PAWS.index(paw)) + corner[::-1]


def measure_shapes(
    contacts: pd.DataFrame, stacks: PawStacks, body: pd.DataFrame, progress: Progress = silent
) -> pd.DataFrame:
    """Add the size of the union of each contact's masks, along and across the heading, and hind toe spreads."""
    rows, headings = [], np.radians(body["heading_deg"].to_numpy())
    for contact in tracked(contacts.itertuples(), len(contacts), "Measuring prints", progress):
        step = 1 + (contact.last_frame - contact.first_frame) // _MOST_FRAMES
        frames = {contact.max_contact_frame, *range(contact.first_frame, contact.last_frame + 1, step)}
        masks = [stacks.points(frame, contact.paw) for frame in frames]
        forward = np.exp(1j * headings[contact.max_contact_frame])
        union = np.unique(np.vstack(masks) @ [1, 1j]) / forward
        fullest = sorted(masks, key=len)[-5:] if contact.paw[1] == "H" else []
        spreads = [found for mask in fullest if (found := toe_spreads(mask, forward))]
        toes = np.median(spreads, axis=0) if len(spreads) > 1 else (np.nan, np.nan)
        rows.append((len(union), np.ptp(union.real) + 1, np.ptp(union.imag) + 1, *toes))
    return contacts.join(pd.DataFrame(rows, contacts.index, SHAPE_COLUMNS, dtype=float))


def toe_spreads(points: np.ndarray, forward: complex) -> tuple[float, float] | None:
    """Return the distances of toes 1 to 5 and 2 to 4, if five separate toes lie in a fan before the sole."""
    if not len(points) or not np.isfinite(forward):
        return None
    x, y = (points - points.min(axis=0)).T
    mask = np.zeros((y.max() + 1, x.max() + 1), np.uint8)
    mask[y, x] = 1
    _, _, stats, centres = cv2.connectedComponentsWithStats(mask, connectivity=4)
    areas, centres = stats[1:, 4], centres[1:] @ [1, 1j]
    pads = (centres - centres[areas.argmax()]) / forward
    toes = pads[(areas >= 2) & (areas < 0.6 * areas.max()) & (np.abs(np.angle(pads)) < np.radians(125))]
    if len(toes) != 5:
        return None
    toes = toes[np.argsort(np.angle(toes))]
    outer, inner = abs(toes[4] - toes[0]), abs(toes[3] - toes[1])
    return (outer, inner) if outer > inner and np.abs(toes).min() > 0.4 * np.abs(toes).max() else None


def pressure_images(contacts: pd.DataFrame, stacks: PawStacks, body: pd.DataFrame, length: float) -> np.ndarray:
    """Return each paw's mean brightness at fullest contact, centred with the heading up: shape (4, size, size)."""
    size = 2 * round(0.11 * length) + 1
    images = np.zeros((len(PAWS), size, size), np.float32)
    for index, paw in enumerate(PAWS):
        own = contacts[(contacts["paw"] == paw) & body["heading_deg"].notna().to_numpy()[contacts["max_contact_frame"]]]
        own = own.iloc[:: 1 + len(own) // 100]
        for contact in own.itertuples():
            points, paws, light = paw_pixels(stacks.labels, stacks.intensity, contact.max_contact_frame)
            plane = np.zeros(stacks.labels.shape[1:], np.float32)
            plane[points[:, 1], points[:, 0]] = light * (paws == index)
            turn = cv2.getRotationMatrix2D(
                (contact.x, contact.y), body["heading_deg"][contact.max_contact_frame] + 90, 1
            )
            turn[:, 2] += size // 2 - np.array([contact.x, contact.y])
            images[index] += cv2.warpAffine(plane, turn, (size, size)) / len(own)
    return images
