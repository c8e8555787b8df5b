"""A recording with its result drawn on it: the report's contact sheet, and the movie."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import Clock, middles
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.drawing import Canvas, Picture, View
from napari_rodent_vision.imaging.pixels import full_scale_of, to_rgb
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.movie import is_our_movie, save_movie
from napari_rodent_vision.progress import Progress, tracked

_TYPICAL, _MOST_DOUBTED = 6, 9  # frames on the contact sheet: two and three rows
_WIDE, _CLOSE_UP = 900, 440  # px: the report's width, and a third of it on a dense screen
_LEAST_CLOSE_UP = 100  # px of the frame, so that a result that is far too small shows what it lies on
_BLANK_GREY, _BLANK_MARGIN = 30, 0.08  # behind tracks: a grey level; a share of their extent
_PLAIN_RATE, _FASTEST_RATE = 30.0, 60.0  # frames/s: browsers and PowerPoint skip frames above the second


@dataclass(frozen=True)
class Footage:
    """What a pipeline tells of its result in order to have it shown.

    `draw` puts one frame's result on a canvas. `places` (frames, points) is where that is, as x + iy or NaN, and
    `close_up` the width in pixels that holds the animal. Without `frames`, as for tracks, the canvas is blank.
    `typical` are frames that show the result, and are quick to read.
    """

    frames: Frames | None
    clock: Clock
    draw: Callable[[Canvas, int], None]
    places: np.ndarray
    close_up: float
    typical: list[int]

    def _canvas(self, picture: np.ndarray | None, view: View, white: float) -> Canvas:
        if picture is None:
            return Canvas(np.full((*view.size[::-1], 3), _BLANK_GREY, np.uint8), view)
        return Canvas(view.of(to_rgb(picture, white)), view)

    def _white(self) -> float:
        frames = self.frames
        return 255.0 if frames is None else full_scale_of([frames.still(number) for number in self.typical or [0]])

    def _whole(self, longest: int | None) -> View:
        if self.frames is not None:
            return View.whole(self.frames.shape[1:], longest)
        return _holding(self.places, self.close_up / 2, longest or _WIDE)

    def _near(self, number: int) -> View:
        known = self.places[number][np.isfinite(self.places[number])]
        if not len(known):
            return self._whole(_CLOSE_UP)
        if self.frames is None:
            return _holding(known, self.close_up, _CLOSE_UP)
        return View.around(known.mean(), max(self.close_up, _LEAST_CLOSE_UP), self.frames.shape[1:], _CLOSE_UP)

    def picture(self, number: int, longest: int | None = None) -> np.ndarray:
        """Return a close-up of a frame or, with the `longest` side in pixels, all of it."""
        view = self._whole(longest) if longest else self._near(number)
        canvas = self._canvas(None if self.frames is None else self.frames.still(number, False), view, self._white())
        self.draw(canvas, number)
        return canvas.image

    def contact_sheet(self, quality: Quality) -> list[Picture]:
        """Return one whole frame, close-ups of the frames that the checks doubt, and of typical ones."""
        reasons: dict[int, list[str]] = {}
        for count, doubt in enumerate(quality.doubts, 1):
            for number in doubt.frames[: max(1, _MOST_DOUBTED // len(quality.doubts))]:
                reasons.setdefault(number, []).append(str(count))
        others = [number for number in self.typical if number not in reasons]
        typical = middles(others, _TYPICAL if self.frames is not None else _TYPICAL // 2).tolist()
        close_ups = {number: self.picture(number) for number in sorted([*reasons, *typical])}  # in order, to seek less
        sheet = [
            Picture(f"Frame {number}: reason {', '.join(own)}", close_ups[number], doubted=True)
            for number, own in reasons.items()
        ]
        sheet += [Picture(f"Frame {number}", close_ups[number]) for number in typical]
        if self.frames is not None and self.typical:
            middle = self.typical[len(self.typical) // 2]
            sheet.insert(0, Picture(f"Frame {middle}, whole", self.picture(middle, _WIDE), wide=True))
        return sheet

    def save_movie(self, path: Path, fps: float | None, overwrite: bool, progress: Progress) -> None:
        """Write every frame. A recording that is too fast for a player is slowed down, and says so."""
        if path.suffix.lower() != ".mp4" or path.is_dir():
            raise InputError("a file name that ends in .mp4", f"'{path.name}'", "Choose another name.")
        if path.exists() and not overwrite and not is_our_movie(path):
            raise InputError("a new file", f"another '{path.name}'", "Choose another name, or use --overwrite.")
        if fps is not None and not 0.1 <= fps <= 1000:
            raise InputError("a rate of 0.1 to 1000 frames a second", f"{fps:g}", "Correct it.")
        timed = self.clock.unit == "s"
        rate = fps or (self.clock.rate if timed and round(self.clock.rate) <= _FASTEST_RATE else _PLAIN_RATE)
        speed = f"  {rate / self.clock.rate:.2g}x speed" if timed and not np.isclose(rate, self.clock.rate) else ""
        count, view, white = len(self.places), self._whole(None), self._white()

        def drawn() -> Iterator[np.ndarray]:
            pictures = (None for _ in range(count)) if self.frames is None else self.frames.stream()
            for number, picture in enumerate(tracked(pictures, count, "Writing the movie", progress)):
                canvas = self._canvas(picture, view, white)
                self.draw(canvas, number)
                canvas.caption(f"frame {number}{speed}")
                yield canvas.image

        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with staged_file(path) as staging:
                save_movie(staging, drawn(), rate)


def _holding(places: np.ndarray, least: float, longest: int) -> View:
    """Return a view of a blank that holds `places`, in whatever unit they are, and is `least` of it high and wide."""
    known = places[np.isfinite(places)] if np.isfinite(places).any() else np.zeros(1, complex)
    points = np.column_stack([known.real, known.imag])
    middle, extent = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
    width, height = np.maximum(extent + 2 * _BLANK_MARGIN * extent.max(), max(least, 1e-9))
    return View(middle[0] - width / 2, middle[1] - height / 2, width, height, longest / max(width, height), 0j)
