"""Pictures with named parts, from DeepLabCut's labelled data, a lesson or annotations, read and checked."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from napari_rodent_vision.annotation.clicks import NOWHERE, marks_of
from napari_rodent_vision.annotation.formats import labelme_files, load_unless_record
from napari_rodent_vision.annotation.lesson_layout import is_lesson
from napari_rodent_vision.annotation.presets import PRESETS
from napari_rodent_vision.data.corrected_frames import corrected
from napari_rodent_vision.data.figures import Page, split_stem
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.evaluate.truth import PAW_VALUES
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.io import tiff, video
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.labelled_data import find_tables, load_labelled
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.learning.points.lesson import MarkedPicture
from napari_rodent_vision.progress import Progress, silent, tracked
from napari_rodent_vision.teaching.lesson import Lesson

FEWEST_PICTURES = 5  # one to score on, and four to learn from
_BEYOND_EDGE = 1.0  # px: programs differ by half a pixel in where a picture ends
_FOLDERS_SEARCHED = 4  # from an annotation's own folder upwards, for its recording


@dataclass(frozen=True)
class _Labelled:
    """A picture that `read` fetches, with x + iy of the parts that its source names."""

    name: str
    read: Callable[[], np.ndarray]
    places: dict[str, complex]

    @property
    def is_marked(self) -> bool:
        return any(np.isfinite(place) for place in self.places.values())


def load_parts(data: Path, progress: Progress = silent) -> list[MarkedPicture]:
    """Read a `CollectedData` table, a DeepLabCut project, a lesson from the viewer, or a folder of annotations.

    Every picture gets the same parts. Too few pictures are refused, and so is a point that misses its picture.
    """
    if not data.exists():
        raise InputError("labelled pictures", f"nothing at '{data}'", "Check the path.")
    pictures = _labelled_pictures(data)
    marked_count = sum(picture.is_marked for picture in pictures)
    if marked_count < FEWEST_PICTURES:
        remedy = "Label more frames: 20 varied ones are a good start."
        raise InputError(f"at least {FEWEST_PICTURES} labelled pictures", f"{marked_count} in '{data}'", remedy)

    parts = _all_parts(pictures)
    examples = []
    for picture in tracked(pictures, len(pictures), "Reading pictures", progress):
        rows, columns = picture.read().shape[:2]
        places = np.array([picture.places.get(part, NOWHERE) for part in parts])
        check_inside(places, parts, (rows, columns), picture.name)
        examples.append(MarkedPicture(picture.name, picture.read, (rows, columns), places, parts))
    return examples


def check_inside(places: np.ndarray, labels: tuple[str, ...], shape: tuple[int, ...], name: str) -> None:
    """Refuse places, given as x + iy with a label each, that lie outside the picture `name` of (rows, columns)."""
    rows, columns = shape[:2]
    x = places.real
    y = places.imag
    is_before = np.minimum(x, y) < -_BEYOND_EDGE
    is_beyond = np.maximum(x - columns, y - rows) > _BEYOND_EDGE
    outside = np.flatnonzero(is_before | is_beyond)
    if len(outside):
        first = outside[0]
        expected = f"points within the {columns} x {rows} px of '{name}'"
        place = places[first]
        found = f"'{labels[first]}' outside it, at ({place.real:g}, {place.imag:g})"
        remedy = "Correct that point, and check that the picture was not cropped or resized after labelling."
        raise InputError(expected, found, remedy)


def _all_parts(pictures: list[_Labelled]) -> tuple[str, ...]:
    """Return each part once, in the order in which the pictures first name them."""
    parts: list[str] = []
    for picture in pictures:
        parts += [part for part in picture.places if part not in parts]
    return tuple(parts)


def _labelled_pictures(data: Path) -> list[_Labelled]:
    if is_lesson(data):
        return _lesson_pictures(Lesson.open(data, "points"))
    pictures = _deeplabcut_pictures(data)
    if not pictures and data.is_dir():
        return _annotated_pictures(data)
    return pictures


def _read_picture(file: Path) -> np.ndarray:
    picture, _ = load_image(file)
    return picture


def _lesson_pictures(lesson: Lesson) -> list[_Labelled]:
    pictures = []
    for page in lesson.taught:
        places = dict.fromkeys(lesson.names, NOWHERE)
        for mark in marks_of(page):
            places[mark.label] = mark.place
        read = partial(_read_picture, lesson.layout.picture_file(page))
        pictures.append(_Labelled(f"{page.name}/{page.frame}", read, places))
    return pictures


def _deeplabcut_pictures(data: Path) -> list[_Labelled]:
    """Return the pictures of DeepLabCut's tables. Where several rows label one picture, the last counts."""
    pictures: dict[Path, _Labelled] = {}
    for table in find_tables(data):
        for row in load_labelled(table):
            name = f"{row.path.parent.name}/{row.path.name}"
            pictures[row.path] = _Labelled(name, partial(_read_picture, row.path), row.points)
    return list(pictures.values())


def _annotated_pictures(folder: Path) -> list[_Labelled]:
    """Return the finished LabelMe pages of a folder. Of several observers' pages of a frame, the first by name."""
    pictures: dict[str, _Labelled] = {}
    recordings: dict[str, Frames] = {}
    for file in labelme_files(folder):
        if file.stem in pictures:
            continue
        page = load_unless_record(file)
        if page is None or not page.done:
            continue
        places = _clicked_places(page) or _paw_middles(page)
        if places:
            pictures[file.stem] = _Labelled(file.stem, _picture_reader(file, page, recordings), places)
    return list(pictures.values())


def _clicked_places(page: Page) -> dict[str, complex]:
    return {mark.label: mark.place for mark in marks_of(page)}


def _paw_middles(page: Page) -> dict[str, complex]:
    """Return the middle of each paw on a page with outlines of an animal, and nothing for any other page."""
    outlines = PRESETS["footprints"].renamed(page)
    if not page.shape or not outlines.figures:
        return {}
    labels = outlines.labels(PAW_VALUES, page.shape)
    places = dict.fromkeys(PAW_VALUES, NOWHERE)
    for paw, value in PAW_VALUES.items():
        pixels = pixels_of_mask(labels == value)
        if len(pixels):
            x, y = pixels.mean(axis=0)
            places[paw] = complex(x, y)
    return places


def _picture_reader(file: Path, page: Page, recordings: dict[str, Frames]) -> Callable[[], np.ndarray]:
    """Return a function that reads what a LabelMe file labels: the picture that it names, or else a frame.

    `recordings` keeps, by name, those that have been opened.
    """
    name, frame = split_stem(file.stem)
    picture_file = file.parent / page.picture
    if picture_file.is_file() or frame is None:
        return partial(_read_picture, picture_file)
    if name not in recordings:
        recordings[name] = _find_recording(name, file)
    frames = recordings[name]
    if frame >= len(frames) or page.shape not in (None, frames.shape[1:3]):
        raise InputError(f"the recording that '{file.name}' labels", "one of another size or length", "Restore it.")
    return partial(frames.read, frame)


def _find_recording(name: str, annotation_file: Path) -> Frames:
    """Open the recording that an annotation is named after, which lies beside its folder or a little above it."""
    suffixes = (*video.SUFFIXES, *tiff.SUFFIXES)
    parents = list(annotation_file.resolve().parents)
    for folder in parents[:_FOLDERS_SEARCHED]:
        for path in sorted(folder.iterdir()):
            is_folder_of_frames = path.is_dir() and path.name == name and path not in parents
            is_video = path.stem == name and path.suffix.lower() in suffixes
            if is_folder_of_frames or is_video:
                return corrected(load_frames(path))
    expected = f"the recording '{name}' that '{annotation_file.name}' labels"
    raise InputError(expected, "no such video or picture", "Put the recording beside the folder of its annotations.")
