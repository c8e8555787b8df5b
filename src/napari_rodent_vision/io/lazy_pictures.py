"""Decoded pictures that convert only the pixels that are sliced out, to the very values that FFmpeg gives the whole."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange, VideoReformatter

_STORED_BLACK = 16  # grey levels, unless a video uses the full range
_STORED_WHITE = 235
_BLOCK = 32  # px; a converted part is made of whole blocks, so that few sizes occur and each keeps its converter
_MOST_CONVERTERS = 32

Converters = Callable[[int, int], VideoReformatter]
"""Gives the converter for a width and a height. Setting one up takes longer than a whole conversion."""


def stored_plane(picture: av.VideoFrame, index: int) -> np.ndarray:
    """Return one of a picture's 8-bit planes, without a copy."""
    plane: Any = picture.planes[index]
    padded_lines = np.frombuffer(plane, np.uint8, plane.line_size * plane.height).reshape(plane.height, -1)
    return padded_lines[:, : plane.width]


@dataclass(frozen=True)
class Luma:
    """A picture's brightness as it is stored. A slice of it is in grey."""

    stored: np.ndarray
    is_full_range: bool

    @classmethod
    def of(cls, picture: av.VideoFrame) -> "Luma":
        """Take the first plane of a YUV picture."""
        is_full_range = picture.format.name.startswith("yuvj") or picture.color_range == ColorRange.JPEG
        return cls(stored_plane(picture, 0), is_full_range)

    def __getitem__(self, crop: tuple[slice, slice]) -> np.ndarray:
        part = self.stored[crop]
        if self.is_full_range or not part.size:
            return part.copy()
        gain = 255 / (_STORED_WHITE - _STORED_BLACK)
        offset = -_STORED_BLACK * gain
        return cv2.addWeighted(part, gain, part, 0, offset)


def new_converters() -> Converters:
    """Return the converters of one reader."""
    return lru_cache(_MOST_CONVERTERS)(lambda width, height: VideoReformatter())


@dataclass(frozen=True)
class Colours:
    """A picture that `can_be_cut`. A slice of it is in RGB."""

    picture: av.VideoFrame
    converters: Converters

    @staticmethod
    def can_be_cut(picture: av.VideoFrame) -> bool:
        """Tell whether each square of four pixels has a colour of its own, which FFmpeg converts without the others."""
        is_even = picture.height % 2 == 0 and picture.width % 2 == 0
        return picture.format.name == "yuv420p" and is_even and not picture.interlaced_frame

    def __getitem__(self, crop: tuple[slice, slice]) -> np.ndarray:
        rows = range(self.picture.height)[crop[0]]
        columns = range(self.picture.width)[crop[1]]
        top, bottom = _whole_blocks(rows)
        left, right = _whole_blocks(columns)
        is_plain = rows and columns and rows.step == columns.step == 1
        is_inside = bottom < self.picture.height and right < self.picture.width
        if not is_plain or not is_inside or "_whole" in vars(self):
            return self._whole[crop]

        part = av.VideoFrame(right - left, bottom - top, "yuv420p")
        part.colorspace = self.picture.colorspace
        part.color_range = self.picture.color_range
        for index, step in enumerate((1, 2, 2)):
            on_plane = np.s_[top // step : bottom // step, left // step : right // step]
            stored_plane(part, index)[:] = stored_plane(self.picture, index)[on_plane]
        return self._in_rgb(part)[rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]

    @cached_property
    def _whole(self) -> np.ndarray:
        return self._in_rgb(self.picture)

    def _in_rgb(self, picture: av.VideoFrame) -> np.ndarray:
        converter = self.converters(picture.width, picture.height)
        return converter.reformat(picture, format="rgb24", threads=1).to_ndarray()


def _whole_blocks(span: range) -> tuple[int, int]:
    """Return the start and the stop of whole blocks that hold a span, from an even pixel on."""
    start = span.start - span.start % 2
    length = span.stop - start
    return start, span.stop + -length % _BLOCK
