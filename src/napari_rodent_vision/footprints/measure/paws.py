"""Named paw pixels measured frame by frame (`paws.csv`), and joined into contacts (`contacts.csv`)."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import FIRST_PAW
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.parallel.passes import filled_frames, over_masks
from napari_rodent_vision.progress import Progress, silent

_SLIDE = 0.1  # body lengths between frames: further than this is a new contact


def measure_paws(labels: SparseStack, intensity: SparseStack, progress: Progress = silent) -> pd.DataFrame:
    """Return one row per frame and paw on the glass."""
    parts = over_masks(_paw_rows, [labels, intensity], "Measuring paws", progress)
    columns = ["frame", "paw", "x", "y", "area_px", "mean_intensity", "max_intensity"]
    table = pd.DataFrame(np.vstack(parts), columns=columns).astype({"frame": int, "area_px": int})
    return table.assign(paw=np.array(PAWS, object)[table["paw"].astype(int)])


def _paw_rows(labels: SparseStack, intensity: SparseStack, progress: Progress) -> np.ndarray:
    """Gather the labelled pixels of all frames, and sum them by frame and paw at once."""
    numbers, corners, points, names, lights = list(labels.filled()), [], [], [], []
    for frame in filled_frames(labels, progress):
        crop, corner = labels.crop(frame)
        corners.append(corner)
        points.append(morph.pixels(crop))
        names.append(crop[is_named := crop > 0])
        lights.append(intensity.within(frame, corner, crop.shape)[is_named])
    if not numbers:
        return np.zeros((0, 7))
    paws, light = np.concatenate(names).astype(int) - FIRST_PAW, np.concatenate(lights)
    slots = len(PAWS) * len(numbers)  # and one more, for what was painted with no paw's label
    slot = np.repeat(np.arange(0, slots, len(PAWS)), [len(own) for own in names]) + paws
    slot[(paws < 0) | (paws >= len(PAWS))] = slots
    area, x, y, total = (np.bincount(slot, weights, slots) for weights in (None, *np.vstack(points).T, light))
    np.maximum.at(brightest := np.zeros(slots + 1, np.uint8), slot, light)
    down = np.flatnonzero(area[:slots])
    (index, paw), area = np.divmod(down, len(PAWS)), area[down]
    top, left = np.array(corners)[index].T
    means = [left + x[down] / area, top + y[down] / area, area, total[down] / area]
    return np.column_stack([np.array(numbers)[index], paw, *means, brightest[down]])


def number_contacts(paws: pd.DataFrame, body_length: float | None, cuts: pd.DataFrame = None) -> pd.DataFrame:
    """Add `contact`, counted in order of touch-down.

    With a body length, a paw that is unseen for one frame and has not moved stays in its contact, and one that jumps
    starts another. Without one, as in a CatWalk export, every gap ends a contact. `cuts` overrule both: whether a
    `paw` `starts` a contact at a `frame`.
    """
    by_paw = paws.sort_values(["paw", "frame"])
    gap, jump = by_paw["frame"].diff(), np.hypot(by_paw["x"].diff(), by_paw["y"].diff())
    same = gap == 1
    if body_length is not None:
        same = (same & (jump < _SLIDE * body_length)) | ((gap == 2) & (jump < 0.6 * _SLIDE * body_length))
    for cut in () if cuts is None else cuts.itertuples():
        same[(by_paw["paw"] == cut.paw) & (by_paw["frame"] == cut.frame)] = not cut.starts
    starts = ~same | (by_paw["paw"] != by_paw["paw"].shift())
    rank = np.argsort(np.argsort(by_paw["frame"][starts].to_numpy(), kind="stable"))
    return paws.assign(contact=pd.Series(rank[starts.cumsum() - 1], by_paw.index))


def list_contacts(paws: pd.DataFrame) -> pd.DataFrame:
    """Return one row per contact. Its place, area and intensities are those of its frame of largest area.

    Where paws have no area, the middle frame stands for that.
    """
    groups = paws.groupby("contact")
    central = -(paws["frame"] - groups["frame"].transform("mean")).abs()

    def largest(column: str) -> pd.DataFrame:
        return paws.loc[paws[column].fillna(central).groupby(paws["contact"]).idxmax()].set_index("contact")

    fullest = largest("area_px")
    contacts = pd.DataFrame(
        {
            "paw": fullest["paw"],
            "first_frame": groups["frame"].min(),
            "last_frame": groups["frame"].max(),
            "x": fullest["x"],
            "y": fullest["y"],
            "confidence": groups["confidence"].mean(),
            "contact": fullest.index,
            "max_contact_frame": fullest["frame"],
            "max_contact_area_px": fullest["area_px"],
            "max_contact_mean_intensity": fullest["mean_intensity"],
            "max_contact_max_intensity": fullest["max_intensity"],
            "max_intensity_frame": largest("max_intensity")["frame"],
        }
    )
    return contacts.reset_index(drop=True)


def paws_of_footfalls(footfalls: pd.DataFrame) -> pd.DataFrame:
    """Return a row per frame of each contact, with the `contact` numbered as given."""
    rows = footfalls.loc[footfalls.index.repeat(footfalls["last_frame"] - footfalls["first_frame"] + 1)]
    paws = rows[["paw", "x", "y"]].assign(area_px=np.nan, mean_intensity=np.nan, max_intensity=np.nan)
    paws.insert(0, "frame", rows["first_frame"] + rows.groupby(level=0).cumcount())
    return paws.assign(confidence=np.nan, contact=rows.index).sort_values("frame", kind="stable", ignore_index=True)


def with_renames(paws: pd.DataFrame, renames: pd.DataFrame | None) -> pd.DataFrame:
    """Give a `paw` another `name`, or none, from `first_frame` to `last_frame`. Rows of one `edit` apply at once."""
    for _, edit in () if renames is None else renames.astype({"name": object}).fillna("").groupby("edit"):
        before = paws["paw"]
        for row in edit.itertuples():
            own = (before == row.paw) & paws["frame"].between(row.first_frame, row.last_frame)
            paws = paws.assign(paw=paws["paw"].mask(own, row.name), confidence=paws["confidence"].mask(own, 1.0))
    return paws[paws["paw"] != ""].drop_duplicates(["frame", "paw"]).reset_index(drop=True)
