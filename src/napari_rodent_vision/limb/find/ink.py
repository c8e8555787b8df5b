"""The colour of the marks, how much of it a pixel has, and the frames from which it is learned."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from napari_rodent_vision.data.frames import STILLS, Frames
from napari_rodent_vision.imaging.pixels import full_scale_of, to_grey, to_rgb
from napari_rodent_vision.parallel.passes import survey
from napari_rodent_vision.progress import Progress

MID_GREY = 128
COLOURLESS = 35  # grey levels of chroma; ink with less is told by its darkness, since fur and compression have that
HUES = np.radians(np.arange(0, 360, 30))  # that are tried: any ink is within 15 degrees of one
PRIMARIES = np.exp(2j * np.pi * np.arange(3) / 3)  # the chroma of red, green and blue
PICK_THE_INK = "Pick the ink colour, or give a mask of the marks."
_WIDEST_LINE = 1 / 18  # share of the frame's longer side, in a close-up

InkFilter = Callable[[np.ndarray], np.ndarray]
"""Takes an RGB frame, and returns how much of one kind of ink each pixel has."""


@dataclass(frozen=True)
class Stills:
    """A few frames as 8-bit RGB. `white` is the recording's value that has become 255."""

    pictures: list[np.ndarray]
    white: float


@dataclass(frozen=True)
class Ink:
    """The colour of painted lines, the filter that gives its `strength`, and the strength that is `full` ink.

    For black or white ink the colour does not tell the full strength, which is then 0.
    """

    rgb: np.ndarray
    strength: InkFilter
    full: float

    @classmethod
    def of(cls, rgb: np.ndarray, frame_size: int) -> "Ink":
        """Make the filter for a colour, in frames with `frame_size` pixels along their longer side."""
        chroma = chroma_of(rgb)
        if abs(chroma) < COLOURLESS:
            operation = cv2.MORPH_BLACKHAT if rgb.mean() < MID_GREY else cv2.MORPH_TOPHAT
            return cls(rgb, partial(_grey_lines, operation, frame_size), full=0.0)
        weights = hue_weights(chroma)
        along = weights.real
        across = weights.imag
        wedge = np.array([along + across, along - across, np.zeros(3)], np.float32)
        return cls(rgb, partial(_chroma_in_wedge, wedge), full=abs(chroma))


def stills_of(frames: Frames, progress: Progress) -> Stills:
    """Read a few frames that are spread over a recording."""
    samples = list(survey(frames, STILLS, "Finding the ink", progress).values())
    white = full_scale_of(samples)
    return Stills([to_rgb(sample, white) for sample in samples], white)


def chroma_of(rgb: np.ndarray) -> complex:
    """Return a colour as a complex number, whose angle is its hue and whose size is its chroma."""
    return complex(rgb @ PRIMARIES)


def hue_weights(chroma: complex) -> np.ndarray:
    """Return the weights of red, green and blue that give a pixel's chroma along a hue (real) and across it (imag)."""
    return PRIMARIES * abs(chroma) / chroma


def _chroma_in_wedge(wedge: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Return each pixel's chroma along the ink's hue, less that across it to either side."""
    one_side, other_side, _ = cv2.split(cv2.transform(frame, wedge))
    return cv2.min(one_side, other_side)


def _grey_lines(operation: int, frame_size: int, frame: np.ndarray) -> np.ndarray:
    """Return how much darker or brighter than its surroundings each pixel of a thin structure is."""
    grey = cv2.blur(to_grey(frame), (3, 3))
    return thin_structures(grey, operation, frame_size)


def thin_structures(image: np.ndarray, operation: int, frame_size: int) -> np.ndarray:
    """Keep the bright (top-hat) or dark (black-hat) structures that are no wider than a line in such a frame."""
    width = 2 * int(_WIDEST_LINE * frame_size / 2) + 1
    return cv2.morphologyEx(image, operation, np.ones((width, width), np.uint8))


def hex_colour(rgb: np.ndarray) -> str:
    """Write a colour as #rrggbb.

    Examples
    --------
    >>> hex_colour(np.array([190, 35, 50]))
    '#be2332'
    """
    return "#" + bytes(np.round(rgb).astype(np.uint8)).hex()


def rgb_of(colour: str) -> np.ndarray:
    """Read a colour that is written as #rrggbb."""
    return np.array(list(bytes.fromhex(colour[1:])), float)
