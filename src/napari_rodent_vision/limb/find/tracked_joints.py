"""The joints among a tracker's body parts."""

import re

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.io.tracks import Tracks
from napari_rodent_vision.limb.parts import XY, Chain


def match_joints(tracks: Tracks, chain: Chain, given: str | None) -> tuple[list[int], list[str]]:
    """Return the index of each joint, then of the toe if there is one, and any warning."""
    names = [plain_name(name) for name in tracks.names]
    listing = f"the body parts {', '.join(tracks.names[:40])}"
    remedy = "Name five body parts from top to foot in the joint_names setting (--joint-names)."
    if given:
        wanted = [plain_name(name) for name in given.split(",")]
        if len(wanted) not in (5, 6) or not set(wanted) <= set(names):
            raise InputError(f"five or six body parts to match '{given}'", listing, remedy)
        return [names.index(name) for name in wanted], []
    # What is left of a name without the joint, such as "left" or an animal, tells the limbs of a file apart.
    options: list[dict[int, str]] = []
    for patterns in chain.patterns:
        found: dict[int, str] = {}
        for pattern in patterns:
            for index, name in enumerate(names):
                if re.search(pattern, name) and not re.search(chain.foreign, name):
                    found.setdefault(index, re.sub(pattern, "", name))
        options.append(found)
    if missing := [joint for joint, found in zip(chain.joints, options, strict=False) if not found]:
        raise InputError(f"a body part named like {', '.join(missing)}", listing, remedy)
    confidence = np.nan_to_num(tracks.values[..., 2] * np.isfinite(tracks.values[..., 0])).mean(axis=0)
    limb = options[2][max(options[2], key=lambda index: confidence[index])]
    chosen = [min(found, key=lambda index: found[index] != limb) for found in options if found]
    if len(chosen) == 6 and (chosen[5] == chosen[4] or options[5][chosen[5]] != limb):
        chosen.pop()
    if len(options[2]) == 1:
        return chosen, []
    used = ", ".join(tracks.names[index] for index in chosen)
    return chosen, [f"The file holds several limbs. The surest was used ({used}); choose another with joint_names."]


def tracked_fit(tracks: Tracks, chosen: list[int]) -> pd.DataFrame:
    """Return the chosen parts as the table of a fit, with the tracker's confidence in each."""
    values, columns = tracks.values[:, chosen], [*XY, "toe_x", "toe_y"][: 2 * len(chosen)]
    fit = pd.DataFrame(values[..., :2].reshape(len(values), -1), columns=columns).rename_axis("frame").reset_index()
    fit[[f"confidence{joint + 1}" for joint in range(len(chosen))]] = np.nan_to_num(values[..., 2])
    return fit
