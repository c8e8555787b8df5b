"""What a training run has done so far."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Log:
    """Grows as training goes on, for a live plot. `checks` holds (step, score) of the score that decides."""

    losses: list[float] = field(default_factory=list)
    checks: list[tuple[int, float]] = field(default_factory=list)
    score_name: str = ""
    preview: np.ndarray | None = None
