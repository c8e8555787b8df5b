"""Examples as a model sees them: resized and standardised, and cut into randomly changed patches."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.learning.examples import Example


@dataclass(frozen=True)
class View:
    """Planes of one shape, and boxes as rows of x, y, width, height and class."""

    plane: np.ndarray
    mask: np.ndarray
    known: np.ndarray
    boxes: np.ndarray

    def crop(self, top: int, left: int, rows: int, columns: int) -> "View":
        window = np.s_[top : top + rows, left : left + columns]
        return View(self.plane[window], self.mask[window], self.known[window], self.boxes - [left, top, 0, 0, 0])


def resized(plane: np.ndarray, zoom: float) -> np.ndarray:
    size = [max(1, round(zoom * extent)) for extent in plane.shape[::-1]]
    return cv2.resize(plane.astype(np.float32), size, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_LINEAR)


def standardised(plane: np.ndarray) -> np.ndarray:
    """Put the dish at 0 and the spread near 1, with very bright and very dark things compressed."""
    sample = plane.ravel()[:: 1 + plane.size // 1_000_000]
    spread = max(float(sample.clip(*np.percentile(sample, [0.2, 99.8])).std()), 1e-6)
    return np.arcsinh((plane - np.median(sample)) / np.float32(spread)).astype(np.float32)


def view_of(example: Example, channel: str, zoom: float, classes: tuple[str, ...] = ()) -> View:
    plane = standardised(resized(take_channel(example.image, channel), zoom))
    mask = np.zeros_like(plane) if example.mask is None else resized(example.mask & example.region, zoom)
    known, boxes = resized(example.region, zoom), np.zeros((0, 5))
    if example.boxes is not None and len(example.boxes):
        scale = np.tile(np.divide(plane.shape[::-1], example.image.shape[1::-1]), 2)
        places = (example.boxes[["x", "y", "width", "height"]].to_numpy(float) + [0.5, 0.5, 0, 0]) * scale
        boxes = np.column_stack([places - [0.5, 0.5, 0, 0], example.boxes["kind"].map(classes.index)])
    return View(plane, mask / np.maximum(known, 1e-6), known, boxes)


class Patches:
    """Draws patches, most of them around something that is labelled."""

    def __init__(self, views: list[View], size: int, stretch: float = 0.25, relight: bool = True) -> None:
        self.views, self.size, self.stretch, self.relight = views, size, stretch, relight
        self._anywhere = [_some(morph.pixels(view.known > 0.5)) for view in views]
        self._labelled = [
            np.vstack([_some(morph.pixels((view.mask > 0.5) & (view.known > 0))), known_boxes(view)[:, :2]])
            for view in views
        ]
        weights = np.sqrt([view.known.sum() * bool(len(at)) for view, at in zip(views, self._anywhere, strict=True)])
        self._odds = (weights + 1e-9) / (weights + 1e-9).sum()

    def draw(self, random: np.random.Generator) -> View:
        index = random.choice(len(self.views), p=self._odds)
        view, places = self.views[index], self._labelled[index]
        places = self._anywhere[index] if not len(places) or random.random() < 0.3 else places
        centre = places[random.integers(len(places))] if len(places) else np.zeros(2)
        half = np.minimum(0.42 * self.size, np.array(view.plane.shape[::-1]) / 2)
        centre = (centre + random.uniform(-0.3, 0.3, 2) * self.size).clip(half, view.plane.shape[::-1] - half)
        angle = (
            random.uniform(0, 2 * np.pi) if self.stretch and random.random() < 0.6 else random.integers(4) * np.pi / 2
        )
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) * [random.choice([-1, 1]), 1]
        turn *= np.exp(self.stretch * (random.uniform(-1, 1) + random.uniform(-0.4, 0.4, 2)))
        shift = self.size // 2 - turn @ centre.round()
        plane, mask, known = (
            cv2.warpAffine(part, np.column_stack([turn, shift]), (self.size,) * 2, borderMode=border)
            for part, border in ((view.plane, cv2.BORDER_REFLECT), (view.mask, 0), (view.known, 0))
        )
        sizes = np.sqrt(view.boxes[:, 2:4] ** 2 @ (turn**2).T)  # of the ellipse in each box
        boxes = np.column_stack([view.boxes[:, :2] @ turn.T + shift, sizes, view.boxes[:, 4]])
        return View(_relit(plane, random) if self.relight else plane, mask, known, boxes)


def known_boxes(view: View) -> np.ndarray:
    """Return the boxes whose centre lies where the labels count."""
    x, y = view.boxes[:, :2].round().astype(int).T
    inside = (x >= 0) & (y >= 0) & (x < view.known.shape[1]) & (y < view.known.shape[0])
    return view.boxes[inside][view.known[y[inside], x[inside]] > 0.5]


def _some(places: np.ndarray) -> np.ndarray:
    return places[:: 1 + len(places) // 3000].copy()


def _relit(plane: np.ndarray, random: np.random.Generator) -> np.ndarray:
    if random.random() < 0.25:
        plane = morph.blurred(plane, random.uniform(0.3, 1.0))
    ramp = np.linspace(-0.2, 0.2, len(plane), dtype=np.float32)
    light = np.sinh(plane) * np.exp(random.uniform(-0.45, 0.45)) + random.normal(0, 0.15)
    light += ramp * random.normal() + ramp[:, np.newaxis] * random.normal()
    return np.arcsinh(light + random.standard_normal(plane.shape, np.float32) * 0.1 * random.random() ** 2, dtype="f4")
