"""How the hind paws share the load: the osteoarthritis read-out, and the frames that show it best."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import mean, stretches
from napari_rodent_vision.footprints.measure.coordination import Row

_PICKS = 3  # standing frames, and pairs of walking frames: the nine per video of the paper's expert


def hind_totals(paws: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return area x mean intensity of RH and LH per frame, NaN while a paw is lifted."""
    total = paws.assign(total=paws["area_px"] * paws["mean_intensity"]).pivot(
        index="frame", columns="paw", values="total"
    )
    return total.reindex(index=range(count), columns=["RH", "LH"])


def standing_frames(totals: pd.DataFrame, body: pd.DataFrame | None) -> np.ndarray:
    """Flag the frames in which the whole animal stands on both hind paws."""
    if body is None:
        return np.zeros(len(totals), bool)
    return ((body["posture"] == "standing") & body["whole"] & totals.notna().all(axis=1)).to_numpy()


def walking_pairs(contacts: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Return each two hind contacts of opposite sides that follow each other within a run, as two rows in turn."""
    hind, rows = contacts[contacts["paw"].isin(["RH", "LH"])], [np.zeros(0, int)]
    first, last, is_right = (
        hind["first_frame"].to_numpy(),
        hind["last_frame"].to_numpy(),
        (hind["paw"] == "RH").to_numpy(),
    )
    for run in runs.itertuples():
        inside = np.flatnonzero((first > run.first_frame) & (last < run.last_frame))
        changes = np.flatnonzero(np.diff(is_right[inside]))
        rows.append(np.column_stack([inside[changes], inside[changes + 1]]).ravel())
    return hind.iloc[np.concatenate(rows)]


def _by_pair(column: pd.Series) -> np.ndarray:
    return column.to_numpy(float).reshape(-1, 2)


def load_shares(totals: pd.DataFrame, standing: np.ndarray, pairs: pd.DataFrame, injured: str) -> Iterator[Row]:
    """Yield the injured paw's share of the light of both hind paws, at rest and while walking."""
    at_rest = totals[standing]
    loads = _by_pair(pairs["max_contact_area_px"] * pairs["max_contact_mean_intensity"])
    walking = (loads * _by_pair(pairs["paw"] == injured)).sum(axis=1) / loads.sum(axis=1)
    yield "hind", "ipsilateral_intensity_standing", 100 * mean((at_rest[injured] / at_rest.sum(axis=1)).to_numpy()), "%"
    yield "hind", "ipsilateral_intensity_walking", 100 * mean(walking), "%"


def frames_of_interest(paws: pd.DataFrame, standing: np.ndarray, pairs: pd.DataFrame) -> pd.DataFrame:
    """Pick the middle of the longest stands, and the surest pair of steps in each third of the walking."""
    spans = sorted(stretches(standing), key=lambda span: span[0] - span[1])[:_PICKS]
    picks = [((start + stop) // 2, paw, "standing") for start, stop in spans for paw in ("RH", "LH")]
    sureness = _by_pair(pairs["confidence"].fillna(1)).min(axis=1)
    for part in np.array_split(np.arange(len(sureness)), _PICKS):
        if len(part):
            best = pairs.iloc[2 * part[sureness[part].argmax()] + np.arange(2)]
            picks += [(row.max_contact_frame, row.paw, "walking") for row in best.itertuples()]
    table = pd.DataFrame(picks, columns=["frame", "paw", "posture"]).astype({"frame": int, "paw": str})
    table = table.drop_duplicates().merge(paws[["frame", "paw", "area_px", "mean_intensity"]])
    return table.sort_values("frame", ignore_index=True)
