"""Planes of focus projected into one picture."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

Projection = Literal["auto", "max", "mean"]

_BRIGHT_FIELD = 0.3  # of the reach above the background; where the reach below it is more, the light shines through
_NOISE_PER_STEP = 1.05  # normal standard deviations per median difference between neighbouring pixels


def projected(planes: Iterable[np.ndarray], projection: Projection) -> tuple[np.ndarray, str]:
    """Return one picture of a stack in depth, and whether it is the stack's `max` or its `mean`.

    A stain is brightest in focus, so `auto` takes its maximum. In transmitted light that would wipe out dark neurites,
    so it takes the mean. The two are told apart over all planes, since the outer ones may hold nothing but noise.
    """
    count = 0
    darker = 0.0
    brighter = 0.0
    for plane in planes:
        if count == 0:
            brightest = plane.copy()
            total = np.zeros(plane.shape, np.float32)
        np.maximum(brightest, plane, out=brightest)
        total += plane
        count += 1
        below, above = reach_of(plane)
        darker = max(darker, below)
        brighter = max(brighter, above)
    if projection == "auto":
        projection = "max" if darker < _BRIGHT_FIELD * brighter else "mean"
    picture = brightest if projection == "max" else total / count
    return picture, projection


def reach_of(plane: np.ndarray) -> tuple[float, float]:
    """Return how far a plane's values lie below and above its background, beyond what its noise explains."""
    background = float(np.median(plane))
    steps = np.abs(np.diff(plane.astype(np.float32), axis=1))
    noise = _NOISE_PER_STEP * float(np.median(steps)) if steps.size else 0.0
    chance = noise * np.sqrt(2 * np.log(plane.size))  # the furthest that normal noise goes in this many pixels
    below = background - float(plane.min()) - chance
    above = float(plane.max()) - background - chance
    return below, above
