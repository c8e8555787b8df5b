"""MP4 files for showing a result: H.264 in the form that browsers and PowerPoint play."""

from collections.abc import Iterable
from pathlib import Path

import av
import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.packets import open_container
from napari_rodent_vision.io.video import add_video_stream, encode_frames

_COMMENT = "A result drawn by napari-rodent-vision"
_ENCODER_OPTIONS = {  # by preference. Which encoders PyAV has depends on its build
    "libx264": {"crf": "20", "preset": "veryfast"},
    "libopenh264": {"b": "8M"},
}


def save_movie(path: Path, frames: Iterable[np.ndarray], fps: float) -> None:
    """Write 8-bit RGB frames."""
    encoders = [name for name in _ENCODER_OPTIONS if name in av.codecs_available]
    if not encoders:
        raise InputError("an H.264 encoder", "none in this build of PyAV", "Install PyAV with: pip install av")
    encoder = encoders[0]
    with av.open(str(path), "w", "mp4", options={"movflags": "faststart"}) as container:
        container.metadata["comment"] = _COMMENT
        stream = add_video_stream(container, encoder, fps, _ENCODER_OPTIONS[encoder])
        stream.codec_context.pix_fmt = "yuv420p"
        encode_frames(container, stream, map(_with_even_sides, frames))


def _with_even_sides(frame: np.ndarray) -> np.ndarray:
    """Add a pixel to an odd width or height, since colour is stored for blocks of 2 x 2."""
    height, width = frame.shape[:2]
    padding = [(0, height % 2), (0, width % 2), (0, 0)]
    return np.pad(frame, padding, "edge")


def is_our_movie(path: Path) -> bool:
    """Tell whether `save_movie` wrote this file."""
    try:
        with open_container(path) as container:
            return container.metadata.get("comment") == _COMMENT
    except av.FFmpegError:
        return False
