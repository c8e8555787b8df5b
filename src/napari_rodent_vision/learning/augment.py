"""Patches of the training pictures, randomly turned, resized and relit, so that a few pictures stand for many."""

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.learning.planes import CENTRE, KIND, SIZE, LabelledPlane

_MOST_CENTRES = 3000  # pixels of a mask that are kept as centres for patches
_ANYWHERE = 0.3  # share of the patches that lie anywhere in the known region, and not on a label
_JITTER = 0.3  # the most that a patch is moved off its centre, in patch sides
_EDGE_CLEARANCE = 0.42  # the least distance from its centre to the picture's edge, in patch sides
_FREELY_TURNED = 0.6  # share of the patches that are turned by any angle, and not by quarter turns
_UNEVEN_STRETCH = 0.4  # the most that one axis is stretched by itself, as a share of the stretch of both

# The changes of light. Levels are in units of a standardised plane's spread.
_BLURRED = 0.25  # share of the patches
_BLUR_SIGMAS = (0.3, 1.0)  # px
_GAIN = 0.45  # logarithm of the most that the contrast changes
_OFFSET = 0.15  # standard deviation of the change of level
_RAMP = 0.2  # standard deviation of the uneven light at a patch's edge
_NOISE = 0.1  # standard deviation of the strongest noise


class Patches:
    """Draws square patches of `size` pixels, most of them around something that is labelled.

    `stretch` is the logarithm of the most that a patch is resized. With 0, it is only mirrored and turned by quarters.
    """

    def __init__(self, pictures: list[LabelledPlane], size: int, stretch: float = 0.25, relight: bool = True) -> None:
        self.pictures = pictures
        self._size = size
        self._stretch = stretch
        self._relight = relight
        self._known_xy = [_some_pixels(picture.known > 0.5) for picture in pictures]
        self._labelled_xy = [_labelled_xy(picture) for picture in pictures]
        self._picture_chances = _picture_chances(pictures, self._known_xy)

    def draw(self, random: np.random.Generator) -> LabelledPlane:
        """Return one random patch with its labels."""
        index = random.choice(len(self.pictures), p=self._picture_chances)
        centre = self._random_centre(index, random)
        linear = self._random_linear_map(random)
        shift = self._size // 2 - linear @ centre.round()

        picture = self.pictures[index]
        matrix = np.column_stack([linear, shift])
        size = (self._size, self._size)
        plane = cv2.warpAffine(picture.plane, matrix, size, borderMode=cv2.BORDER_REFLECT)
        mask = cv2.warpAffine(picture.mask, matrix, size, borderMode=cv2.BORDER_CONSTANT)
        known = cv2.warpAffine(picture.known, matrix, size, borderMode=cv2.BORDER_CONSTANT)
        if self._relight:
            plane = _relit(plane, random)
        return LabelledPlane(plane, mask, known, _warped_boxes(picture.boxes, linear, shift))

    def _random_centre(self, index: int, random: np.random.Generator) -> np.ndarray:
        """Return the (x, y) of a patch's centre in the picture with this index."""
        candidates = self._labelled_xy[index]
        if not len(candidates) or random.random() < _ANYWHERE:
            candidates = self._known_xy[index]
        centre = np.zeros(2)
        if len(candidates):
            centre = candidates[random.integers(len(candidates))]
        centre = centre + random.uniform(-_JITTER, _JITTER, 2) * self._size

        rows, columns = self.pictures[index].plane.shape
        extent = np.array([columns, rows])
        clearance = np.minimum(_EDGE_CLEARANCE * self._size, extent / 2)
        return centre.clip(clearance, extent - clearance)

    def _random_linear_map(self, random: np.random.Generator) -> np.ndarray:
        """Return a 2 x 2 matrix that stretches, perhaps mirrors, and turns."""
        if self._stretch and random.random() < _FREELY_TURNED:
            angle = random.uniform(0, 2 * np.pi)
        else:
            angle = random.integers(4) * np.pi / 2
        cosine = np.cos(angle)
        sine = np.sin(angle)
        rotation = np.array([[cosine, -sine], [sine, cosine]])
        mirror = [random.choice([-1, 1]), 1]
        of_both_axes = random.uniform(-1, 1)
        of_each_axis = random.uniform(-_UNEVEN_STRETCH, _UNEVEN_STRETCH, 2)
        stretch = np.exp(self._stretch * (of_both_axes + of_each_axis))
        return rotation * mirror * stretch


def _some_pixels(mask: np.ndarray) -> np.ndarray:
    """Return the (x, y) of a limited number of a mask's pixels, evenly spread."""
    xy = pixels_of_mask(mask)
    step = 1 + len(xy) // _MOST_CENTRES
    return xy[::step].copy()


def _labelled_xy(picture: LabelledPlane) -> np.ndarray:
    """Return the (x, y) of some pixels of the mask, and of every box."""
    on_mask = _some_pixels((picture.mask > 0.5) & (picture.known > 0))
    return np.vstack([on_mask, picture.known_boxes()[:, CENTRE]])


def _picture_chances(pictures: list[LabelledPlane], known_xy: list[np.ndarray]) -> np.ndarray:
    """Return how likely a patch is to come from each picture, which goes by the root of its known area."""
    areas = np.array([picture.known.sum() for picture in pictures])
    has_centres = [len(xy) > 0 for xy in known_xy]
    weights = np.sqrt(np.where(has_centres, areas, 0)) + 1e-9
    return weights / weights.sum()


def _warped_boxes(boxes: np.ndarray, linear: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Return where boxes lie in a patch. The new size is that of the ellipse in each box."""
    centres = boxes[:, CENTRE] @ linear.T + shift
    sizes = np.sqrt(boxes[:, SIZE] ** 2 @ (linear**2).T)
    return np.column_stack([centres, sizes, boxes[:, KIND]])


def _relit(plane: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return a square, standardised patch with another focus, contrast, light and noise."""
    if random.random() < _BLURRED:
        plane = morph.blurred(plane, random.uniform(*_BLUR_SIGMAS))

    gain = np.exp(random.uniform(-_GAIN, _GAIN))
    offset = random.normal(0, _OFFSET)
    light = np.sinh(plane) * gain + offset  # sinh undoes the compression

    ramp = np.linspace(-_RAMP, _RAMP, len(plane), dtype=np.float32)
    across = ramp * random.normal()
    down = ramp[:, np.newaxis] * random.normal()
    light += across + down

    noise = random.standard_normal(plane.shape, np.float32) * _NOISE
    noise *= random.random() ** 2  # most patches get little of it
    return np.arcsinh(light + noise, dtype=np.float32)
