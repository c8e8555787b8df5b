"""Each contact named once, as one of four paws or as no paw, from where it lies under the body over its whole life."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints import methods
from napari_rodent_vision.footprints.find.paw_assignment import NAMING_TASK, NO_PAW, assign_paws
from napari_rodent_vision.footprints.find.paw_odds import paw_odds, placed_under_body
from napari_rodent_vision.footprints.find.prints import find_spots, link_spots, merge_spots, nearest_peak
from napari_rodent_vision.footprints.parts import FIRST_PAW
from napari_rodent_vision.footprints.settings import Naming
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.parallel.cores import in_processes
from napari_rodent_vision.parallel.passes import filled_frames, mask_chunks
from napari_rodent_vision.progress import Progress, silent

_PRINT_COLUMNS = ["frame", "label", "confidence", "along", "across", "area"]
_SHORTEST_CONTACT = 2  # frames, since a planted paw stays for more than one
_RULED_OUT = -1  # log odds with which no paw is chosen

# In body lengths forward of the middle.
_CHEST = 0.2  # no hind paw lands before it
_WAIST = -0.05  # few fore paws pass it
_RUMP = -0.25  # no fore paw passes it

_SUCCESSOR_OFFSET = 0.035  # body lengths by which a hind print usually lies beside the fore print before it
_CLEAR_BREAK = 1.2  # more than such a jump, a blink or a fade makes alone

NamedPaws = tuple[SparseStack, pd.DataFrame | None]
"""The paw of each lit pixel and, unless each frame is judged alone, a table of the prints."""
NamingMethod = Callable[[SparseStack, pd.DataFrame, float, bool, Progress], NamedPaws]
"""Takes what `name_contacts` does."""


def name_paws(
    intensity: SparseStack, body: pd.DataFrame, length: float, settings: Naming, progress: Progress = silent
) -> NamedPaws:
    """Name the lit pixels by the method that the settings choose. `name_contacts` explains the arguments."""
    method: NamingMethod = methods.NAMINGS[settings.naming_method]
    return method(intensity, body, length, settings.mirrored, progress)


def name_contacts(
    intensity: SparseStack, body: pd.DataFrame, length: float, mirrored: bool, progress: Progress = silent
) -> tuple[SparseStack, pd.DataFrame]:
    """Group lit pixels into contacts, and name each contact once.

    Parameters
    ----------
    intensity : SparseStack
        The brightness of the lit pixels.
    body : DataFrame
        The rows of `body.csv`.
    length : float
        The body's usual length in pixels.
    mirrored : bool
        Whether left and right are swapped in the video.

    Returns
    -------
    labels : SparseStack
        The paw of each lit pixel.
    prints : DataFrame
        Each print's `frame`, `label` (0 for no paw), `confidence`, place `along` and `across` the body, and `area`.
    """
    spots = find_spots(intensity, length, progress)
    has_body = body["x"].notna().to_numpy()
    spots = spots[has_body[spots["frame"]]].reset_index(drop=True)
    spots["mark"] = link_spots(spots, length, progress)
    prints = placed_under_body(merge_spots(spots), body, length, mirrored)
    prints["contact"] = _contact_numbers(prints, length)
    prints = _with_paw_labels(prints, len(body), progress)
    print_labels = prints[["mark", "frame", "label"]]
    spots = spots.merge(print_labels, how="left", on=["mark", "frame"])
    return _painted_labels(spots, intensity, progress), prints[_PRINT_COLUMNS]


def _contact_numbers(prints: pd.DataFrame, length: float) -> np.ndarray:
    """Number the contacts from 0. A mark is one contact, or two if a hind paw lands on the print of a fore paw."""
    frame = prints["frame"].to_numpy()
    along = prints["along"].to_numpy()
    area = prints["area"].to_numpy()
    place = prints[["x", "y"]].to_numpy() @ [1, 1j]
    is_successor = np.zeros(len(prints), bool)
    for rows in prints.groupby("mark").indices.values():
        first_along = along[rows[0]]
        last_along = along[rows[-1]]
        if first_along > _CHEST and last_along < _WAIST:
            breaks = _breaks(frame[rows], place[rows], along[rows], area[rows], length)
            least_break = 0 if last_along < _RUMP else _CLEAR_BREAK
            if breaks.max() > least_break:
                is_successor[rows[breaks.argmax() + 1 :]] = True
    codes = 2 * prints["mark"] + is_successor
    _, numbers = np.unique(codes, return_inverse=True)
    return numbers


def _breaks(frame: np.ndarray, place: np.ndarray, along: np.ndarray, area: np.ndarray, length: float) -> np.ndarray:
    """Return how much a mark jumps, blinks and fades between each two of its prints, if a hind paw could land there."""
    jump = np.abs(np.diff(place)) / (_SUCCESSOR_OFFSET * length)
    blink = np.diff(frame) > 1
    fade = 1 - area[:-1] / area.max()
    along_between = (along[:-1] + along[1:]) / 2
    is_in_hind_reach = np.abs(along_between) < _CHEST
    return np.where(is_in_hind_reach, jump + blink + fade, 0)


def _with_paw_labels(prints: pd.DataFrame, frame_count: int, progress: Progress) -> pd.DataFrame:
    """Add the `label` of each print's contact, and the `confidence` in it."""
    frames = prints.groupby("contact")["frame"]
    first = frames.min().to_numpy()
    last = frames.max().to_numpy()
    progress(NAMING_TASK, 0, 1)
    odds = paw_odds(prints)
    is_brief = frames.size().to_numpy() < _SHORTEST_CONTACT
    is_all_filmed = (first > 0) & (last < frame_count - 1)
    odds[is_brief & is_all_filmed] = _RULED_OUT
    assignment = assign_paws(odds, first, last, progress)
    labels = np.where(assignment.paws == NO_PAW, 0, assignment.paws + FIRST_PAW)
    return prints.assign(
        label=labels[prints["contact"]],
        confidence=assignment.confidence[prints["contact"]],
    )


def _painted_labels(spots: pd.DataFrame, intensity: SparseStack, progress: Progress) -> SparseStack:
    """Give each lit pixel the label of the spot that it is nearest to. `spots` are in order of their frames."""

    def part_of(chunk: list[int]) -> tuple[pd.DataFrame, SparseStack]:
        return spots[spots["frame"].isin(chunk)], intensity.only(chunk)

    chunks = mask_chunks(spots["frame"].unique().tolist())
    chunk_labels = in_processes(_painted_chunk, map(part_of, chunks), len(chunks), NAMING_TASK, progress)
    return SparseStack(intensity.shape).join(chunk_labels)


def _painted_chunk(part: tuple[pd.DataFrame, SparseStack], progress: Progress) -> SparseStack:
    """Do as `_painted_labels` does, for the spots and the intensity of one chunk."""
    spots, intensity = part
    frames = spots["frame"].to_numpy()
    peaks = spots[["peak_x", "peak_y"]].to_numpy()
    spot_labels = spots["label"].to_numpy()
    labels = SparseStack(intensity.shape)
    for number in filled_frames(intensity, progress):
        crop, corner = intensity.crop(number)
        top, left = corner
        start, stop = frames.searchsorted([number, number + 1]).tolist()
        nearest_spot = nearest_peak(pixels_of_mask(crop), peaks[start:stop] - (left, top))
        crop[crop > 0] = spot_labels[start:stop].take(nearest_spot)
        labels.put(number, crop, corner)
    return labels
