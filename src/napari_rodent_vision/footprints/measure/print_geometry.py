"""The shape of each contact: its whole print, its toes, and each paw's mean pressure image."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import FIRST_PAW
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.parallel.cores import equal_parts, in_processes
from napari_rodent_vision.progress import Progress, silent, tracked

SHAPE_COLUMNS = ["print_area_px", "print_length_px", "print_width_px", "toe_spread_px", "intermediate_toe_spread_px"]
_MOST_FRAMES = 30  # of a long contact; a standing paw repeats itself
_FULLEST = 5  # frames of a contact in which its toes are sought
_BATCH = 128  # contacts for one core at a time, about a tenth of a second of work
_MOST_AVERAGED = 100  # contacts in a pressure image


@dataclass(frozen=True)
class PawStacks:
    labels: SparseStack
    intensity: SparseStack

    def only(self, frames: Sequence[int]) -> "PawStacks":
        return PawStacks(self.labels.only(frames), self.intensity.only(frames))


def measure_shapes(
    contacts: pd.DataFrame, labels: SparseStack, body: pd.DataFrame, progress: Progress = silent
) -> pd.DataFrame:
    """Add the size of the union of each contact's masks, along and across the heading, and hind toe spreads."""
    headed = contacts.assign(heading=np.radians(body["heading_deg"].to_numpy())[contacts["max_contact_frame"]])
    batches = [headed.iloc[part.start : part.stop] for part in equal_parts(len(contacts), _BATCH)]
    parts = ((own, labels.only(range(own["first_frame"].min(), own["last_frame"].max() + 1))) for own in batches)
    rows = chain.from_iterable(in_processes(_shapes, parts, len(batches), "Measuring prints", progress))
    return contacts.join(pd.DataFrame(rows, contacts.index, SHAPE_COLUMNS, dtype=float))


def _shapes(part: tuple[pd.DataFrame, SparseStack], progress: Progress) -> list[tuple[float, ...]]:
    (contacts, labels), rows = part, []
    for contact in tracked(contacts.itertuples(), len(contacts), "", progress):
        step = 1 + (contact.last_frame - contact.first_frame) // _MOST_FRAMES
        frames = {contact.max_contact_frame, *range(contact.first_frame, contact.last_frame + 1, step)}
        label = FIRST_PAW + PAWS.index(contact.paw)
        masks = [morph.pixels(crop == label) + corner[::-1] for crop, corner in map(labels.crop, frames)]
        forward = np.exp(1j * contact.heading)
        union = morph.pixels(_drawn(np.vstack(masks))) @ [1, 1j] / forward
        fullest = sorted(masks, key=len)[-_FULLEST:] if contact.paw[1] == "H" else []
        spreads = [found for mask in fullest if (found := toe_spreads(mask, forward))]
        toes = np.median(spreads, axis=0) if len(spreads) > 1 else (np.nan, np.nan)
        rows.append((len(union), np.ptp(union.real) + 1, np.ptp(union.imag) + 1, *toes))
    return rows


def _drawn(points: np.ndarray) -> np.ndarray:
    """Return the smallest mask that holds some (x, y)."""
    x, y = points[:, 0] - points[:, 0].min(), points[:, 1] - points[:, 1].min()
    mask = np.zeros((y.max() + 1, x.max() + 1), np.uint8)
    mask[y, x] = 1
    return mask


def toe_spreads(points: np.ndarray, forward: complex) -> tuple[float, float] | None:
    """Return the distances of toes 1 to 5 and 2 to 4, if five separate toes lie in a fan before the sole."""
    if not len(points) or not np.isfinite(forward):
        return None
    _, _, stats, centres = cv2.connectedComponentsWithStats(_drawn(points), connectivity=4)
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
        own = own.iloc[:: 1 + len(own) // _MOST_AVERAGED]
        for contact in own.itertuples():
            labels, corner = stacks.labels.crop(frame := contact.max_contact_frame)
            if not labels.size:
                continue
            plane = stacks.intensity.within(frame, corner, labels.shape) * (labels == FIRST_PAW + index)
            middle = np.array([contact.x - corner[1], contact.y - corner[0]])
            turn = cv2.getRotationMatrix2D(middle.tolist(), body["heading_deg"][frame] + 90, 1)
            turn[:, 2] += size // 2 - middle
            images[index] += cv2.warpAffine(plane.astype(np.float32), turn, (size, size)) / len(own)
    return images
