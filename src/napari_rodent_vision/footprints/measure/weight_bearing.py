"""How the hind paws share the load: the osteoarthritis read-out, and the frames that show it best."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from napari_rodent_vision.core.series import mean, stretches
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


def walking_pairs(contacts: pd.DataFrame, runs: pd.DataFrame) -> list[pd.DataFrame]:
    """Return each two hind contacts of opposite sides that follow each other within a run, indexed by paw."""
    pairs = []
    for run in runs.itertuples():
        inside = (contacts["first_frame"] > run.first_frame) & (contacts["last_frame"] < run.last_frame)
        hind = contacts[inside & (contacts["paw"].str[1] == "H")].set_index("paw")
        pairs += [hind.iloc[i : i + 2] for i in np.flatnonzero(hind.index[1:] != hind.index[:-1])]
    return pairs


def load_shares(totals: pd.DataFrame, standing: np.ndarray, pairs: list[pd.DataFrame], injured: str) -> Iterator[Row]:
    at_rest = totals[standing]
    moving = [pair["max_contact_area_px"] * pair["max_contact_mean_intensity"] for pair in pairs]
    yield "hind", "ipsilateral_intensity_standing", 100 * mean((at_rest[injured] / at_rest.sum(axis=1)).to_numpy()), "%"
    yield "hind", "ipsilateral_intensity_walking", 100 * mean([pair[injured] / pair.sum() for pair in moving]), "%"


def frames_of_interest(paws: pd.DataFrame, standing: np.ndarray, pairs: list[pd.DataFrame]) -> pd.DataFrame:
    """Pick the middle of the longest stands, and the surest pair of steps in each third of the walking."""
    spans = sorted(stretches(standing), key=lambda span: span[0] - span[1])[:_PICKS]
    picks = [((start + stop) // 2, paw, "standing") for start, stop in spans for paw in ("RH", "LH")]
    for part in np.array_split(np.arange(len(pairs)), _PICKS):
        if len(part):
            best = max((pairs[index] for index in part), key=lambda pair: pair["confidence"].fillna(1).min())
            picks += [(frame, paw, "walking") for paw, frame in best["max_contact_frame"].items()]
    table = pd.DataFrame(picks, columns=["frame", "paw", "posture"]).astype({"frame": int, "paw": str})
    table = table.drop_duplicates().merge(paws[["frame", "paw", "area_px", "mean_intensity"]])
    return table.sort_values("frame", ignore_index=True)
