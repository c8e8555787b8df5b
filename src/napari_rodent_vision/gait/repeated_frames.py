"""Frames that repeat the one before, as a recorder writes them when the camera falls behind its stated rate.

They are sought in what was found of the animal, which costs no reading. The pixels of a few then have to agree.
"""

import numpy as np

from napari_rodent_vision.core.quality import Doubt, in_frames
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.imaging import morphology as morph

_CLEAR_MOVE = 0.004  # of the animal's length between two frames, which is more than its outline's noise
_FROZEN = 0.15  # share of the moves just before and after, under which no animal stops and starts again so briefly
_LONGEST_REPEAT = 4  # frames in a row, as when 25 frames a second are stored as 120
_FEWEST_REPEATS = 5  # frames, since a slip of the outline can look like one
_MOST_REPEATED = 0.03  # share of the frames in motion; fewer change no duration by much
_FRAMES_SEEN = 5  # of the repeated ones, whose pixels are compared
_NOISE_BLUR = 2  # px
_UNCHANGED = 0.3  # share of the change into the frame before, under which a frame's own is a codec's


def repeated_frames(moves: np.ndarray) -> np.ndarray:
    """Return the frames in which all stands still for an instant, in the midst of motion.

    `moves` holds how far the animal has moved since the frame before, as a share of its length, or NaN.

    Examples
    --------
    >>> repeated_frames(np.array([np.nan, 0.02, 0.02, 0, 0.02, 0.01, 0.002, 0, 0, 0, 0])).tolist()
    [3]
    """
    is_repeated = np.zeros(len(moves), bool)
    for count in range(1, min(_LONGEST_REPEAT, len(moves) - 2) + 1):
        windows = np.lib.stride_tricks.sliding_window_view(moves, count + 2)
        around = np.minimum(windows[:, 0], windows[:, -1])
        within = windows[:, 1:-1].max(axis=1)
        starts = np.flatnonzero((around > _CLEAR_MOVE) & (within < _FROZEN * around)) + 1
        is_repeated[np.add.outer(starts, np.arange(count))] = True
    return np.flatnonzero(is_repeated)


def doubt_of_repeats(moves: np.ndarray, frames: Frames) -> Doubt | None:
    """Doubt a video of which many frames are repeated. `moves` is as for `repeated_frames`."""
    repeated = repeated_frames(moves)
    in_motion = np.count_nonzero(moves > _CLEAR_MOVE) + len(repeated)
    if len(repeated) < max(_FEWEST_REPEATS, _MOST_REPEATED * in_motion):
        return None
    if not _pixels_agree(repeated, frames):
        return None
    finding = f"{len(repeated)} of {in_motion} frames in motion repeat the frame before, which blurs times and speeds"
    remedy = "use the camera's own file, or export it again without a change of the frame rate"
    return in_frames("check", finding, repeated, remedy)


def _pixels_agree(repeated: np.ndarray, frames: Frames) -> bool:
    """Tell whether the picture stands still in most of these frames, and not only an outline that is poorly found."""
    follows_a_move = ~np.isin(repeated - 1, repeated) & (repeated > 1)
    numbers = evenly_spread(repeated[follows_a_move], _FRAMES_SEEN).tolist()
    unchanged_count = 0
    for number in numbers:
        pictures = [morph.blurred(frames.read(number - back), _NOISE_BLUR) for back in (2, 1, 0)]
        change_before, change = (np.abs(step).max() for step in np.diff(pictures, axis=0))
        unchanged_count += bool(change < _UNCHANGED * change_before)
    return unchanged_count > len(numbers) / 2
