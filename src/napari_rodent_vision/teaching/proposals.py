"""The frames or tiles most worth clicking: varied ones at first, then those that the model is least sure of."""

import cv2
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from napari_rodent_vision import network
from napari_rodent_vision.annotation.clicks import Mark, Tile, new_page, tile_of, with_marks
from napari_rodent_vision.annotation.proposals import ranked_tiles
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.progress import Progress, tracked
from napari_rodent_vision.teaching.lesson import Lesson

# Each round is about two minutes of clicking.
_FIRST_ROUND_FRAMES = 20
_LATER_ROUND_FRAMES = 10
_ROUND_TILES = 4

_CANDIDATE_FRAMES = 150  # that are compared
_THUMBNAIL_SIZE = (48, 36)  # px, which show where the animal is and how it lies
_USUAL_CHANGE_PERCENTILE = 95  # of each frame's largest change from the background
_LEAST_CHANGE = 0.3  # share of that usual change, under which a frame is empty
_K_MEANS_ROUNDS = 10
_ANIMAL_CONFIDENCE = 0.2  # in the surest part, under which a frame may as well be empty
_VISIBLE_CONFIDENCE = 0.1  # under which a part is guessed to be out of sight
_FAINTEST_CELL = 0.05  # score of a peak that could still be a cell


def propose_frames(lesson: Lesson, source: str, frames: Frames, progress: Progress) -> list[Page]:
    """Return new pages for the recording `source`. With a model that knows it, they hold the model's guesses."""
    taken = {page.frame for page in lesson.pages_of(source)}
    spread = frames.spread(_CANDIDATE_FRAMES + len(taken))
    candidates = [frame for frame in spread if frame not in taken]
    if not candidates:
        return []
    if lesson.model_file.exists():
        pages = _least_certain_pages(lesson, source, _ChosenFrames(frames, candidates), progress)
        if pages:
            return pages
    return [new_page(source, frame) for frame in _varied_frames(frames, candidates, progress)]


def _varied_frames(frames: Frames, candidates: list[int], progress: Progress) -> list[int]:
    """Return the frame nearest to the middle of each group of like frames, leaving out those with no animal."""
    listed = tracked(candidates, len(candidates), "Comparing frames", progress)
    thumbnails = np.array([_thumbnail(frames.read(frame)) for frame in listed])
    changes = thumbnails - np.median(thumbnails, axis=0)

    largest_change = np.abs(changes).max(axis=1)
    usual_change = np.percentile(largest_change, _USUAL_CHANGE_PERCENTILE)
    has_animal = largest_change >= _LEAST_CHANGE * usual_change
    changes, first_rows = np.unique(changes[has_animal], axis=0, return_index=True)
    distinct_frames = np.array(candidates)[has_animal][first_rows]

    in_order_of_time = np.argsort(first_rows)
    starts = evenly_spread(in_order_of_time, _FIRST_ROUND_FRAMES)
    centres = _k_means(changes, changes[starts])
    nearest = cdist(centres, changes).argmin(axis=1)
    return sorted(set(distinct_frames[nearest].tolist()))


def _thumbnail(picture: np.ndarray) -> np.ndarray:
    """Return a few grey pixels in a row that stand for a picture."""
    grey = to_grey(picture).astype(np.float32)
    return cv2.resize(grey, _THUMBNAIL_SIZE, interpolation=cv2.INTER_AREA).ravel()


def _k_means(samples: np.ndarray, first_centres: np.ndarray) -> np.ndarray:
    """Move each centre to the mean of the samples nearest to it, repeatedly. One that has none stays where it is."""
    centres = first_centres.copy()
    for _ in range(_K_MEANS_ROUNDS):
        groups = cdist(samples, centres).argmin(axis=1)
        for group in np.unique(groups):
            centres[group] = samples[groups == group].mean(axis=0)
    return centres


class _ChosenFrames(Frames):
    """Some frames of a recording, as a recording of their own. `numbers` are their places in the whole."""

    def __init__(self, frames: Frames, numbers: list[int]) -> None:
        self._frames = frames
        self.numbers = numbers
        self.shape = (len(numbers), *frames.shape[1:])
        self.dtype = frames.dtype

    def read(self, index: int) -> np.ndarray:
        return self._frames.read(self.numbers[index])


def _least_certain_pages(lesson: Lesson, source: str, candidates: _ChosenFrames, progress: Progress) -> list[Page]:
    """Return pages with the model's guesses, or none if it knows nothing of this recording.

    One is taken from each part of the recording, since neighbouring frames fail alike and teach the same.
    """
    from napari_rodent_vision.learning.points.tracker import Tracker

    tracks = Tracker(lesson.model_file).track(candidates, progress).tracks
    with_animal = np.flatnonzero(tracks.confidence.max(axis=1) >= _ANIMAL_CONFIDENCE)
    if len(with_animal) < _LATER_ROUND_FRAMES:
        return []
    rows, columns = candidates.shape[1:3]
    last_pixel = np.array([columns, rows]) - 1
    pages = []
    for part in np.array_split(with_animal, _LATER_ROUND_FRAMES):
        least_sure = part[tracks.confidence[part].mean(axis=1).argmin()]
        positions = tracks.position[least_sure].clip(0, last_pixel)
        guesses = _guessed_parts(lesson.names, positions, tracks.confidence[least_sure])
        pages.append(with_marks(new_page(source, candidates.numbers[least_sure]), guesses))
    return pages


def _guessed_parts(names: list[str], positions: np.ndarray, confidences: np.ndarray) -> list[Mark]:
    """Return a mark for each part that seems to be in sight, from `positions` of shape (parts, 2)."""
    marks = []
    for name, (x, y), confidence in zip(names, positions, confidences, strict=True):
        if confidence >= _VISIBLE_CONFIDENCE:
            marks.append(Mark(name, complex(x, y), is_guess=True))
    return marks


def propose_tiles(
    lesson: Lesson,
    source: str,
    image: np.ndarray,
    um_per_px: float | None,
    result: network.Result | None,
    progress: Progress,
) -> list[Page]:
    """Return new pages for the picture `source`.

    They hold the model's cells. Before there is a model, they hold those of `result`, or else of a fresh analysis.
    """
    taken = {tile_of(page) for page in lesson.pages_of(source)}
    tiles = [tile for tile in ranked_tiles(take_channel(image, "grey")) if tile not in taken]
    if lesson.model_file.exists():
        from napari_rodent_vision.learning.points.cells import CellFinder

        finder = CellFinder(lesson.model_file)
        peaks = finder.find(image, um_per_px, progress, threshold=_FAINTEST_CELL).table
        tiles.sort(key=lambda tile: _doubt(_cells_in(tile, peaks)), reverse=True)
        cells = peaks[peaks["score"] >= finder.card.threshold]
    else:
        result = result or network.analyze(image, progress=progress)
        cells = result.cells

    pages = []
    for tile in tiles[:_ROUND_TILES]:
        guesses = _guessed_cells(_cells_in(tile, cells))
        pages.append(with_marks(new_page(source, tile=tile), guesses))
    return pages


def _cells_in(tile: Tile, cells: pd.DataFrame) -> pd.DataFrame:
    places = cells[["x", "y"]].to_numpy() @ [1, 1j]
    is_inside = np.array([tile.holds(place) for place in places], bool)
    return cells[is_inside]


def _doubt(peaks: pd.DataFrame) -> float:
    """Return how unsure a model is of some peaks together. A score of one half counts most."""
    scores = peaks["score"]
    return (scores * (1 - scores)).sum()


def _guessed_cells(cells: pd.DataFrame) -> list[Mark]:
    marks = []
    for cell in cells.itertuples():
        place = complex(round(cell.x, 2), round(cell.y, 2))
        marks.append(Mark(cell.kind, place, is_guess=True))
    return marks
