"""How the hind paws share the load: the osteoarthritis read-out, and the frames that show it best.

A paw's load is read from its light, as the area of its print times the print's mean intensity.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import mean, spans_of
from napari_rodent_vision.footprints.measure.gait_table import Measurement
from napari_rodent_vision.footprints.measure.runs import each_run
from napari_rodent_vision.gait.paws import HIND_PAWS

_PICKS = 3  # standing frames, and pairs of walking frames: the nine per video of the paper's expert

LOAD_SENTENCE = (
    "The load on the injured, $injured_side hind paw was its print's area times its mean intensity, the measures of "
    "Adonias et al., as a percentage of the sum of that product over both hind paws."
)


@dataclass(frozen=True)
class HindLoads:
    """The occasions on which the two hind paws can be compared.

    Attributes
    ----------
    loads : table with a row per frame
        The load on RH and on LH, which is NaN while that paw is lifted.
    is_standing : array (frames,)
        Whether the whole animal is in view, and stands on both hind paws.
    step_pairs : table of contacts
        Each two hind contacts of opposite sides that follow each other within a run, as two rows in turn.
    """

    loads: pd.DataFrame
    is_standing: np.ndarray
    step_pairs: pd.DataFrame


class _Pick(NamedTuple):
    frame: int
    paw: str
    posture: str


def hind_loads(
    paws: pd.DataFrame, contacts: pd.DataFrame, runs: pd.DataFrame, body: pd.DataFrame | None, frame_count: int
) -> HindLoads:
    """Find where the hind paws can be compared. Without a `body`, nothing tells when the animal stands.

    `contacts` need the column `is_left_out`. A pair of steps does not count if one of them is.
    """
    with_load = paws.assign(load=paws["area_px"] * paws["mean_intensity"])
    loads = with_load.pivot(index="frame", columns="paw", values="load")
    loads = loads.reindex(index=range(frame_count), columns=list(HIND_PAWS))
    if body is None:
        is_standing = np.zeros(frame_count, bool)
    else:
        on_both_paws = loads.notna().all(axis=1)
        is_standing = ((body["posture"] == "standing") & body["whole"] & on_both_paws).to_numpy()
    return HindLoads(loads, is_standing, _step_pairs(contacts, runs))


def _step_pairs(contacts: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    hind = contacts[contacts["paw"].isin(HIND_PAWS)]
    first_frame = hind["first_frame"].to_numpy()
    last_frame = hind["last_frame"].to_numpy()
    is_right = (hind["paw"] == "RH").to_numpy()
    is_left_out = hind["is_left_out"].to_numpy()
    rows: list[int] = []
    for run in each_run(runs):
        within_run = np.flatnonzero((first_frame > run.first_frame) & (last_frame < run.last_frame))
        for change_of_side in np.flatnonzero(np.diff(is_right[within_run])):
            pair = within_run[change_of_side : change_of_side + 2]
            if not is_left_out[pair].any():
                rows.extend(pair)
    return hind.iloc[rows]


def _by_pair(column: pd.Series) -> np.ndarray:
    """Return a column of the step pairs with the shape (pairs, 2)."""
    return column.to_numpy(float).reshape(-1, 2)


def load_shares(hind: HindLoads, injured_paw: str) -> list[Measurement]:
    """Return the injured paw's percentage of the load on both hind paws, while standing and while walking."""
    at_rest = hind.loads[hind.is_standing]
    standing_shares = at_rest[injured_paw] / at_rest.sum(axis=1)

    pairs = hind.step_pairs
    loads = pairs["max_contact_area_px"] * pairs["max_contact_mean_intensity"]
    injured_loads = loads[pairs["paw"] == injured_paw].to_numpy(float)
    walking_shares = injured_loads / _by_pair(loads).sum(axis=1)
    return [
        Measurement("hind", "ipsilateral_intensity_standing", 100 * mean(standing_shares.to_numpy())),
        Measurement("hind", "ipsilateral_intensity_walking", 100 * mean(walking_shares)),
    ]


def frames_of_interest(paws: pd.DataFrame, hind: HindLoads) -> pd.DataFrame:
    """Return a few frames in which to compare the hind paws by eye, with the area and intensity of each paw."""
    picks = [*_standing_picks(hind.is_standing), *_walking_picks(hind.step_pairs)]
    table = pd.DataFrame(picks, columns=list(_Pick._fields))
    table = table.astype({"frame": int, "paw": str}).drop_duplicates()
    table = table.merge(paws[["frame", "paw", "area_px", "mean_intensity"]])
    return table.sort_values("frame", ignore_index=True)


def _standing_picks(is_standing: np.ndarray) -> Iterator[_Pick]:
    """Pick the middle of each of the longest stands."""
    stands = spans_of(is_standing)
    durations = stands[:, 1] - stands[:, 0]
    longest_first = np.argsort(-durations, kind="stable")
    for start, stop in stands[longest_first[:_PICKS]]:
        for paw in HIND_PAWS:
            yield _Pick((start + stop) // 2, paw, "standing")


def _walking_picks(step_pairs: pd.DataFrame) -> Iterator[_Pick]:
    """Pick the pair of steps whose names are surest, in each third of the walking."""
    confidence = _by_pair(step_pairs["confidence"].fillna(1)).min(axis=1)
    for third in np.array_split(np.arange(len(confidence)), _PICKS):
        if not len(third):
            continue
        first_row = 2 * third[confidence[third].argmax()]
        for contact in step_pairs.iloc[first_row : first_row + 2].itertuples():
            yield _Pick(contact.max_contact_frame, contact.paw, "walking")
