"""What the evaluations of the three pipelines share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

ERROR_COLOURS = {"true": "#009E73", "false": "#D55E00", "missed": "#56B4E9"}  # labels 1, 2 and 3 of an error picture
_FORBIDDEN_COST = 1e9  # above any sum of real costs, so that as many real pairs as possible are made


@dataclass
class Evaluation:
    """`details` are curves and figures per observer. `errors` labels true, false and missed pixels, or pairs points."""

    scores: dict[str, float]
    details: dict[str, Any] = field(default_factory=dict)
    errors: Any = None


def matched(cost: np.ndarray, limit: float) -> list[tuple[int, int]]:
    """Return the cheapest one-to-one pairs of a row and a column, of those that cost at most `limit`."""
    is_allowed = cost <= limit
    rows, columns = scipy.optimize.linear_sum_assignment(np.where(is_allowed, cost, _FORBIDDEN_COST))
    return [pair for pair in zip(rows, columns, strict=True) if is_allowed[pair]]


def f1(hits: float, found: float, true: float) -> float:
    """Return the F1 score, where `hits` of the things `found` are among the `true` ones. It is 0 without any."""
    return 2 * hits / max(found + true, 1)


def share(part: float, whole: float) -> float:
    """Return `part / whole`, or NaN if there is no whole."""
    return part / whole if whole else np.nan


def turn_between(first: Any, second: Any) -> np.ndarray:
    """Return the unsigned angle between directions, in degrees."""
    difference = np.subtract(first, second)
    return np.abs((difference + 180) % 360 - 180)


def error_picture(found: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Label the pixels of two masks as in `ERROR_COLOURS`: 1 in both, 2 only `found`, and 3 only `true`."""
    labels = np.select([found & true, found, true], [1, 2, 3])
    return labels.astype(np.uint8)
