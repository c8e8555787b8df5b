"""The local search of Valdez et al.: given where a chain of rectangles starts and their lengths, it finds the rest.

Places are x + iy, and directions are whole degrees with y down.
"""

from typing import NamedTuple

import cv2
import numpy as np

from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.limb.parts import as_complex, as_xy

_COARSE_STEP = 4  # degrees between the directions that are tried first
_COARSE_WIDTH = 10  # px, at which those are tried
_FINE_TURNS = np.arange(-_COARSE_STEP, _COARSE_STEP + 1)  # degrees from the best of them, which are tried next
_FINE_WIDTHS = np.arange(4, 31, 2)  # px
_TABLE_MARGIN = 4  # px by which a turned mask is wider than the marks' diagonal


class Rectangles(NamedTuple):
    """Chains of four rectangles: their `joints` as (chains, 5), and their `widths` in pixels as (chains, 4)."""

    joints: np.ndarray
    widths: np.ndarray


class LocalSearch:
    """The search in one mask. A summed-area table per whole degree makes the overlap of any rectangle four look-ups.

    `direction_ranges` has the least and the greatest direction of each segment, as (4, 2).
    """

    def __init__(self, mask: np.ndarray, direction_ranges: np.ndarray) -> None:
        self.mask = mask
        self.direction_ranges = direction_ranges
        pixels = pixels_of_mask(mask)
        width, height = np.ptp(pixels, axis=0)
        self.diagonal = float(np.hypot(width, height))  # of the marks, in pixels
        centre = (pixels.min(axis=0) + pixels.max(axis=0)) / 2
        self._centre = as_complex(centre)
        self._size = int(self.diagonal) + _TABLE_MARGIN
        self._tables = _summed_area_tables(mask, centre, self._size)

    def best_rectangles(self, starts: np.ndarray, lengths: np.ndarray) -> Rectangles:
        """Lay each chain's segments one after another. `starts` are (chains,) and `lengths` (chains, 4)."""
        joints = [starts]
        widths = []
        for length, direction_range in zip(lengths.T, self.direction_ranges, strict=True):
            start = joints[-1]
            coarse_direction = self._coarse_search(start, length, direction_range)
            direction, width = self._fine_search(start, length, coarse_direction)
            segment = length * np.exp(1j * np.radians(direction))
            joints.append(start + segment)
            widths.append(width)
        return Rectangles(np.array(joints).T, np.array(widths).T)

    def _coarse_search(self, starts: np.ndarray, lengths: np.ndarray, direction_range: np.ndarray) -> np.ndarray:
        """Return the best direction of one segment of each chain, to a few degrees."""
        least, greatest = direction_range
        directions = np.arange(least, greatest + 1, _COARSE_STEP)
        gains = self._gain(starts[:, np.newaxis], lengths[:, np.newaxis], directions[np.newaxis], _COARSE_WIDTH)
        return directions[gains.argmax(axis=1)]

    def _fine_search(
        self, starts: np.ndarray, lengths: np.ndarray, coarse_directions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best direction and width of one segment of each chain, near its coarse direction."""
        directions = coarse_directions[:, np.newaxis] + _FINE_TURNS
        gains = self._gain(  # of shape (chains, directions, widths)
            starts.reshape(-1, 1, 1), lengths.reshape(-1, 1, 1), directions[..., np.newaxis], _FINE_WIDTHS
        )
        best = gains.reshape(len(starts), -1).argmax(axis=1)
        best_turn, best_width = np.divmod(best, len(_FINE_WIDTHS))
        return coarse_directions + _FINE_TURNS[best_turn], _FINE_WIDTHS[best_width]

    def _gain(
        self, start: np.ndarray, length: np.ndarray, direction: np.ndarray, width: np.ndarray | int
    ) -> np.ndarray:
        """Return the white pixels under a rectangle less the black ones, which is its effect on the accuracy."""
        turn = direction % 180
        runs_backwards = direction % 360 >= 180  # in the table that is turned by half a circle less
        table_centre = (self._size + 1) * (0.5 + 0.5j)
        in_table = (start - self._centre) * np.exp(-1j * np.radians(turn)) + table_centre
        x = np.where(runs_backwards, in_table.real - length, in_table.real)
        y = in_table.imag - width / 2
        left = self._table_index(x)
        right = self._table_index(x + length)
        top = self._table_index(y)
        bottom = self._table_index(y + width)
        tables = self._tables
        above_bottom = tables[turn, bottom, right] - tables[turn, bottom, left]
        above_top = tables[turn, top, right] - tables[turn, top, left]
        white = above_bottom - above_top
        return 2 * white - length * width

    def _table_index(self, coordinate: np.ndarray) -> np.ndarray:
        return np.round(coordinate).astype(int).clip(0, self._size)

    def wrong_pixels(self, chains: Rectangles) -> np.ndarray:
        """Draw each chain, and count the pixels in which it differs from the mask."""
        starts = chains.joints[:, :-1]
        ends = chains.joints[:, 1:]
        normals = 1j * np.exp(1j * np.angle(ends - starts))
        to_side = normals * (chains.widths - 1) / 2
        corners = np.stack([starts + to_side, ends + to_side, ends - to_side, starts - to_side], axis=2)
        counts = []
        for rectangles in np.round(as_xy(corners)).astype(np.int32):
            drawn = np.zeros(self.mask.shape, np.uint8)
            for rectangle in rectangles:
                cv2.fillConvexPoly(drawn, rectangle, 1)
            counts.append(np.count_nonzero(drawn.view(bool) ^ self.mask))
        return np.array(counts, float)


def _summed_area_tables(mask: np.ndarray, centre: np.ndarray, size: int) -> np.ndarray:
    """Return the integral of the mask for each turn of 0 to 179 degrees about `centre`, in a square of `size` px."""
    tables = np.empty((180, size + 1, size + 1), np.int32)
    for degrees in range(180):
        transform = cv2.getRotationMatrix2D(tuple(centre), degrees, 1)
        transform[:, 2] += size / 2 - centre
        turned = cv2.warpAffine(mask.view(np.uint8), transform, (size, size), flags=cv2.INTER_NEAREST)
        tables[degrees] = cv2.integral(turned)
    return tables
