"""Windows of a picture as a network sees them, and the way of points into them and back.

Points are x + iy, with pixels' centres at whole numbers. A size is (width, height).
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_rodent_vision.imaging.pixels import to_grey, to_rgb
from napari_rodent_vision.imaging.resizing import zoomed_shape

Flip = tuple[int, int]  # the signs of x and y
NO_FLIP = (1, 1)
_LEAST_SPREAD = 3.0  # grey levels added to a window's spread, lest a blank one's noise be raised to full contrast
_HALVING_RATIO = 4  # a picture is halved as long as it is this many times too large


def as_seen(picture: np.ndarray, in_colour: bool, white: float | None = None) -> np.ndarray:
    """Return a picture in 8 bits: RGB for a model that was taught in colour, and else grey."""
    if in_colour:
        return to_rgb(picture, white)
    if picture.ndim == 2 and picture.dtype == np.uint8:
        return picture
    return to_grey(to_rgb(picture, white))


def size_of(picture: np.ndarray) -> tuple[int, int]:
    """Return a picture's width and height."""
    return picture.shape[1], picture.shape[0]


def middle_of(points: np.ndarray) -> complex:
    """Return the middle of the box that holds the points that are known.

    >>> middle_of(np.array([0, 1 + 1j, 10 + 4j, np.nan]))
    (5+2j)
    """
    known = points[np.isfinite(points)]
    left_plus_right = known.real.min() + known.real.max()
    top_plus_bottom = known.imag.min() + known.imag.max()
    return complex(left_plus_right, top_plus_bottom) / 2


@dataclass(frozen=True)
class Zoom:
    """The exact factors by which a picture was resized. They differ a little, since its sides are whole numbers."""

    x: float
    y: float

    @classmethod
    def between(cls, picture: np.ndarray, resized: np.ndarray) -> "Zoom":
        """Return the zoom that made one picture of another."""
        width, height = size_of(picture)
        new_width, new_height = size_of(resized)
        return cls(new_width / width, new_height / height)

    def into(self, points: np.ndarray) -> np.ndarray:
        """Return where points of the picture lie once it is resized."""
        x = (points.real + 0.5) * self.x - 0.5
        y = (points.imag + 0.5) * self.y - 0.5
        return x + 1j * y

    def out_of(self, points: np.ndarray) -> np.ndarray:
        """Return where points of the resized picture lie in the original."""
        return Zoom(1 / self.x, 1 / self.y).into(points)


def shrunk(picture: np.ndarray, zoom: float) -> tuple[np.ndarray, Zoom]:
    """Return a picture resized by about a factor, and the exact zoom."""
    height, width = zoomed_shape(picture.shape, zoom)
    small = picture
    while small.shape[1] >= _HALVING_RATIO * width and small.shape[0] >= _HALVING_RATIO * height:
        half_size = (small.shape[1] // 2, small.shape[0] // 2)
        small = cv2.resize(small, half_size, interpolation=cv2.INTER_LINEAR)  # far faster than any other resizing
    method = cv2.INTER_AREA if zoom < 1 else cv2.INTER_LINEAR
    small = cv2.resize(small, (width, height), interpolation=method)
    return small, Zoom.between(picture, small)


@dataclass(frozen=True)
class Window:
    """A window of `size` about a `centre`. What it shows is flipped, and then multiplied by `turn`.

    `turn` is a complex number, whose angle turns the picture and whose length enlarges it.

    >>> Window(centre=100 + 100j, size=(20, 10), turn=2).into(np.array([101 + 100j])).tolist()
    [(12+5j)]
    """

    centre: complex
    size: tuple[int, int]
    turn: complex = 1
    flip: Flip = NO_FLIP

    def following(self, heading: complex) -> "Window":
        """Return the window turned so that an animal with this heading lies along its x axis."""
        sign_x, sign_y = self.flip
        flipped_heading = complex(sign_x * heading.real, sign_y * heading.imag)
        return replace(self, turn=self.turn * flipped_heading.conjugate())

    @property
    def reach(self) -> np.ndarray:
        """How far it extends from its centre along the picture's x and y."""
        to_picture = np.linalg.inv(self._matrix[:, :2])
        return np.abs(to_picture) @ self.size / 2

    def of(self, picture: np.ndarray) -> np.ndarray:
        """Return what the window shows of a picture. Beyond its edge, the last pixels are repeated."""
        return cv2.warpAffine(picture, self._matrix, self.size, borderMode=cv2.BORDER_REPLICATE)

    def into(self, points: np.ndarray) -> np.ndarray:
        """Return where points of the picture lie in the window."""
        return _transformed(points, self._matrix)

    def out_of(self, points: np.ndarray) -> np.ndarray:
        """Return where points of the window lie in the picture."""
        return _transformed(points, cv2.invertAffineTransform(self._matrix))

    @property
    def _matrix(self) -> np.ndarray:
        """The 2 x 3 affine matrix that takes a picture's (x, y, 1) to the window's (x, y)."""
        cosine = self.turn.real
        sine = self.turn.imag
        linear = np.array([[cosine, -sine], [sine, cosine]]) * self.flip
        middle = np.array(self.size) // 2
        shift = middle - linear @ [self.centre.real, self.centre.imag]
        return np.column_stack([linear, shift])


def _transformed(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Apply a 2 x 3 affine matrix to points."""
    along_x, along_y, shift = matrix[0] + 1j * matrix[1]
    return along_x * points.real + along_y * points.imag + shift


def standardised(window: np.ndarray) -> np.ndarray:
    """Return (channels, rows, columns) with a mean of 0 and a spread near 1, whatever the exposure."""
    values = np.atleast_3d(window).astype(np.float32)
    as_one_channel = values.reshape(len(values), -1)
    mean, spread = cv2.meanStdDev(as_one_channel)
    contrast = (values - mean.item()) / (spread.item() + _LEAST_SPREAD)
    return np.moveaxis(contrast, 2, 0)
