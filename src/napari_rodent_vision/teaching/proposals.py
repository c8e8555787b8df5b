"""The frames or tiles most worth clicking: varied ones at first, then those that the model is least sure of."""

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from napari_rodent_vision import network
from napari_rodent_vision.annotation.proposals import suggest_tiles
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import middles
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.progress import Progress, tracked
from napari_rodent_vision.teaching.lesson import Lesson, Mark, Sheet

_FIRST_FRAMES, _MORE_FRAMES, _TILES = 20, 10, 4  # per round: about two minutes of clicking
_CANDIDATES = 150  # frames that are compared
_THUMBNAIL = 48, 36  # px, which show where the animal is and how it lies
_OCCUPIED = 0.3  # share of the usual largest change from the background, under which a frame is empty
_SOME_ANIMAL = 0.2  # confidence in the surest part, under which a frame may as well be empty
_HIDDEN = 0.1  # confidence under which a part is guessed to be out of sight
_FAINTEST = 0.05  # score of a peak that could still be a cell


def propose_frames(lesson: Lesson, source: str, frames: Frames, progress: Progress) -> list[Sheet]:
    """Return new sheets for a recording. With a model, they hold its guesses."""
    taken = {sheet.frame for sheet in lesson.sheets if sheet.source == source}
    free = [number for number in frames.spread(_CANDIDATES + len(taken)) if number not in taken]
    if not free:
        return []
    if lesson.model_file.exists():
        return _least_certain(lesson, source, frames, free, progress)
    return [Sheet(source=source, frame=number) for number in _varied(frames, free, progress)]


def _varied(frames: Frames, numbers: list[int], progress: Progress) -> list[int]:
    """Return the frame nearest to the middle of each group of like frames, leaving out those with no animal."""
    listed = tracked(numbers, len(numbers), "Comparing frames", progress)
    small = np.array(
        [
            cv2.resize(to_grey(frames.read(n)).astype("f4"), _THUMBNAIL, interpolation=cv2.INTER_AREA).ravel()
            for n in listed
        ]
    )
    change = small - np.median(small, axis=0)
    largest = np.abs(change).max(axis=1)
    occupied = np.flatnonzero(largest >= _OCCUPIED * np.percentile(largest, 95))
    change, distinct = np.unique(change[occupied], axis=0, return_index=True)
    count = min(_FIRST_FRAMES, len(change))
    centres = change[middles(np.argsort(distinct), count)]
    for _ in range(10):  # k-means, in which a group that runs empty keeps its centre
        groups = cdist(change, centres).argmin(axis=1)
        centres = np.array(
            [change[groups == k].mean(axis=0) if (groups == k).any() else centres[k] for k in range(count)]
        )
    return sorted({numbers[index] for index in occupied[distinct[cdist(centres, change).argmin(axis=1)]]})


def _least_certain(lesson: Lesson, source: str, frames: Frames, numbers: list[int], progress: Progress) -> list[Sheet]:
    """Take one from each stretch of the recording, since neighbouring frames fail alike and teach the same."""
    from napari_rodent_vision.learning.points.tracker import Tracker

    values = Tracker(lesson.model_file).track(_Chosen(frames, numbers), progress).tracks.triples
    sure = values[..., 2]
    in_view = np.flatnonzero(sure.max(axis=1) >= _SOME_ANIMAL)
    if len(in_view) < _MORE_FRAMES:  # the model knows nothing of this recording
        return [Sheet(source=source, frame=number) for number in _varied(frames, numbers, progress)]
    sheets = []
    for stretch in np.array_split(in_view, _MORE_FRAMES):
        index = stretch[sure[stretch].mean(axis=1).argmin()]
        inside = values[index, :, :2].clip(0, np.array(frames.shape[2:0:-1]) - 1).tolist()
        marks = [
            Mark(label=name, x=x, y=y, guess=True)
            for name, (x, y), confidence in zip(lesson.names, inside, sure[index], strict=True)
            if confidence >= _HIDDEN
        ]
        sheets.append(Sheet(source=source, frame=numbers[index], marks=marks))
    return sheets


class _Chosen(Frames):
    def __init__(self, frames: Frames, numbers: list[int]) -> None:
        self._frames, self._numbers = frames, numbers
        self.shape, self.dtype = (len(numbers), *frames.shape[1:]), frames.dtype

    def read(self, index: int) -> np.ndarray:
        return self._frames.read(self._numbers[index])


def propose_tiles(
    lesson: Lesson,
    source: str,
    image: np.ndarray,
    um_per_px: float | None,
    found: network.Result | None,
    progress: Progress,
) -> list[Sheet]:
    """Return new sheets for a picture. They hold the model's cells or, before there is one, those that were `found`."""
    taken = {sheet.tile for sheet in lesson.sheets if sheet.source == source}
    boxes = [
        tuple((tile.points + 0.5).round().astype(int).ravel().tolist())
        for tile in suggest_tiles(take_channel(image, "grey"), most=None)
    ]
    sheets = [Sheet(source=source, tile=box) for box in boxes if box not in taken]
    if lesson.model_file.exists():
        from napari_rodent_vision.learning.points.cells import CellFinder

        finder = CellFinder(lesson.model_file)
        cells = finder.find(image, um_per_px, progress, threshold=_FAINTEST).table
        doubt = cells["score"] * (1 - cells["score"])
        places = cells[["x", "y"]].to_numpy() @ [1, 1j]
        sheets.sort(key=lambda sheet: -doubt[[sheet.holds(place) for place in places]].sum())
        cells = cells[cells["score"] >= finder.card.threshold]
    else:
        cells = (found or network.analyze(image, progress=progress)).cells
    for sheet in sheets[:_TILES]:
        own = (cell for cell in cells.itertuples() if sheet.holds(complex(cell.x, cell.y)))
        sheet.marks = [Mark(label=cell.kind, x=round(cell.x, 2), y=round(cell.y, 2), guess=True) for cell in own]
    return sheets[:_TILES]
