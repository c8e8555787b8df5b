"""What stands still in a video, such as walls, edges and scratches, compared between two frames.

The frames are cut into tiles that each have a vote, so an animal or a burnt-in text counts only for what it covers.
"""

from functools import cache, cached_property

import cv2
import numpy as np
from scipy import fft

from napari_rodent_vision.data.steadied_frames import moved_back
from napari_rodent_vision.footprints.find.shrinking import shrunk
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.pixels import to_bytes, to_grey

Shift = tuple[int, int]
"""Whole pixels in x and y."""

_SMALL_SIDE = 240  # px of the shrunken frame, in which a knock of a hundredth of the picture still shows
_NOISE_BLUR = 1  # px of it
_SHADING_SIDE = 9  # px over which brightness is shading, and no detail
_TILE_SIDE = 12  # px: a few times that of an edge
FARTHEST_KNOCK = 0.3  # share of the picture's width or height
_WHITENING_FLOOR = 0.1  # share of the spectrum's mean strength, under which a frequency holds only noise
_TRIED_SHIFTS = 5  # the best matches, since the animal and long straight edges make some of their own
_CLEARLY_BETTER = 0.4  # share of its mismatch that a tile has left where it votes for the other place
_ROUNDING = 0.05  # squared grey levels of mismatch that mean nothing
_COPIED = 0.5  # squared grey levels: fainter detail stays in its place even after a knock, since a codec copies it
_FEWEST_VOTES = 5  # tiles
_MAJORITY = 1.5  # times as many tiles move as stay, since a burnt-in text stays
_WIDESPREAD = 0.5  # share of the picture's longer side that those tiles span, which is more than an animal does
_SAME_DETAIL = 0.8  # correlation, above which a tile shows the same thing in two frames


class Scenery:
    """The fine detail of one frame."""

    def __init__(self, frame: np.ndarray, full_scale: float) -> None:
        self._grey = to_bytes(to_grey(frame), full_scale)
        self._factor = max(1, round(np.sqrt(self._grey.size) / _SMALL_SIDE))
        self._detail = self._detail_at(0, 0)
        self._padded_shape = [cv2.getOptimalDFTSize(side) for side in self._detail.shape]

    def shift_to(self, later: "Scenery") -> Shift | None:
        """Return how far the whole scene has moved in a later frame, or None if it has not been seen to move."""
        mismatch_in_place = _mismatch(self._detail, later._detail)
        is_in_place = _is_alike(self._detail, later._detail)
        voters = {}
        for shift in self._likely_shifts(later):
            shifted = moved_back(later._detail, *shift)
            mismatch = _mismatch(self._detail, shifted)
            has_stayed = is_in_place & (mismatch_in_place + _COPIED < _CLEARLY_BETTER * mismatch)
            fits_better = mismatch < _CLEARLY_BETTER * mismatch_in_place
            if _is_whole_scene(fits_better, has_stayed):  # which most fail, so that they cost no more
                has_moved = fits_better & _is_alike(self._detail, shifted)
                if _is_whole_scene(has_moved, has_stayed):
                    voters[shift] = has_moved
        if not voters:
            return None
        best = _most_widely_supported(voters)
        shift = self._at_full_size(best, later, voters[best])
        return shift if any(shift) else None

    def tiles_in_place(self, later: "Scenery", shift: Shift | None) -> int:
        """Count the tiles that show the same detail in a later frame, once that is moved back by any shift."""
        other = later._detail_at(*shift) if shift else later._detail
        return int(np.count_nonzero(_is_alike(self._detail, other)))

    def _detail_at(self, x: int, y: int) -> np.ndarray:
        """Return the frame without noise and shading, moved back by (x, y) and then shrunken."""
        small = shrunk(moved_back(self._grey, x, y), self._factor)
        return morph.blurred(small, _NOISE_BLUR) - cv2.blur(small, (_SHADING_SIDE, _SHADING_SIDE))

    @cached_property
    def _spectrum(self) -> np.ndarray:
        """The detail's Fourier transform with all frequencies about as strong, so that faint scenery counts too."""
        spectrum = fft.rfft2(self._detail, self._padded_shape)
        strength = np.abs(spectrum)
        return spectrum / (strength + _WHITENING_FLOOR * strength.mean() + _ROUNDING)

    def _likely_shifts(self, later: "Scenery") -> list[Shift]:
        """Return the shifts other than none at which the shrunken frames match best, by phase correlation."""
        match = fft.irfft2(later._spectrum * self._spectrum.conj(), self._padded_shape)
        reach_y, reach_x = (int(FARTHEST_KNOCK * side) for side in self._detail.shape)
        match = np.roll(match, (reach_y, reach_x), (0, 1))[: 2 * reach_y + 1, : 2 * reach_x + 1]
        match[reach_y, reach_x] = 0
        rows, columns = np.nonzero(match >= morph.dilated(match, 1))
        best = np.argsort(-match[rows, columns])[:_TRIED_SHIFTS]
        return [(int(columns[peak]) - reach_x, int(rows[peak]) - reach_y) for peak in best]

    def _at_full_size(self, small_shift: Shift, later: "Scenery", has_moved: np.ndarray) -> Shift:
        """Find a shift to the pixel, by going downhill in the mismatch of the tiles that have moved."""

        @cache
        def mismatch_at(shift: Shift) -> float:
            mismatch = _mismatch(self._detail, later._detail_at(*shift))
            return float(np.log(mismatch[has_moved]).mean())

        x, y = small_shift
        shift = (self._factor * x, self._factor * y)
        for _ in range(2 * self._factor):
            x, y = shift
            shift = min([shift, (x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)], key=mismatch_at)
        return shift


def _tile_means(picture: np.ndarray) -> np.ndarray:
    return shrunk(picture, _TILE_SIDE)


def _mismatch(detail: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the mean squared difference in each tile."""
    return _tile_means((detail - other) ** 2) + _ROUNDING


def _is_alike(detail: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Flag the tiles that have detail, and the same in both pictures."""
    strengths = _tile_means(detail**2) * _tile_means(other**2)
    return _tile_means(detail * other) > _SAME_DETAIL * np.sqrt(strengths) + _ROUNDING


def _most_widely_supported(voters: dict[Shift, np.ndarray]) -> Shift:
    """Choose among shifts, each with the tiles that vote for it.

    A long wall votes for any shift along itself, and so for the animal's too. Two shifts are therefore compared by the
    tiles on which they disagree: those of an animal lie together, and those of the scenery far apart.
    """
    best, *others = voters
    for other in others:
        if _spread(voters[other] & ~voters[best]) > _spread(voters[best] & ~voters[other]):
            best = other
    return best


def _spread(tiles: np.ndarray) -> float:
    """Return the sum of the squared distances of some flagged tiles from their centre."""
    places = np.argwhere(tiles)
    return float(len(places) * places.var(axis=0).sum()) if len(places) else 0.0


def _is_whole_scene(has_moved: np.ndarray, has_stayed: np.ndarray) -> bool:
    """Tell from the votes of the tiles whether it is the scene that has moved, and not an animal or a belt in it."""
    votes = np.count_nonzero(has_moved)
    if votes < max(_FEWEST_VOTES, _MAJORITY * np.count_nonzero(has_stayed)):
        return False
    span = np.ptp(np.argwhere(has_moved), axis=0).max() + 1
    return bool(span >= _WIDESPREAD * max(has_moved.shape))
