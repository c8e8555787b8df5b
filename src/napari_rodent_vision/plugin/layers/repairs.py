"""What the repair has changed, as layers: a cross where the tracker had a point, and a ring where it is now."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from napari.utils.colormaps.standardize_color import transform_color

from napari_rodent_vision.plugin.layers.spec import Spec, arrows, to_layer

_FAULT_COLOURS = {  # Paul Tol's bright scheme, which the colour-blind can tell apart
    "swap": "#AA3377",
    "jump": "#EE6677",
    "stall": "#CCBB44",
    "placeholder": "#228833",
    "gap": "#66CCEE",
}
_MISPLACED = ("swap", "jump", "stall")  # in any other fault the tracker had lost the point, so its place says nothing
_MARKS_PER_LENGTH = 14  # of the body or the limb; a ring then goes round a joint's dot
_LINES_PER_LENGTH = 200
_RING_WIDTH = 0.12  # share of its size


def fault_key(repairs: pd.DataFrame | None) -> dict[str, str]:
    """Return the colour of each fault that was repaired."""
    found = set() if repairs is None else set(repairs["fault"].unique())
    return {f"repaired {fault}": colour for fault, colour in _FAULT_COLOURS.items() if fault in found}


def repair_layers(repairs: pd.DataFrame | None, stage: str, length: float) -> Iterator[Spec]:
    """Describe the `repairs` that a `stage` has made, if any, with marks that suit a body or a limb of this length."""
    if repairs is None or repairs.empty:
        return
    yield _moves(repairs, stage, length)
    yield _crosses_and_rings(repairs, stage, length)


def _colours_of(faults: pd.Series) -> np.ndarray:
    """Return RGBA for each fault. napari would take seconds to read as many names of colours."""
    palette = transform_color(list(_FAULT_COLOURS.values()))
    return palette[pd.Index(_FAULT_COLOURS).get_indexer(faults)]


def _moves(repairs: pd.DataFrame, stage: str, length: float) -> Spec:
    """Describe a line from each misplaced point to its repaired place."""
    moved = repairs[repairs["fault"].isin(_MISPLACED)].dropna(subset=["raw_x", "raw_y", "x", "y"])
    raw = moved[["raw_x", "raw_y"]].to_numpy(float)
    spans = moved[["x", "y"]].to_numpy(float) - raw
    style = {
        "edge_color": _colours_of(moved["fault"]) if len(moved) else "white",
        "edge_width": length / _LINES_PER_LENGTH,
        "vector_style": "line",
    }
    return Spec("repair moves", stage, "vectors", arrows(raw, spans, moved["frame"]), style)


def _crosses_and_rings(repairs: pd.DataFrame, stage: str, length: float) -> Spec:
    """Describe each repair's raw point and its repaired one, as far as they have a place."""
    raw = repairs.assign(x=repairs["raw_x"], y=repairs["raw_y"], point="raw")
    repaired = repairs.assign(point="repaired")
    points = pd.concat([raw, repaired]).dropna(subset=["x", "y"], ignore_index=True)
    is_raw = (points["point"] == "raw").to_numpy()
    colours = _colours_of(points["fault"])
    options = {
        "features": points[["keypoint", "fault", "point"]],
        "size": length / _MARKS_PER_LENGTH,
        "symbol": np.where(is_raw, "x", "disc"),
        "face_color": colours * is_raw[:, np.newaxis],
        "border_color": colours * ~is_raw[:, np.newaxis],
        "border_width": _RING_WIDTH,
    }
    return Spec("repairs", stage, "points", to_layer(points[["x", "y"]], points["frame"]), options)
