"""The true joints and step events of a limb, from observers' clicks or from a corrected result."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.limb.parts import XY, joints_of
from napari_rodent_vision.limb.result import Result

FORMATS = ("DeepLabCut", "LabelMe", "COCO", "ImageJ ROIs")
COMPARES_OBSERVERS = True

_UNMARKED = (np.nan, np.nan)


@dataclass(frozen=True)
class Truth:
    """What is known of a limb.

    Attributes
    ----------
    observers : dict of DataFrame
        Each observer's joints, indexed by frame, with the columns `x1, y1` to `x5, y5`.
    events : DataFrame, optional
        The columns `event` and `frame`.
    """

    observers: dict[str, pd.DataFrame]
    events: pd.DataFrame = None


def preset_name(result: Result) -> str:
    """Name the joints that are annotated: those of the hind or of the fore limb."""
    return result.chain.girdle


def picture_shape(result: Result) -> tuple[int, ...] | None:
    """Return the (rows, columns) of a frame. Tracks without their video have none."""
    pictures = result.frames if result.marks is None else result.marks
    return None if pictures is None else pictures.shape[1:3]


def draft(result: Result, frame: int | None) -> list[Figure]:
    """Return the joints that were found in a frame, as annotations."""
    places = joints_of(result.joints.iloc[[frame]])[0]
    figures = []
    for joint, place in zip(result.chain.joints, places, strict=True):
        if np.isfinite(place).all():
            figures.append(Figure(joint, "point", place[np.newaxis]))
    return figures


def read_truth(result: Result, pages: list[Page], path: Path, read_table: Callable[..., pd.DataFrame]) -> Truth | None:
    """Return the truth of the observers' pages. A corrected result's `joints.csv` takes their place."""
    corrected = read_table("joints.csv", ["frame", *XY], [])
    if corrected is None:
        observers = _observers(pages, CHAINS[preset_name(result)].joints)
    else:
        by_frame = corrected.astype({"frame": int}).set_index("frame")
        observers = {"joints.csv": by_frame.dropna(how="all")}
    events = read_table("events.csv", ["frame"], ["event"])
    if not observers and events is None:
        return None
    return Truth(observers, events)


def _observers(pages: list[Page], joints: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    """Return a table of joints for each author who has marked any."""
    observers = {}
    for author in dict.fromkeys(page.author for page in pages):
        rows = {page.frame: _coordinates(page, joints) for page in pages if page.author == author}
        table = pd.DataFrame.from_dict(rows, "index", columns=XY).dropna(how="all")
        if len(table):
            observers[author or "observer"] = table
    return observers


def _coordinates(page: Page, joints: tuple[str, ...]) -> np.ndarray:
    """Return x and y of one joint after the other. A joint that is marked by a shape lies at its centre."""
    centres = {figure.label: figure.box()[:2] for figure in page.figures}
    return np.ravel([centres.get(joint, _UNMARKED) for joint in joints])
