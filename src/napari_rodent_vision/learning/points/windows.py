"""Windows of a picture as a network sees them, and the changes to them that a lesson is widened by."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_rodent_vision.imaging.pixels import to_grey, to_rgb

_LEAST_SPREAD = 3.0  # grey levels added to a window's spread, lest a blank one's noise be raised to full contrast
_GAMMA, _TINT, _GAIN, _SHADE = 0.45, 0.08, 0.2, 0.25  # the spread of each change of light, as a logarithm or a share
_NOISE, _BLURRED = 0.08, 0.2  # the most noise, as a share of the contrast; the share of windows that are blurred


def as_seen(picture: np.ndarray, in_colour: bool, white: float | None = None) -> np.ndarray:
    """Return a picture in 8 bits: RGB for a model that was taught in colour, and else grey."""
    if picture.ndim == 2 and picture.dtype == np.uint8 and not in_colour:
        return picture
    return to_rgb(picture, white) if in_colour else to_grey(to_rgb(picture, white))


def shrunk(picture: np.ndarray, zoom: float) -> tuple[np.ndarray, complex]:
    """Return a resized picture, and its exact zoom as that of x + i that of y."""
    width, height = (max(1, round(zoom * extent)) for extent in picture.shape[1::-1])
    small = picture
    while small.shape[1] >= 4 * width and small.shape[0] >= 4 * height:  # OpenCV halves far faster than it resizes
        small = cv2.resize(small, (small.shape[1] // 2, small.shape[0] // 2), interpolation=cv2.INTER_LINEAR)
    small = cv2.resize(small, (width, height), interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_LINEAR)
    return small, complex(width / picture.shape[1], height / picture.shape[0])


def zoomed(points: np.ndarray, zoom: complex) -> np.ndarray:
    """Return where points (x + iy) lie after `shrunk`. Pixels have their centres at whole numbers."""
    return (points.real + 0.5) * zoom.real - 0.5 + 1j * ((points.imag + 0.5) * zoom.imag - 0.5)


def unzoomed(points: np.ndarray, zoom: complex) -> np.ndarray:
    return zoomed(points, complex(1 / zoom.real, 1 / zoom.imag))


@dataclass(frozen=True)
class Window:
    """A window of `size` (width, height) about a `centre`, flipped by the `signs` of x and y, then times `turn`.

    `turn` is a complex number, whose angle turns the picture and whose size enlarges it.
    """

    centre: complex
    size: tuple[int, int]
    turn: complex = 1
    signs: tuple[int, int] = (1, 1)

    def following(self, heading: complex | None) -> "Window":
        """Return the window turned so that an animal with this heading lies along its x axis."""
        if heading is None:
            return self
        mirrored = complex(self.signs[0] * heading.real, self.signs[1] * heading.imag)
        return replace(self, turn=self.turn * mirrored.conjugate())

    @property
    def _matrix(self) -> np.ndarray:
        linear = np.array([[self.turn.real, -self.turn.imag], [self.turn.imag, self.turn.real]]) * self.signs
        return np.column_stack([linear, np.array(self.size) // 2 - linear @ [self.centre.real, self.centre.imag]])

    @property
    def reach(self) -> np.ndarray:
        """How far it extends from its centre along the picture's x and y."""
        return np.abs(np.linalg.inv(self._matrix[:, :2])) @ self.size / 2

    def of(self, picture: np.ndarray, beyond: int = cv2.BORDER_REPLICATE) -> np.ndarray:
        return cv2.warpAffine(picture, self._matrix, self.size, borderMode=beyond)

    def into(self, points: np.ndarray) -> np.ndarray:
        return _applied(self._matrix, points)

    def out_of(self, points: np.ndarray) -> np.ndarray:
        return _applied(cv2.invertAffineTransform(self._matrix), points)


def _applied(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    along_x, along_y, shift = matrix[0] + 1j * matrix[1]
    return along_x * points.real + along_y * points.imag + shift


def standardised(window: np.ndarray) -> np.ndarray:
    """Return (channels, rows, columns) with a mean of 0 and a spread near 1, whatever the exposure."""
    values = np.atleast_3d(window).astype(np.float32)
    mean, spread = (float(own[0, 0]) for own in cv2.meanStdDev(values.reshape(len(values), -1)))
    return np.moveaxis((values - mean) / (spread + _LEAST_SPREAD), 2, 0)


def relit(window: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return an 8-bit window `standardised`, as another day's lamps, focus and noise might show it."""
    light = 255 * (np.atleast_3d(window) / np.float32(255)) ** np.float32(np.exp(random.uniform(-_GAMMA, _GAMMA)))
    light *= np.exp(random.normal(0, _TINT, light.shape[2]) + random.normal(0, 2 * _GAIN)).astype(np.float32)
    rows, columns = (np.linspace(-1, 1, extent, dtype=np.float32) for extent in light.shape[:2])
    light *= np.exp(np.add.outer(*(axis * random.normal(0, _SHADE) for axis in (rows, columns))))[..., np.newaxis]
    light = light.clip(0, 255)
    if random.random() < _BLURRED:
        light = cv2.GaussianBlur(light, (0, 0), random.uniform(0.3, 1.0))
    seen = standardised(light) * np.float32(np.exp(random.uniform(-_GAIN, _GAIN)))
    return seen + np.float32(_NOISE * random.random() ** 2) * random.standard_normal(seen.shape, np.float32)
