"""The limbs that can be measured, and how their joints are found among a tracker's body parts."""

import re
from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.io.tracks import Tracks

JOINT_COLOURS = ("#FFFFFF", "#E69F00", "#56B4E9", "#009E73", "#F0E442")
ANGLE_COLOURS = (*JOINT_COLOURS[1:4], "#CC79A7")


@dataclass(frozen=True)
class Chain:
    """`patterns` match each joint's name, best first, and last the toe's. `bend` is 1 for a knee, -1 for an elbow.

    `directions` bound each segment for the paper's search, in degrees for an animal facing right, y down.
    """

    joints: tuple[str, ...]
    patterns: tuple[tuple[str, ...], ...]
    foreign: str
    bend: int
    directions: tuple[tuple[int, int], ...]

    @property
    def angles(self) -> list[str]:
        return [f"{joint}_deg" for joint in (*self.joints[1:4], "plm")]


_FOOT = ("toetip|tiptoe|toes?|digit|finger",)
CHAINS = {
    "hind": Chain(
        ("crest", "hip", "knee", "ankle", "mtp"),
        (
            ("iliaccrest|crest|iliac|ilium", "pelvis|lumbar|l5"),
            ("hip|trochanter",),
            ("knee",),
            ("ankle|malleolus", "heel"),
            ("mtp|metatars[a-z]*", "hindpaw(tao)?", "paw|foot", *_FOOT),
            _FOOT,
        ),
        "front|fore",
        1,
        ((90, 200), (-15, 110), (55, 230), (-20, 160)),
    ),
    "fore": Chain(
        ("scapula", "shoulder", "elbow", "wrist", "mcp"),
        (
            ("scapula|uppershoulder",),
            ("lowershoulder", "shoulder"),
            ("elbow",),
            ("wrist",),
            ("mcp|metacarp[a-z]*", "(front|fore)paw(tao)?", "paw|hand", *_FOOT),
            _FOOT,
        ),
        "hind|rear",
        -1,
        ((0, 110), (70, 200), (-30, 140), (-30, 190)),
    ),
}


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
