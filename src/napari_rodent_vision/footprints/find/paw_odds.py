"""How likely a contact is to be each paw, and not a nose, a belly, a tail or dirt, from where it lies under the body.

Places are in body lengths: `along` the body forward of its middle, and `across` it to the left.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.footprints.parts import body_coordinates, poses_of

_FREEDOM = 4  # degrees of it in Student's distribution
_PEAK_DENSITY = 0.375  # of that distribution


class _Scatter(NamedTuple):
    """Where something lies in one direction: around a `mean`, with a `spread`."""

    mean: np.ndarray | float
    spread: np.ndarray | float

    def density(self, values: np.ndarray) -> np.ndarray:
        """Return the density of Student's distribution, which forgives the odd frame."""
        deviation = (values - self.mean) / self.spread
        falloff = (1 + deviation**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
        return _PEAK_DENSITY / self.spread * falloff


# Where RF, LF, RH and LH lie.
_PAWS_ALONG = _Scatter(
    mean=np.array([0.23, 0.23, -0.22, -0.22]),
    spread=np.array([0.15, 0.15, 0.16, 0.16]),
)
_PAWS_ACROSS = _Scatter(
    mean=np.array([-0.075, 0.075, -0.125, 0.125]),
    spread=np.array([0.055, 0.055, 0.06, 0.06]),
)

# Where else the animal touches the glass.
_NOSE_FROM_TIP = _Scatter(mean=0.04, spread=0.04)
_NOSE_ACROSS = _Scatter(mean=0, spread=0.05)
_TAIL_ROOT_ALONG = _Scatter(mean=-0.44, spread=0.07)
_TAIL_ROOT_ACROSS = _Scatter(mean=0, spread=0.035)
_BELLY_ALONG = _Scatter(mean=-0.22, spread=0.15)
_BELLY_ACROSS = _Scatter(mean=0, spread=0.035)

# No paw stays this near to both an end of the body and its midline.
_NEAR_END = 0.1  # body lengths
_NEAR_MIDLINE = 0.06  # body lengths

_DIRT_DENSITY = 0.1  # of dirt and glints per square body length, where a paw's peaks at 17
_UNSEEN_WEIGHT = 0.01  # of a nose or a tail's root that has not been seen to glow
_ALWAYS_SEEN_WEIGHT = 2  # that is added for one that glows in every frame
_BELLY_WEIGHT = 0.15  # where the midline is sure
_VAGUE_BELLY_WEIGHT = 0.03  # where it is too vague to rule a paw out

# A body that is half out of view, or reared up, is vague.
_VAGUE_TRUST = 0.4  # what a frame then counts for
_VAGUE_SPREAD = 1.5  # how many times wider the paws then lie
_REARED_LENGTH = 0.75  # share of the usual length under which it rears
_SHORTEST_SCALE = 0.9  # share of the usual length to which places are scaled, at the least

_FULL_PRINT_PERCENTILE = 75  # of the contacts' areas, since specks can be half of them
_SMALLEST_PRINT = 0.3  # share of that area that a spared paw has
_SPECK_COST = 3  # log odds per factor of e below it

_JITTER = 0.08  # body lengths of travel over a contact that say nothing
_HALF_A_STANCE = 0.23  # body lengths of travel over it that show it to be planted
_PLANTED_ODDS = 1.5  # log odds that it then gains
_EVIDENCE_FRAMES = 6  # frames of one contact repeat each other, so more than this many add little


def placed_under_body(prints: pd.DataFrame, body: pd.DataFrame, length: float, mirrored: bool) -> pd.DataFrame:
    """Add each print's place under the body, as `along`, `across` and `from_nose`, and the `trust` that it deserves.

    The rump is the landmark, since the front shortens when it lifts.
    """
    frames = prints["frame"].to_numpy()
    points = prints[["x", "y"]].to_numpy()
    along_px, across_px = body_coordinates(points, poses_of(body)[frames])
    is_whole = body["whole"].to_numpy()[frames]
    current_length = np.where(is_whole, body["length_px"].to_numpy()[frames], length)
    is_reared = current_length < _REARED_LENGTH * length
    from_rump_px = along_px + current_length / 2
    from_nose_px = current_length / 2 - along_px
    scale = np.maximum(current_length, _SHORTEST_SCALE * length)
    side = -1 if mirrored else 1
    return prints.assign(
        along=from_rump_px / scale - 0.5,
        across=across_px / length * side,
        from_nose=from_nose_px / length,
        trust=np.where(is_whole, 1.0, _VAGUE_TRUST) * np.where(is_reared, _VAGUE_TRUST, 1.0),
    )


def paw_odds(prints: pd.DataFrame) -> np.ndarray:
    """Return each contact's log odds of being each paw against being no paw, of shape (contacts, 4).

    `prints` has the columns of `placed_under_body`, and `contact`, which counts from 0.
    """
    trusted_odds = _print_odds(prints) * _column(prints, "trust")
    by_contact = pd.DataFrame(trusted_odds).groupby(prints["contact"].to_numpy())
    summed_odds = by_contact.sum().to_numpy()
    trusted_frames = prints.groupby("contact")[["trust"]].sum().to_numpy()
    odds_per_frame = summed_odds / trusted_frames + _speck_odds(prints) + _planted_odds(prints)
    independent_frames = np.minimum(trusted_frames, np.sqrt(_EVIDENCE_FRAMES * trusted_frames))
    return odds_per_frame * independent_frames


def _column(prints: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column with the shape (prints, 1), which broadcasts against the four paws."""
    return prints[[name]].to_numpy()


def _print_odds(prints: pd.DataFrame) -> np.ndarray:
    """Return each print's log odds of being each paw, from its place alone, of shape (prints, 4)."""
    is_sure = _column(prints, "trust") == 1
    widening = np.where(is_sure, 1, _VAGUE_SPREAD)
    paws_across = _Scatter(_PAWS_ACROSS.mean, _PAWS_ACROSS.spread * widening)
    density_along = _PAWS_ALONG.density(_column(prints, "along"))
    density_across = paws_across.density(_column(prints, "across"))
    return np.log(density_along * density_across / _no_paw_density(prints, is_sure))


def _no_paw_density(prints: pd.DataFrame, is_sure: np.ndarray) -> np.ndarray:
    """Return how likely each print's place is for something that is no paw, of shape (prints, 1)."""
    along = _column(prints, "along")
    across = _column(prints, "across")
    from_nose = _column(prints, "from_nose")
    nose_weight = _weight_of_end(prints, from_end=prints["from_nose"])
    root_weight = _weight_of_end(prints, from_end=prints["along"] + 0.5)
    belly_weight = np.where(is_sure, _BELLY_WEIGHT, _VAGUE_BELLY_WEIGHT)
    nose = nose_weight * _NOSE_FROM_TIP.density(from_nose) * _NOSE_ACROSS.density(across)
    tail_root = root_weight * _TAIL_ROOT_ALONG.density(along) * _TAIL_ROOT_ACROSS.density(across)
    belly = belly_weight * _BELLY_ALONG.density(along) * _BELLY_ACROSS.density(across)
    return _DIRT_DENSITY + nose + tail_root + belly


def _weight_of_end(prints: pd.DataFrame, from_end: pd.Series) -> float:
    """Return how much to expect a glow from one end of the body, given each print's distance from that end.

    On some plates the nose and the tail's root glow all the time, and on others never: count how often.
    """
    is_at_end = (from_end < _NEAR_END) & (prints["across"].abs() < _NEAR_MIDLINE)
    glowing_frames = prints["frame"][is_at_end].nunique()
    all_frames = max(1, prints["frame"].nunique())
    return _UNSEEN_WEIGHT + _ALWAYS_SEEN_WEIGHT * (glowing_frames / all_frames) ** 2


def _speck_odds(prints: pd.DataFrame) -> np.ndarray:
    """Return the log odds that each contact loses for being far smaller than a full print, of shape (contacts, 1)."""
    largest_area = prints.groupby("contact")["area"].max().to_numpy()
    largest_by_print = largest_area[prints["contact"]]
    full_area = np.percentile(largest_by_print, _FULL_PRINT_PERCENTILE) if len(prints) else 1
    shortfall = np.minimum(0, np.log(largest_area / (_SMALLEST_PRINT * full_area)))
    return _SPECK_COST * shortfall[:, np.newaxis]


def _planted_odds(prints: pd.DataFrame) -> np.ndarray:
    """Return the log odds that each contact gains for staying in its place, of shape (contacts, 1).

    Nose and tail travel with the body; only a paw stays behind while the body passes over it.
    """
    along = prints.groupby("contact")["along"]
    travel = (along.first() - along.last()).to_numpy()
    certainty = np.clip((travel - _JITTER) / (_HALF_A_STANCE - _JITTER), 0, 1)
    return _PLANTED_ODDS * certainty[:, np.newaxis]
