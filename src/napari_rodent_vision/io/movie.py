"""MP4 files for showing a result: H.264 in the form that browsers and PowerPoint play."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.packets import open_container

_COMMENT = "A result drawn by napari-rodent-vision"
_ENCODERS = {  # by preference. Which of them PyAV has depends on its build
    "libx264": {"crf": "20", "preset": "veryfast"},
    "libopenh264": {"b": "8M"},
}


def save_movie(path: Path, frames: Iterable[np.ndarray], fps: float) -> None:
    """Write 8-bit RGB frames. An odd width or height gains a pixel, since colour is stored for 2 x 2 blocks."""
    encoder = next((name for name in _ENCODERS if name in av.codecs_available), None)
    if encoder is None:
        raise InputError("an H.264 encoder", "none in this build of PyAV", "Install PyAV with: pip install av")
    with av.open(str(path), "w", "mp4", options={"movflags": "faststart"}) as container:
        container.metadata["comment"] = _COMMENT
        stream = container.add_stream(encoder, Fraction(fps).limit_denominator(1001), _ENCODERS[encoder])
        assert isinstance(stream, av.VideoStream)
        stream.codec_context.pix_fmt = "yuv420p"
        for index, frame in enumerate(frames):
            even = np.pad(frame, [(0, frame.shape[0] % 2), (0, frame.shape[1] % 2), (0, 0)], "edge")
            if index == 0:
                stream.codec_context.height, stream.codec_context.width = even.shape[:2]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(even, format="rgb24")))
        container.mux(stream.encode())


def is_our_movie(path: Path) -> bool:
    try:
        with open_container(path) as container:
            return container.metadata.get("comment") == _COMMENT
    except av.FFmpegError:
        return False
