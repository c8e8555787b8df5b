"""What our own NWB files hold beside their poses, and what is needed to measure them again."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.io.nwb_poses import SUFFIX

MODULE = "behavior"  # NWB's name for the module of poses, in which movement looks for them
SETTINGS = "settings"
STANCES = "stances"
FOOTFALLS = "When and where each paw is down. No tracks lie behind these footfalls."  # describes such stances


class Exported(NamedTuple):
    """A result's scale and, if it had no tracks, its whole `footfalls` and the `times` of its frames."""

    cm_per_px: float | None = None
    footfalls: pd.DataFrame | None = None
    times: np.ndarray | None = None


def exported_in(path: Path | None) -> Exported:
    """Return what an export of ours holds. Any other file holds none of it."""
    if path is None or path.suffix.lower() != SUFFIX:
        return Exported()
    import h5py

    try:
        with h5py.File(path, "r") as file:
            module = file[f"processing/{MODULE}"]
            names, values = (module[SETTINGS][column].asstr() for column in ("setting", "value"))
            scale = json.loads(dict(zip(names, values, strict=True))["cm_per_px"])
            stances = file.get(f"intervals/{STANCES}")
            if stances is None or stances.attrs["description"] != FOOTFALLS:
                return Exported(scale)
            numbers = {name: stances[name][()] for name in stances.attrs["colnames"] if name != "paw"}
            footfalls = pd.DataFrame(numbers).assign(paw=stances["paw"].asstr()[()])
            return Exported(
                scale, footfalls[~footfalls["is_cut"]], module["frames/time"][()] if "frames" in module else None
            )
    except (OSError, LookupError, ValueError, TypeError):
        return Exported()
