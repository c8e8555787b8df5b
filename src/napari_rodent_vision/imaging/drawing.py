"""A result drawn on its input, for the report and the movie."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.imaging.crops import Corner, window

WHITE = "#FFFFFF"
_SUBPIXEL_BITS = 4
_FONT, _FONT_HEIGHT = cv2.FONT_HERSHEY_SIMPLEX, 30  # px at a scale of 1
_TEXT_HEIGHT, _PLAIN_WIDTH = 17, 800  # px, with lines of 1 px; both grow in a picture that is wider than this
_JPEG_QUALITY = 85


@dataclass(frozen=True)
class Picture:
    """An 8-bit RGB `image` for the report. A `wide` one takes a whole row."""

    caption: str
    image: np.ndarray
    doubted: bool = False
    wide: bool = False


@dataclass(frozen=True)
class View:
    """A rectangle of the input in its own pixels, and the `zoom` at which to show it."""

    left: float
    top: float
    width: float
    height: float
    zoom: float = 1.0
    half_pixel: complex = 0.5 + 0.5j  # from a pixel's corner to its centre; 0 where there is no picture

    @classmethod
    def whole(cls, shape: tuple[int, ...], longest: int | None = None) -> "View":
        """Show all of a picture of `shape` (rows, columns), with its longer side `longest` pixels."""
        return cls(0, 0, shape[1], shape[0], longest / max(shape[:2]) if longest else 1.0)

    @classmethod
    def around(cls, centre: complex, side: float, shape: tuple[int, ...], longest: int) -> "View":
        """Show a square about x + iy, moved and cut to lie within the picture."""
        height, width = (min(round(side), extent) for extent in shape[:2])
        left = int(np.clip(centre.real - width / 2, 0, shape[1] - width))
        top = int(np.clip(centre.imag - height / 2, 0, shape[0] - height))
        return cls(left, top, width, height, longest / max(width, height))

    @property
    def corner(self) -> complex:
        return complex(self.left, self.top)

    @property
    def box(self) -> tuple[slice, slice]:
        return window((round(self.top), round(self.left)), (round(self.height), round(self.width)))

    @property
    def size(self) -> tuple[int, int]:
        """The width and height on show."""
        return max(1, round(self.width * self.zoom)), max(1, round(self.height * self.zoom))

    def of(self, picture: np.ndarray) -> np.ndarray:
        """Return this view of a picture."""
        method = cv2.INTER_AREA if self.zoom < 1 else cv2.INTER_CUBIC
        return cv2.resize(picture[self.box], self.size, interpolation=method)


class Canvas:
    """Draws on a view, after it is zoomed so that lines and text stay sharp. Places are x + iy in the input."""

    def __init__(self, image: np.ndarray, view: View) -> None:
        self.image, self.view = image, view
        self._size = max(1.0, max(image.shape) / _PLAIN_WIDTH)

    def _shown(self, places: np.ndarray | complex) -> np.ndarray:
        view = self.view
        return (np.atleast_1d(places) - view.corner + view.half_pixel) * view.zoom - view.half_pixel

    def _fixed_point(self, places: np.ndarray) -> np.ndarray:
        shown = self._shown(places) * 2**_SUBPIXEL_BITS
        return np.column_stack([shown.real, shown.imag]).round().astype(np.int32)

    def lines(self, paths: list[np.ndarray], colour: str, weight: int = 1, closed: bool = False) -> None:
        """Draw each path whose places are all known."""
        if known := [path for path in paths if np.isfinite(path).all()]:
            points = np.split(self._fixed_point(np.concatenate(known)), np.cumsum(list(map(len, known)))[:-1])
            thickness = weight * int(self._size)
            cv2.polylines(self.image, points, closed, _rgb(colour), thickness, cv2.LINE_AA, _SUBPIXEL_BITS)

    def outline(self, mask: np.ndarray, colour: str, corner: Corner = (0, 0)) -> None:
        if mask.any():
            contours, _ = cv2.findContours(mask.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
            self.lines([(contour[:, 0] + corner[::-1]) @ [1, 1j] for contour in contours], colour, closed=True)

    def ring(self, centre: complex, radius: float, colour: str, weight: int = 1) -> None:
        self.lines([centre + radius * np.exp(2j * np.pi * np.arange(32) / 32)], colour, weight, closed=True)

    def dot(self, centre: complex, colour: str) -> None:
        self.ring(centre, 2 * self._size / self.view.zoom, colour, weight=2)

    def label(self, place: complex, text: str, colour: str) -> None:
        """Write with the text's lower left corner at a place, or as near as stays in view."""
        self._write(complex(self._shown(place)[0]), text, colour)

    def caption(self, text: str) -> None:
        self._write(1j * len(self.image), text, WHITE)

    def _write(self, corner: complex, text: str, colour: str) -> None:
        scale, weight, margin = _TEXT_HEIGHT * self._size / _FONT_HEIGHT, int(self._size), round(2 * self._size)
        (width, height), _ = cv2.getTextSize(text, _FONT, scale, weight)
        x = round(max(margin, min(corner.real, self.image.shape[1] - width - margin)))
        y = round(max(height + margin, min(corner.imag, len(self.image) - 2 * margin)))
        self.image[max(0, y - height - margin) : y + margin + 1, x - margin : x + width + margin] //= 3
        cv2.putText(self.image, text, (x, y), _FONT, scale, _rgb(colour), weight, cv2.LINE_AA)


def _rgb(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def jpeg(image: np.ndarray) -> bytes:
    return cv2.imencode(".jpg", image[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1].tobytes()
