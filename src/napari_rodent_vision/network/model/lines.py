"""From the network's map of centre lines to a skeleton."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import TOUCHING_PX, pixels_of_mask, touching_pairs, values_at
from napari_rodent_vision.network.model.maps import CERTAIN, resized

_SURE_ODDS = 3.0  # that a centre line must reach somewhere
_LIKELY_ODDS = 1.0  # down to which it is followed towards a tip
_FAINT_ODDS = 0.3  # and down to which it is followed where it leads somewhere
_MOST_WINDING = 1.2  # pixels of such a stretch for each pixel of the longer side of its box


def centre_lines(
    likelihood: np.ndarray, shape: tuple[int, ...], sensitivity: float = 1.0, goals: np.ndarray | None = None
) -> np.ndarray:
    """Return lines one pixel wide at the (rows, columns) of `shape`. The `sensitivity` multiplies each pixel's odds.

    A faint stretch counts if it leads from a line to another, or to the mask of `goals`, such as cells and electrodes.
    Lines are thinned at the larger of the two sizes, since shrinking the map would dim them until they break.
    """
    if len(likelihood) <= shape[0]:
        return _thinned(_likely_lines(resized(likelihood, shape), sensitivity, goals))
    goals = None if goals is None else resized(goals.view(np.uint8), likelihood.shape) > 0
    rows, columns = np.nonzero(_thinned(_likely_lines(likelihood, sensitivity, goals)))
    rows = (rows + 0.5) * shape[0] / likelihood.shape[0]
    columns = (columns + 0.5) * shape[1] / likelihood.shape[1]
    lines = np.zeros(shape, bool)
    lines[rows.astype(int), columns.astype(int)] = True
    return _thinned(lines)


def _likely_lines(likelihood: np.ndarray, sensitivity: float, goals: np.ndarray | None) -> np.ndarray:
    """Mask the lines that are sure somewhere, as far as they are likely, and the faint stretches that lead on."""

    def above(odds: float) -> np.ndarray:
        return likelihood > CERTAIN * odds / (odds + sensitivity)

    lines = morph.touching(above(_LIKELY_ODDS), above(_SURE_ODDS))
    courses = pixels_of_mask(_thinned(above(_FAINT_ODDS)))
    is_line = values_at(lines, courses)
    is_goal = np.zeros_like(is_line) if goals is None else values_at(goals, courses)
    columns, rows = courses[_leads_on(courses, is_line, is_goal)].T
    lines[rows, columns] = True
    return lines


def _leads_on(pixels: np.ndarray, is_line: np.ndarray, is_goal: np.ndarray) -> np.ndarray:
    """Tell for the (x, y) of thin courses which lie on a stretch that runs from a line to another or to a goal."""
    if is_line.all():
        return ~is_line
    pairs = touching_pairs(pixels)
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs = pairs[~is_line[pairs[:, 0]]]  # from each faint pixel to its neighbours
    is_contact = is_line[pairs[:, 1]]
    within = pairs[~is_contact]
    links = sparse.coo_array((np.ones(len(within), bool), tuple(within.T)), shape=(len(pixels), len(pixels)))
    count, stretch_of = connected_components(links)

    faint, on_line = pairs[is_contact].T
    stretches = stretch_of[faint]  # of each contact
    one_contact = np.zeros((count, 2))
    one_contact[stretches] = pixels[on_line]
    has_another = np.hypot(*(pixels[on_line] - one_contact[stretches]).T) > TOUCHING_PX
    has_goal = np.isin(stretches, stretch_of[is_goal])
    return np.isin(stretch_of, stretches[has_another | has_goal]) & _is_one_line(pixels, stretch_of)


def _is_one_line(pixels: np.ndarray, stretch_of: np.ndarray) -> np.ndarray:
    """Tell for (x, y) whether their stretch neither winds nor branches, as the faint web in a noisy picture does."""
    stretches = pd.DataFrame(pixels).groupby(stretch_of)
    extent = (stretches.max() - stretches.min()).max(axis=1) + 1
    return (stretches.size() <= _MOST_WINDING * extent).to_numpy()[stretch_of]


def _thinned(mask: np.ndarray) -> np.ndarray:
    from skimage.morphology import skeletonize  # slow to import, and a mask does not need it

    return skeletonize(mask)
