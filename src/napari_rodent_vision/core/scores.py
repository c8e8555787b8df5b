"""What the evaluations of the three pipelines share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

ERROR_COLOURS = {"true": "#009E73", "false": "#D55E00", "missed": "#56B4E9"}  # labels 1, 2 and 3 of an error picture


@dataclass
class Evaluation:
    """`details` are curves and figures per observer. `errors` labels true, false and missed pixels, or pairs points."""

    scores: dict[str, float]
    details: dict[str, Any] = field(default_factory=dict)
    errors: Any = None


def matched(cost: np.ndarray, limit: float) -> list[tuple[int, int]]:
    """Return the cheapest one-to-one pairs of a row and a column, of those that cost at most `limit`."""
    rows, columns = linear_sum_assignment(np.where(cost <= limit, cost, 1e9))
    return [(row, column) for row, column in zip(rows, columns, strict=True) if cost[row, column] <= limit]


def f1(hits: float, found: float, true: float) -> float:
    return 2 * hits / max(found + true, 1)


def share(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def turn_between(first: Any, second: Any) -> np.ndarray:
    """Return the unsigned angle between directions, in degrees."""
    return np.abs((np.subtract(first, second) + 180) % 360 - 180)


def error_picture(found: np.ndarray, true: np.ndarray) -> np.ndarray:
    return np.select([found & true, found, true], [1, 2, 3]).astype(np.uint8)
