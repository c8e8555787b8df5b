"""A result drawn on its input, for the report and the movie."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.imaging.crops import Corner, window

WHITE = "#FFFFFF"
SUBPIXEL_BITS = 4  # OpenCV takes places between pixels as whole numbers, with this many bits after the point
_FONT = cv2.FONT_HERSHEY_SIMPLEX
_FONT_HEIGHT = 30  # px at a scale of 1
_TEXT_HEIGHT = 17  # px
_TEXT_MARGIN = 2  # px
_DOT_RADIUS = 2  # px
_PLAIN_WIDTH = 800  # px; in a wider picture, text, dots and lines of 1 px all grow with the width
_RING_CORNERS = 32  # of the polygon that is drawn for a ring
_TEXT_SHADE = 3  # times darker is the picture behind a text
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
        """Show all of a picture of `shape` (rows, columns), with its longer side `longest` pixels.

        >>> View.whole((300, 400), longest=200).size
        (200, 150)
        """
        height, width = shape[:2]
        zoom = longest / max(height, width) if longest else 1.0
        return cls(0, 0, width, height, zoom)

    @classmethod
    def around(cls, centre: complex, side: float, shape: tuple[int, ...], longest: int) -> "View":
        """Show a square about x + iy, moved and cut to lie within the picture."""
        rows, columns = shape[:2]
        height = min(round(side), rows)
        width = min(round(side), columns)
        left = np.clip(centre.real - width / 2, 0, columns - width)
        top = np.clip(centre.imag - height / 2, 0, rows - height)
        zoom = longest / max(width, height)
        return cls(int(left), int(top), width, height, zoom)

    @property
    def corner(self) -> complex:
        """The top left corner in the input, as x + iy."""
        return complex(self.left, self.top)

    @property
    def box(self) -> tuple[slice, slice]:
        """The rows and the columns of the input that are on show."""
        corner = (round(self.top), round(self.left))
        shape = (round(self.height), round(self.width))
        return window(corner, shape)

    @property
    def size(self) -> tuple[int, int]:
        """The width and height on show."""
        width = round(self.width * self.zoom)
        height = round(self.height * self.zoom)
        return max(1, width), max(1, height)

    def of(self, picture: np.ndarray) -> np.ndarray:
        """Return this view of a picture."""
        method = cv2.INTER_AREA if self.zoom < 1 else cv2.INTER_CUBIC
        return cv2.resize(picture[self.box], self.size, interpolation=method)


class Canvas:
    """Draws on a view, after it is zoomed so that lines and text stay sharp.

    Places are x + iy in the input, and colours are written as `#RRGGBB`.
    """

    def __init__(self, image: np.ndarray, view: View) -> None:
        self.image = image
        self.view = view
        self._pen_scale = max(1.0, max(image.shape) / _PLAIN_WIDTH)

    def lines(self, paths: list[np.ndarray], colour: str, weight: int = 1, closed: bool = False) -> None:
        """Draw each path whose places are all known."""
        known = [path for path in paths if np.isfinite(path).all()]
        if not known:
            return
        points = fixed_point(self._on_canvas(np.concatenate(known)))
        path_ends = np.cumsum([len(path) for path in known])
        polylines = np.split(points, path_ends[:-1])
        thickness = weight * int(self._pen_scale)
        cv2.polylines(self.image, polylines, closed, _rgb(colour), thickness, cv2.LINE_AA, SUBPIXEL_BITS)

    def outline(self, mask: np.ndarray, colour: str, corner: Corner = (0, 0)) -> None:
        """Draw the edges of a mask, which may be a crop that lies at `corner` in the input."""
        if not mask.any():
            return
        contours, _ = cv2.findContours(mask.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
        top, left = corner
        paths = []
        for contour in contours:
            xy = contour[:, 0] + (left, top)
            paths.append(xy @ [1, 1j])
        self.lines(paths, colour, closed=True)

    def ring(self, centre: complex, radius: float, colour: str, weight: int = 1) -> None:
        """Draw a circle whose radius is in pixels of the input."""
        self.lines([centre + radius * unit_circle(_RING_CORNERS)], colour, weight, closed=True)

    def dot(self, centre: complex, colour: str) -> None:
        """Draw a small mark, whose size does not depend on the zoom."""
        radius = _DOT_RADIUS * self._pen_scale / self.view.zoom
        self.ring(centre, radius, colour, weight=2)

    def label(self, place: complex, text: str, colour: str) -> None:
        """Write with the text's lower left corner at a place, or as near as stays in view."""
        corner = self._on_canvas(place)[0]
        self._write(complex(corner), text, colour)

    def caption(self, text: str) -> None:
        """Write in the canvas's lower left corner."""
        self._write(1j * len(self.image), text, WHITE)

    def _on_canvas(self, places: np.ndarray | complex) -> np.ndarray:
        """Return where places of the input lie on the canvas."""
        view = self.view
        from_corner = np.atleast_1d(places) - view.corner + view.half_pixel
        return from_corner * view.zoom - view.half_pixel

    def _write(self, corner: complex, text: str, colour: str) -> None:
        """Write on a darkened strip, with the text's lower left corner near a place on the canvas."""
        scale = _TEXT_HEIGHT * self._pen_scale / _FONT_HEIGHT
        thickness = int(self._pen_scale)
        margin = round(_TEXT_MARGIN * self._pen_scale)
        (width, height), _ = cv2.getTextSize(text, _FONT, scale, thickness)

        last_x = self.image.shape[1] - width - margin
        last_y = len(self.image) - 2 * margin
        x = round(max(margin, min(corner.real, last_x)))
        y = round(max(height + margin, min(corner.imag, last_y)))

        rows = slice(max(0, y - height - margin), y + margin + 1)
        columns = slice(x - margin, x + width + margin)
        self.image[rows, columns] //= _TEXT_SHADE
        cv2.putText(self.image, text, (x, y), _FONT, scale, _rgb(colour), thickness, cv2.LINE_AA)


def unit_circle(count: int) -> np.ndarray:
    """Return `count` places (x + iy), evenly spread on the circle of radius 1."""
    return np.exp(2j * np.pi * np.arange(count) / count)


def fixed_point(places: np.ndarray) -> np.ndarray:
    """Return places (x + iy) as the (n, 2) whole numbers that OpenCV draws with a shift of `SUBPIXEL_BITS`."""
    scaled = places * 2**SUBPIXEL_BITS
    xy = np.column_stack([scaled.real, scaled.imag])
    return xy.round().astype(np.int32)


def _rgb(colour: str) -> list[int]:
    """Return the red, green and blue of `#RRGGBB`."""
    return list(bytes.fromhex(colour[1:]))


def jpeg(image: np.ndarray) -> bytes:
    """Return an 8-bit RGB image as the content of a JPEG file."""
    bgr = image[..., ::-1]
    _, encoded = cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])
    return encoded.tobytes()
