"""A recording with its result drawn on it: the report's contact sheet, and the movie."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.places import as_points
from napari_rodent_vision.data.series import Clock, evenly_spread
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.drawing import Canvas, Picture, View
from napari_rodent_vision.imaging.pixels import full_scale_of, to_rgb
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.movie import is_our_movie, save_movie
from napari_rodent_vision.progress import Progress, tracked

_TYPICAL_FRAMES = 6  # on the contact sheet: two rows
_TYPICAL_BLANK_FRAMES = 3  # the same where there are only tracks to show: one row
_MOST_DOUBTED_FRAMES = 9  # on the contact sheet: three rows
_WIDE_SIDE = 900  # px: the report's width
_CLOSE_UP_SIDE = 440  # px: a third of that width on a dense screen
_LEAST_CLOSE_UP = 100  # px of the frame, so that a result that is far too small shows what it lies on
_BLANK_GREY = 30  # grey level behind tracks
_BLANK_MARGIN = 0.08  # around tracks, as a share of their extent
_LEAST_BLANK_SIDE = 1e-9  # in the unit of the tracks, so that a single place can be zoomed to
_PLAIN_MOVIE_FPS = 30.0  # for a recording that is too fast to play, or has no frame rate
_FASTEST_MOVIE_FPS = 60.0  # browsers and PowerPoint skip frames above this
_LEAST_GIVEN_FPS = 0.1  # that a user may ask for
_MOST_GIVEN_FPS = 1000


@dataclass(frozen=True)
class Footage:
    """What a pipeline tells of its result in order to have it shown.

    Attributes
    ----------
    frames : Frames or None
        Without them, as for tracks, the canvas is blank.
    clock : Clock
    draw : callable
        Puts the result of one frame, given by its number, on a canvas.
    places : array (frames, points)
        Where that result is, as x + iy or NaN.
    close_up : float
        The width in pixels that holds the animal.
    typical : list of int
        Frames that show the result, and are quick to read.
    """

    frames: Frames | None
    clock: Clock
    draw: Callable[[Canvas, int], None]
    places: np.ndarray
    close_up: float
    typical: list[int]

    @property
    def middle_frame(self) -> int:
        """The typical frame that stands for the whole recording."""
        return self.typical[len(self.typical) // 2]

    def picture(self, frame: int, longest: int | None = None, view_of: int | None = None) -> np.ndarray:
        """Return an RGB close-up of a frame or, with the `longest` side in pixels, all of it.

        The close-up is of where the animal is, in that frame or in the frame `view_of`.
        """
        view = self._whole_view(longest) if longest else self._close_up_view(frame if view_of is None else view_of)
        still = None if self.frames is None else self.frames.still(frame, False)
        canvas = _canvas(still, view, self._white_level())
        self.draw(canvas, frame)
        return canvas.image

    def contact_sheet(self, quality: Quality) -> list[Picture]:
        """Return one whole frame, then close-ups of the frames that the checks doubt, and then of typical ones."""
        reasons_by_frame = _reasons_by_frame(quality)
        undoubted = [frame for frame in self.typical if frame not in reasons_by_frame]
        typical_count = _TYPICAL_BLANK_FRAMES if self.frames is None else _TYPICAL_FRAMES
        typical = evenly_spread(undoubted, typical_count).tolist()
        in_order = sorted([*reasons_by_frame, *typical])  # so that a video has to seek less
        close_ups = {frame: self.picture(frame) for frame in in_order}

        sheet = []
        if self.frames is not None and self.typical:
            whole = self.picture(self.middle_frame, _WIDE_SIDE)
            sheet.append(Picture(f"Frame {self.middle_frame}, whole", whole, wide=True))
        for frame, reasons in reasons_by_frame.items():
            caption = f"Frame {frame}: reason {', '.join(reasons)}"
            sheet.append(Picture(caption, close_ups[frame], doubted=True))
        for frame in typical:
            sheet.append(Picture(f"Frame {frame}", close_ups[frame]))
        return sheet

    def save_movie(self, path: Path, fps: float | None, overwrite: bool, progress: Progress) -> None:
        """Write every frame as an MP4 file. A recording that is too fast for a player is slowed down, and says so."""
        _check_movie_path(path, overwrite)
        movie_fps = self._movie_fps(fps)
        view = self._whole_view(None)
        images = self._movie_images(view, self._white_level(), self._speed_note(movie_fps), progress)
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with staged_file(path) as staging:
                save_movie(staging, images, movie_fps)

    def _movie_fps(self, given: float | None) -> float:
        """Return the rate to play at: the given one, or else real time if a player can keep up with that."""
        if given is not None:
            if not _LEAST_GIVEN_FPS <= given <= _MOST_GIVEN_FPS:
                expected = f"a rate of {_LEAST_GIVEN_FPS} to {_MOST_GIVEN_FPS} frames a second"
                raise InputError(expected, f"{given:g}", "Correct it.")
            return given
        if self.clock.unit == "s" and round(self.clock.rate) <= _FASTEST_MOVIE_FPS:
            return self.clock.rate
        return _PLAIN_MOVIE_FPS

    def _speed_note(self, movie_fps: float) -> str:
        """Return what the caption adds to the frame's number in a movie that does not play in real time."""
        if self.clock.unit != "s" or np.isclose(movie_fps, self.clock.rate):
            return ""
        return f"  {movie_fps / self.clock.rate:.2g}x speed"

    def _movie_images(
        self, view: View, white_level: float, speed_note: str, progress: Progress
    ) -> Iterator[np.ndarray]:
        frame_count = len(self.places)
        stills: Iterable[np.ndarray | None] = repeat(None, frame_count)
        if self.frames is not None:
            stills = self.frames.stream()
        for frame, still in enumerate(tracked(stills, frame_count, "Writing the movie", progress)):
            canvas = _canvas(still, view, white_level)
            self.draw(canvas, frame)
            canvas.caption(f"frame {frame}{speed_note}")
            yield canvas.image

    def _white_level(self) -> float:
        """Return the value of a pixel that is shown as white, which is the same for all frames."""
        if self.frames is None:
            return 255.0
        stills = [self.frames.still(frame) for frame in self.typical or [0]]
        return full_scale_of(stills)

    def _whole_view(self, longest: int | None) -> View:
        if self.frames is None:
            return _blank_view(self.places, self.close_up / 2, longest or _WIDE_SIDE)
        return View.whole(self.frames.shape[1:], longest)

    def _close_up_view(self, frame: int) -> View:
        places = self.places[frame]
        known = places[np.isfinite(places)]
        if not len(known):
            return self._whole_view(_CLOSE_UP_SIDE)
        if self.frames is None:
            return _blank_view(known, self.close_up, _CLOSE_UP_SIDE)
        side = max(self.close_up, _LEAST_CLOSE_UP)
        return View.around(known.mean(), side, self.frames.shape[1:], _CLOSE_UP_SIDE)


def _reasons_by_frame(quality: Quality) -> dict[int, list[str]]:
    """Return a few frames of each doubt, with the numbers of the reasons that they show."""
    reasons_by_frame: dict[int, list[str]] = {}
    for number, doubt in enumerate(quality.doubts, start=1):
        frames_per_doubt = max(1, _MOST_DOUBTED_FRAMES // len(quality.doubts))
        for frame in doubt.frames[:frames_per_doubt]:
            reasons_by_frame.setdefault(frame, []).append(str(number))
    return reasons_by_frame


def _check_movie_path(path: Path, overwrite: bool) -> None:
    """Refuse a name that is not an MP4 file's, and a file that is in the way unless it is an earlier such movie."""
    if path.suffix.lower() != ".mp4" or path.is_dir():
        raise InputError("a file name that ends in .mp4", f"'{path.name}'", "Choose another name.")
    if path.exists() and not overwrite and not is_our_movie(path):
        raise InputError("a new file", f"another '{path.name}'", "Choose another name, or use --overwrite.")


def _canvas(still: np.ndarray | None, view: View, white_level: float) -> Canvas:
    """Return a canvas that shows a view of a frame, or a blank one if there is no frame."""
    if still is None:
        width, height = view.size
        return Canvas(np.full((height, width, 3), _BLANK_GREY, np.uint8), view)
    return Canvas(view.of(to_rgb(still, white_level)), view)


def _blank_view(places: np.ndarray, least_side: float, longest: int) -> View:
    """Return a view that holds `places` and is `least_side` high and wide, in whatever unit those are.

    Its longer side is shown as `longest` pixels.
    """
    known = places[np.isfinite(places)]
    if not len(known):
        known = np.zeros(1, complex)
    points = as_points(known)
    middle_x, middle_y = (points.min(axis=0) + points.max(axis=0)) / 2
    extent = np.ptp(points, axis=0)
    with_margins = extent + 2 * _BLANK_MARGIN * extent.max()
    width, height = np.maximum(with_margins, max(least_side, _LEAST_BLANK_SIDE))
    left = middle_x - width / 2
    top = middle_y - height / 2
    return View(left, top, width, height, zoom=longest / max(width, height), half_pixel=0j)
