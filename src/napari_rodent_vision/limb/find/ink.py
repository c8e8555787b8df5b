"""The colour of the marks, and the frames from which it is learned."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.data.frames import STILLS, Frames
from napari_rodent_vision.imaging.pixels import full_scale_of, to_rgb
from napari_rodent_vision.parallel.passes import survey
from napari_rodent_vision.progress import Progress

COLOURLESS = 35  # grey levels of chroma; ink with less is told by its darkness, since fur and compression have that
HUES = np.radians(np.arange(0, 360, 30))  # that are tried: any ink is within 15 degrees of one


@dataclass(frozen=True)
class Stills:
    """A few frames as 8-bit RGB. `white` is the recording's value that has become 255."""

    pictures: list[np.ndarray]
    white: float


def stills_of(frames: Frames, progress: Progress) -> Stills:
    samples = list(survey(frames, STILLS, "Finding the ink", progress).values())
    white = full_scale_of(samples)
    return Stills([to_rgb(sample, white) for sample in samples], white)


def chroma_of(rgb: np.ndarray) -> np.ndarray:
    """Return colours as complex numbers, whose angle is hue and whose size is chroma."""
    return rgb @ np.exp(2j * np.pi * np.arange(3) / 3)


def hex_colour(rgb: np.ndarray) -> str:
    return "#" + bytes(np.round(rgb).astype(np.uint8)).hex()


def rgb_of(colour: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(colour[1:])), float)
