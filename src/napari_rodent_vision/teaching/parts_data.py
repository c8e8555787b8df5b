"""Pictures with named parts, from DeepLabCut's labelled data or from our own annotations, read and checked."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from napari_rodent_vision.annotation.files import is_own_record
from napari_rodent_vision.annotation.presets import PRESETS
from napari_rodent_vision.data.corrected_frames import corrected
from napari_rodent_vision.data.figures import Page, split_stem
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.io import tiff, video
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.labelled_data import find_tables, load_labelled
from napari_rodent_vision.io.labelme import load_labelme
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.io.text import read_json
from napari_rodent_vision.learning.points.lesson import Marked
from napari_rodent_vision.progress import Progress, silent, tracked
from napari_rodent_vision.teaching.lesson import RECORD, Lesson

FEWEST_PICTURES = 5  # one to score on, and four to learn from
_BEYOND_EDGE = 1.0  # px: programs differ by half a pixel in where a picture ends
_Picture = tuple[str, Callable[[], np.ndarray], dict[str, complex]]  # its name, how to read it, and its points


def _still(path: Path) -> np.ndarray:
    return load_image(path)[0]


def _recording(name: str, near: Path) -> Frames:
    """Find the recording of a folder of annotations.

    Annotations name their recording, which lies beside their folder or a little above it.
    """
    suffixes = (*video.SUFFIXES, *tiff.SUFFIXES)
    for folder in list(near.resolve().parents)[:4]:
        for path in sorted(folder.iterdir()):
            is_frames = path.is_dir() and path.name == name and path not in near.resolve().parents
            if is_frames or (path.stem == name and path.suffix.lower() in suffixes):
                return corrected(load_frames(path))
    remedy = "Put the recording beside the folder of its annotations."
    raise InputError(f"the recording '{name}' that '{near.name}' labels", "no such video or picture", remedy)


def _points_of(page: Page) -> dict[str, complex]:
    """Return a page's points. A paw that is outlined counts by its middle."""
    points = {figure.label: complex(*figure.points[0]) for figure in page.figures if figure.kind == "point"}
    outlines = PRESETS["footprints"].named(page)[0]
    if not points and page.shape and outlines.figures:
        labels = outlines.labels({paw: value for value, paw in enumerate(PAWS, 1)}, page.shape)
        for value, paw in enumerate(PAWS, 1):
            pixels = morph.pixels(labels == value)
            points[paw] = complex(*pixels.mean(axis=0)) if len(pixels) else complex(np.nan, np.nan)
    return points


def _annotated(folder: Path) -> list[_Picture]:
    """Return the finished LabelMe pages of a folder. Of several observers' pages of a frame, the first by name."""
    found: dict[str, _Picture] = {}
    recordings: dict[str, Frames] = {}
    for path in sorted(folder.rglob("[!.]*.json")):
        if path.stem in found or is_own_record(record := read_json(path, "LabelMe annotations")):
            continue
        page, (name, frame) = load_labelme(path, record), split_stem(path.stem)
        if not page.done or not (points := _points_of(page)):
            continue
        if (path.parent / page.picture).is_file() or frame is None:
            found[path.stem] = path.stem, partial(_still, path.parent / page.picture), points
            continue
        frames = recordings[name] = recordings.get(name) or _recording(name, path)
        if frame >= len(frames) or page.shape not in (None, frames.shape[1:3]):
            raise InputError(f"the recording that '{path.name}' labels", "one of another size or length", "Restore it.")
        found[path.stem] = path.stem, partial(frames.read, frame), points
    return list(found.values())


def load_parts(data: Path, progress: Progress = silent) -> list[Marked]:
    """Read a `CollectedData` table, a DeepLabCut project, a lesson from the viewer, or a folder of annotations."""
    if not data.exists():
        raise InputError("labelled pictures", f"nothing at '{data}'", "Check the path.")
    if (data / RECORD).is_file():
        lesson = Lesson.open(data, "points")
        clicked: list[_Picture] = [
            (
                f"{sheet.source}/{sheet.frame}",
                partial(_still, lesson.picture_file(sheet)),
                dict.fromkeys(lesson.names, complex(np.nan, np.nan)) | {mark.label: mark.place for mark in sheet.marks},
            )
            for sheet in lesson.taught
        ]
        return checked(clicked, f"'{data}'", progress)
    labelled = {own.path: own for table in find_tables(data) for own in load_labelled(table)}
    pictures: list[_Picture] = [
        (f"{path.parent.name}/{path.name}", partial(_still, path), own.points) for path, own in labelled.items()
    ]
    return checked(pictures or (_annotated(data) if data.is_dir() else []), f"'{data}'", progress)


def checked(pictures: list[_Picture], where: str, progress: Progress = silent) -> list[Marked]:
    """Give every picture the same parts, and refuse a lesson that is too small or whose points miss their picture."""
    labels, examples = tuple(dict.fromkeys(part for *_, points in pictures for part in points)), []
    marked = sum(bool(np.isfinite(list(points.values())).any()) for *_, points in pictures)
    if marked < FEWEST_PICTURES:
        remedy = "Label more frames: 20 varied ones are a good start."
        raise InputError(f"at least {FEWEST_PICTURES} labelled pictures", f"{marked} in {where}", remedy)
    for name, read, given in tracked(pictures, len(pictures), "Reading pictures", progress):
        rows, columns = read().shape[:2]
        points = np.array([given.get(part, complex(np.nan, np.nan)) for part in labels])
        check_inside(points, labels, (rows, columns), name)
        examples.append(Marked(name, read, (rows, columns), points, labels))
    return examples


def check_inside(points: np.ndarray, labels: tuple[str, ...], shape: tuple[int, ...], name: str) -> None:
    x, y = points.real, points.imag
    outside = (np.minimum(x, y) < -_BEYOND_EDGE) | (np.maximum(x - shape[1], y - shape[0]) > _BEYOND_EDGE)
    if outside.any():
        first = int(outside.argmax())
        expected = f"points within the {shape[1]} x {shape[0]} px of '{name}'"
        remedy = "Correct that point, and check that the picture was not cropped or resized after labelling."
        raise InputError(expected, f"'{labels[first]}' outside it, at ({x[first]:g}, {y[first]:g})", remedy)
